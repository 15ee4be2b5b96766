package transcript

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Attachment is what became of a file that came with a message. It has a Digest or a Problem.
type Attachment struct {
	Kind string `json:"kind"`
	Name string `json:"name,omitempty"`
	// Digest is the SHA-256 of the stored body, and MIME its type as found in the bytes.
	Digest string `json:"sha256,omitempty"`
	MIME   string `json:"mime,omitempty"`
	// Tokens estimates the room that the body takes in a model's window.
	Tokens int `json:"tokens,omitempty"`
	// Problem says why the model is not shown the body.
	Problem string `json:"problem,omitempty"`
}

// Digest returns the name under which a body is stored.
func Digest(body []byte) string { return fmt.Sprintf("%x", sha256.Sum256(body)) }

// BlobKey is where the body is stored. A reference cannot name another agent's file.
func (a Attachment) BlobKey(agent ids.Agent) string {
	return fmt.Sprintf("agents/%s/media/%s", agent, a.Digest)
}

// IsImage tells a stored image from stored text.
func (a Attachment) IsImage() bool { return strings.HasPrefix(a.MIME, "image/") }
