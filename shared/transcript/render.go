package transcript

import (
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Render returns a whole part whose events already have their turns. A first part carries nothing over.
func Render(session ids.Session, ref Ref, began time.Time, carried Carried, kept, own []Event) []byte {
	p := Part{Ref: ref, session: session}
	data := appendLine(nil, p.header(began))
	if ref.Part > 1 {
		data = appendLine(data, carryOver{Type: typeCarryOver, Timestamp: began, Carried: carried, Kept: kept})
	}
	for _, e := range own {
		data = appendLine(data, e)
	}
	return data
}
