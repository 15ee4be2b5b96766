// Package attachment downloads the files that come with messages, and stores them and the images that
// tools return in a form that a model can be shown.
package attachment

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/media"
	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/functions/runner/internal/tokens"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const (
	downloadTries = 3
	// downloadTimeout bounds one try, and firstDownloadWait doubles between them.
	downloadTimeout   = 20 * time.Second
	firstDownloadWait = 500 * time.Millisecond
	maxFileChars      = 50_000
	// pixelsPerToken is Anthropic's rate, and minImageTokens about what OpenAI counts for one tile.
	pixelsPerToken = 750
	minImageTokens = 255
)

// Store holds the attachments of one agent, prepared for the model of one turn.
type Store struct {
	Env    stage.Env
	Config *config.Config
	Agent  config.Agent
	// Limit shortens a download's time to what the process can give it.
	Limit func(time.Duration) time.Duration
}

// Read implements [turn.Files].
func (s Store) Read(ctx context.Context, a transcript.Attachment) ([]byte, error) {
	blob, err := s.Env.Platform.Blobs.Get(ctx, a.BlobKey(s.Agent.ID))
	if errors.Is(err, platform.ErrNotFound) || errors.Is(err, platform.ErrInvalid) {
		return nil, turn.ErrFileGone
	}
	if err != nil {
		return nil, fmt.Errorf("read an attachment: %w", err)
	}
	return blob.Data, nil
}

// Fetch stores one of the count attachments of the turn that m began, or finds the reason why it cannot
// be shown. It returns an error only if the turn should be tried again.
func (s Store) Fetch(ctx context.Context, m message.Inbound, a message.Attachment, count int) (transcript.Attachment, error) {
	redactor := s.Config.Redactor
	kept := transcript.Attachment{Kind: a.Kind, Name: redactor.Redact(a.Name)}
	var body media.Body
	claim := s.Env.Memory.Downloads.Claim()
	defer claim.Release()
	data, err := s.download(ctx, claim, m.Origin, a)
	if err == nil {
		// A turn's files leave at least half of the window free, even at a token a character.
		chars := min(maxFileChars, s.Agent.Model.ContextWindow/2/count)
		body, err = s.prepare(ctx, data, chars)
	}
	if err != nil {
		kept.Problem = redactor.Redact(err.Error())
		s.Env.Log.Info("an attachment is only named", "message", m.Key(), "kind", a.Kind, "reason", kept.Problem)
		return kept, ctx.Err()
	}
	return s.keep(ctx, kept, body)
}

func (s Store) prepare(ctx context.Context, data []byte, maxChars int) (media.Body, error) {
	return media.Prepare(ctx, data, media.Options{
		Vision: s.Agent.Model.Vision, MaxChars: maxChars, Redactor: s.Config.Redactor, Memory: s.Env.Memory.Decoding,
	})
}

// keep stores an attachment's body, and completes the reference to it.
func (s Store) keep(ctx context.Context, kept transcript.Attachment, body media.Body) (transcript.Attachment, error) {
	kept.Digest, kept.MIME = transcript.Digest(body.Data), body.MIME
	if kept.IsImage() {
		kept.Tokens = max(minImageTokens, body.Pixels/pixelsPerToken)
	} else {
		kept.Tokens = tokens.OfText(prompt.FileText(kept, string(body.Data)))
	}
	if _, err := s.Env.Platform.Blobs.Put(ctx, kept.BlobKey(s.Agent.ID), body.Data, platform.BlobCondition{}); err != nil {
		return kept, fmt.Errorf("store an attachment: %w", err)
	}
	return kept, nil
}

// download leaves the claim holding the file. Its errors are reasons to give the agent.
func (s Store) download(ctx context.Context, claim *budget.Claim, origin message.Origin, a message.Attachment) ([]byte, error) {
	account, _ := s.Env.Accounts(s.Config).Find(origin.Channel, origin.Account)
	downloader, able := account.(channel.Downloader)
	limit := s.Config.MediaLimit(origin.Channel, origin.Account)
	tooLarge := fmt.Errorf("the file is over the limit of %.3g MB (mediaMaxMb), or the chat service's own", float64(limit)/(1<<20))
	switch {
	case a.Kind == "audio", a.Kind == "voice", a.Kind == "video", a.Kind == "video_note":
		return nil, errors.New("sound and video cannot be read")
	case a.Size > limit:
		return nil, tooLarge
	case a.Ref == "" || !able:
		return nil, errors.New("the chat service offers no file to download")
	}
	for try := 1; ; try++ {
		data, err := s.try(ctx, claim, downloader, a, limit)
		switch {
		case err == nil:
			return data, nil
		case errors.Is(err, channel.ErrTooLarge):
			return nil, tooLarge
		case try == downloadTries:
			return nil, fmt.Errorf("the download failed %d times: %w", try, err)
		}
		if err := platform.Sleep(ctx, firstDownloadWait<<(try-1)); err != nil {
			return nil, err
		}
	}
}

// try downloads a file once there is room for it. The wait is no part of the download's time. The size
// that was announced may be missing or too low, so the claim grows to the one that the download meets.
func (s Store) try(ctx context.Context, claim *budget.Claim, from channel.Downloader, a message.Attachment, limit int64) ([]byte, error) {
	if err := claim.Grow(ctx, a.Size); err != nil {
		return nil, err
	}
	data, err := budget.Load(budget.With(ctx, claim), 1, func(ctx context.Context) ([]byte, error) {
		call, cancel := context.WithTimeout(ctx, s.Limit(downloadTimeout))
		defer cancel()
		return from.Download(call, a, limit)
	})
	claim.Shrink(int64(cap(data)))
	return data, err
}

// KeepImage stores the image of a tool's result. The tool has run by now, so a failure is only noted.
func (s Store) KeepImage(ctx context.Context, data []byte) []transcript.Attachment {
	if data == nil {
		return nil
	}
	kept := transcript.Attachment{Kind: "image"}
	body, err := s.prepare(ctx, data, 0)
	if err == nil {
		kept, err = s.keep(ctx, kept, body)
	}
	if err != nil {
		kept = transcript.Attachment{Kind: kept.Kind, Problem: s.Config.Redactor.Redact(err.Error())}
	}
	return []transcript.Attachment{kept}
}

// Of returns those of a message's attachments that are fetched.
func Of(mail session.Mail) []message.Attachment {
	all := mail.Message.Attachments
	return all[:min(len(all), prompt.MaxAttachments)]
}
