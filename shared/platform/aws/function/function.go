// Package function runs a stage as a Lambda function, with the adapter of every channel.
package function

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/function"
	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Extra adds a service to the platform that only some functions need, and so should link.
type Extra = function.Extra

// Env returns the environment of the function with that name, or ends the process.
func Env(name string, scope deploy.Scope, extras ...Extra) stage.Env {
	return function.Env(name, scope, makers.All(), extras...)
}

// Serve answers the requests of a Function URL, and never returns.
func Serve(h http.Handler, log *slog.Logger) { function.Serve(h, log) }

// Stream is like [Serve] for a URL that streams its responses, and gives any other event to others.
func Stream[Event, Answer any](h http.Handler, others func(context.Context, Event) (Answer, error), log *slog.Logger) {
	function.Stream(h, others, log)
}

// Consume handles the batches of a FIFO queue, and never returns.
func Consume(c platform.Consumer) { function.Consume(c) }

// ConsumeLanes is like [Consume] for the queues of both lanes.
func ConsumeLanes(env stage.Env, handle platform.Handler) { function.ConsumeLanes(env, handle) }

// Step runs the steps of the state machine, and never returns.
func Step(steps platform.Steps, log *slog.Logger) { function.Step(steps, log) }
