package whatsapp

import (
	"context"
	"errors"
	"net/http"
	"regexp"

	"github.com/spiny-gateway/spiny/shared/channel/wire"
	"github.com/spiny-gateway/spiny/shared/message"
)

var (
	mediaID      = regexp.MustCompile(`^[\w-]+$`)
	mediaDomains = []string{"fbsbx.com", "whatsapp.net"}
)

// Download implements [channel.Downloader]. A Ref is a media id, which outlives the five minutes
// for which the file's URL is valid.
func (n *Number) Download(ctx context.Context, a message.Attachment, limit int64) ([]byte, error) {
	if !mediaID.MatchString(a.Ref) {
		return nil, errors.New("WhatsApp gave no file with this attachment")
	}
	var file struct{ URL string }
	if err := n.api.call(ctx, http.MethodGet, a.Ref+"?phone_number_id="+n.settings.PhoneNumberID, nil, &file); err != nil {
		return nil, err
	}
	hosts := wire.Hosts{Root: n.api.root, Domains: mediaDomains}
	return n.api.client.Download(ctx, wire.File{URL: file.URL, Header: n.api.header(), Hosts: hosts, Limit: limit})
}
