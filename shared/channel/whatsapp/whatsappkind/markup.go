package whatsappkind

import "github.com/spiny-gateway/spiny/internal/render"

// WhatsApp has neither escapes nor labelled links.
var markup = &render.Marked{
	MaxLength: 4096,
	Bold:      "*", Italic: "_", Strike: "~",
	Prose:  render.AsIs,
	Code:   render.Backticked,
	Fenced: render.AsIs,
	Labels: func(_, _ string) bool { return false },
}
