package channel

import (
	"context"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// Editor changes the account's own messages. Its errors are like those of [Account.Send].
type Editor interface {
	// EditPace is the least time between changes to a message there, or zero if none can be edited.
	EditPace(to message.Address) time.Duration
	// Post is like [Account.Send], and returns the message's id.
	Post(ctx context.Context, to message.Address, part Part) (ids.Message, error)
	// Edit replaces a message's text. The same text is a success; a message that is gone is [Permanent].
	Edit(ctx context.Context, to message.Address, id ids.Message, part Part) error
	// Delete removes a message. One that is gone already is a success.
	Delete(ctx context.Context, to message.Address, id ids.Message) error
}
