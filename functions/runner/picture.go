package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/functions/runner/internal/media"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// picture stores the image of a tool's result. The tool has run by now, so a failure is only noted.
func (t *turn) picture(ctx context.Context, data []byte) []transcript.Attachment {
	if data == nil {
		return nil
	}
	kept := transcript.Attachment{Kind: "image"}
	body, err := media.Prepare(data, media.Options{Vision: t.agent.Model.Vision, Redactor: t.cfg.Redactor})
	if err == nil {
		kept, err = t.keep(ctx, kept, body)
	}
	if err != nil {
		kept = transcript.Attachment{Kind: kept.Kind, Problem: t.cfg.Redactor.Redact(err.Error())}
	}
	return []transcript.Attachment{kept}
}
