package markup

// WhatsApp has neither escapes nor labelled links.
var whatsApp = marked{
	maxLength: 4096,
	bold:      "*", italic: "_", strike: "~",
	prose:  asIs,
	code:   backticked,
	fenced: asIs,
	labels: func(_, _ string) bool { return false },
}
