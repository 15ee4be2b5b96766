package telegrammock

import (
	"fmt"
	"net/http"
	"sync"
)

// Fault is what happens to one call. Make it with the functions below.
type Fault struct {
	refusal       *refusal
	drop          bool
	before, after <-chan struct{}
}

// Script queues faults for the next calls of method, one a call. Later calls behave normally.
func (b *Bot) Script(method string, faults ...Fault) {
	b.change(func() { b.script[method] = append(b.script[method], faults...) })
}

// begin counts a call and takes its fault.
func (b *Bot) begin(method string) (fault Fault) {
	b.change(func() {
		b.calls[method]++
		if faults := b.script[method]; len(faults) > 0 {
			fault, b.script[method] = faults[0], faults[1:]
		}
	})
	return fault
}

// Pass lets a call through, so that a script can reach a later one.
func Pass() Fault { return Fault{} }

// Refuse answers with any error.
func Refuse(status int, description string) Fault {
	return Fault{refusal: &refusal{Code: status, Description: description}}
}

// Throttle answers 429 with retry_after.
func Throttle(seconds int) Fault {
	f := Refuse(http.StatusTooManyRequests, fmt.Sprintf("Too Many Requests: retry after %d", seconds))
	f.refusal.Parameters = map[string]int64{"retry_after": int64(seconds)}
	return f
}

// BadMarkup answers 400, as for HTML that Telegram cannot parse.
func BadMarkup() Fault {
	return Fault{refusal: badRequest("can't parse entities: Unexpected end tag at byte offset 0")}
}

// Blocked answers 403, as when the user has blocked the bot.
func Blocked() Fault { return Refuse(http.StatusForbidden, "Forbidden: bot was blocked by the user") }

// ServerError answers 500.
func ServerError() Fault { return Refuse(http.StatusInternalServerError, "Internal Server Error") }

// Migrated answers that the group has become the supergroup with the given id.
func Migrated(to int64) Fault {
	r := badRequest("group chat was upgraded to a supergroup chat")
	r.Parameters = map[string]int64{"migrate_to_chat_id": to}
	return Fault{refusal: r}
}

// Drop carries out the call, then breaks the connection without an answer.
func Drop() Fault { return Fault{drop: true} }

// Hold delays a call until release. If the caller hangs up first, the call has no effect.
func Hold() (fault Fault, release func()) {
	gate := make(chan struct{})
	return Fault{before: gate}, sync.OnceFunc(func() { close(gate) })
}

// HoldAnswer carries out a call at once, and delays its answer until release.
func HoldAnswer() (fault Fault, release func()) {
	held, release := Hold()
	return Fault{after: held.before}, release
}
