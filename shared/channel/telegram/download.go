package telegram

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/go-telegram/bot/models"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/wire"
	"github.com/spiny-gateway/spiny/shared/message"
)

// photoSize is one of the sizes in which Telegram keeps a photo.
type photoSize struct {
	FileID   string `json:"file_id"`
	FileSize int64  `json:"file_size"`
}

// photo refers to every size, largest first, as the limit is known only at the download. It
// claims the smallest size, so that nobody turns down a photo that has one that fits.
func photo(smallestFirst []photoSize) message.Attachment {
	a := message.Attachment{Kind: "photo", MIME: "image/jpeg", Size: smallestFirst[0].FileSize}
	for _, size := range smallestFirst {
		a.Ref = strings.TrimSpace(size.FileID + " " + a.Ref)
	}
	return a
}

// Download implements [channel.Downloader]. Of a photo it fetches the largest size that fits.
func (b *Bot) Download(ctx context.Context, a message.Attachment, limit int64) ([]byte, error) {
	if a.Ref == "" {
		return nil, fmt.Errorf("a Telegram %s has no file", a.Kind)
	}
	for id := range strings.FieldsSeq(a.Ref) {
		params := struct {
			ID string `json:"file_id"`
		}{id}
		var file models.File
		switch failed := b.api.call(ctx, "getFile", params, &file); {
		case failed != nil && !strings.Contains(failed.Reason, "file is too big"):
			return nil, b.explain(failed)
		case failed == nil && file.FileSize <= limit:
			path := url.URL{Path: file.FilePath}
			return b.api.client.Download(ctx, wire.File{
				URL:   b.api.root + "/file/bot" + b.api.token.Reveal() + "/" + path.EscapedPath(),
				Hosts: wire.Hosts{Root: b.api.root}, Limit: limit,
			})
		}
	}
	return nil, channel.ErrTooLarge
}
