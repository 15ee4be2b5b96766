package telegrammock

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/go-telegram/bot/models"
)

const maxFileBytes = 20 << 20

// AddFile stores a file that only this bot can fetch, and returns its file_id.
func (b *Bot) AddFile(body []byte) (id string) {
	b.change(func() {
		id = fmt.Sprintf("file-%d-%d", b.ID, len(b.files))
		b.files[id] = body
	})
	return id
}

// Photo is like [Bot.DM] for a photo in the given sizes, smallest first.
func (b *Bot) Photo(user int64, caption string, sizes ...[]byte) Update {
	u := b.DM(user, "")
	u.Message.Caption = caption
	for _, body := range sizes {
		u.Message.Photo = append(u.Message.Photo, models.PhotoSize{FileID: b.AddFile(body), FileSize: len(body)})
	}
	return u
}

// Document is like [Bot.DM] for a file.
func (b *Bot) Document(user int64, name, mime string, body []byte) Update {
	u := b.DM(user, "")
	u.Message.Document = &models.Document{FileID: b.AddFile(body), FileName: name, MimeType: mime, FileSize: int64(len(body))}
	return u
}

func (b *Bot) file(id string) ([]byte, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	body, ok := b.files[id]
	return body, ok
}

type fileParams struct {
	ID string `json:"file_id"`
}

func (b *Bot) getFile(p fileParams) (any, *refusal) {
	switch body, ok := b.file(p.ID); {
	case !ok:
		return nil, badRequest("invalid file_id")
	case len(body) > maxFileBytes:
		return nil, badRequest("file is too big")
	default:
		return models.File{FileID: p.ID, FileSize: int64(len(body)), FilePath: "documents/" + p.ID}, nil
	}
}

func (b *Bot) serveFile(w http.ResponseWriter, path string) {
	id, inFolder := strings.CutPrefix(path, "documents/")
	body, ok := b.file(id)
	if !ok || !inFolder {
		answer(w, nil, &refusal{Code: http.StatusNotFound, Description: "Not Found"})
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	_, _ = w.Write(body) // A caller that has gone needs no answer.
}
