package model

import "encoding/base64"

// Image is a picture that is already within the providers' limits.
type Image struct {
	MIME string
	Data []byte
}

func (i Image) encoded() string { return base64.StdEncoding.EncodeToString(i.Data) }

func (i Image) dataURL() string { return "data:" + i.MIME + ";base64," + i.encoded() }

// MayBeImage reports whether an image could have caused the failure. Providers share no code for
// that: most answer 400 or 413, OpenRouter 404, and local servers 500.
func (e *Error) MayBeImage() bool {
	return e.Kind == KindRejected || e.Kind == KindOverflow || e.Kind == KindEndpoint || e.Kind == KindUnavailable
}
