// Package sandbox is the broker: the one address that the workers in Fargate tasks talk to. It
// trusts nothing that they send, since a command may have taken over its worker.
package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/fargate"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
)

var (
	errReadOnly = errors.New("the sandbox's files are read-only")
	errTooLarge = fmt.Errorf("too large; a file may have %d bytes", protocol.MaxFileBytes)
)

type broker struct {
	gate fargate.Gate
	log  *slog.Logger
	now  func() time.Time
}

// New returns the broker. It reads no config.
func New(env stage.Env) http.Handler {
	b := broker{fargate.NewGate(env.Platform, env.Now), env.Log, env.Now}
	mux := http.NewServeMux()
	mux.Handle("POST "+protocol.PathPoll, endpoint(b, poll))
	mux.Handle("POST "+protocol.PathManifest, endpoint(b, b.manifest))
	mux.Handle("POST "+protocol.PathGet, endpoint(b, get))
	mux.Handle("POST "+protocol.PathPut, endpoint(b, put))
	mux.Handle("POST "+protocol.PathDelete, endpoint(b, remove))
	mux.HandleFunc("POST /{version}/{call}", refuseNewer)
	return mux
}

// refuseNewer has the worker of a later release try again. It would take a 404 for a deleted file.
func refuseNewer(w http.ResponseWriter, r *http.Request) {
	var version int
	if _, err := fmt.Sscanf(r.PathValue("version"), "v%d", &version); err != nil || version <= protocol.Version {
		http.NotFound(w, r)
		return
	}
	http.Error(w, "the request was "+codec.ErrNewer.Error(), http.StatusNotImplemented)
}

func poll(ctx context.Context, pass *fargate.Pass, p protocol.Poll) (protocol.Orders, error) {
	return pass.Poll(ctx, p)
}

// endpoint checks the token before it reads the body.
func endpoint[In, Out any](b broker, serve func(context.Context, *fargate.Pass, In) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		pass, err := b.gate.Admit(r.Context(), strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
		var in In
		if err == nil {
			in, err = decode[In](http.MaxBytesReader(w, r.Body, protocol.MaxBodyBytes))
		}
		var out Out
		if err == nil {
			out, err = serve(r.Context(), pass, in)
		}
		if err != nil {
			b.refuse(w, r, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(out); err != nil {
			b.log.Debug("a worker left before its answer", "err", err)
		}
	}
}

func decode[T any](body io.Reader) (v T, err error) {
	data, err := io.ReadAll(body)
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return v, errTooLarge
	}
	if err == nil {
		err = json.Unmarshal(data, &v)
	}
	if err != nil {
		return v, fmt.Errorf("%w: %w", platform.ErrInvalid, err)
	}
	return v, nil
}

// refuse keeps the store's own words, which name buckets and folders, from the worker.
func (b broker) refuse(w http.ResponseWriter, r *http.Request, err error) {
	for _, known := range []struct {
		err    error
		status int
	}{
		{fargate.ErrToken, http.StatusUnauthorized},
		{errReadOnly, http.StatusForbidden},
		{errTooLarge, http.StatusRequestEntityTooLarge},
		{errPath, http.StatusBadRequest},
		{platform.ErrInvalid, http.StatusBadRequest},
		{platform.ErrNotFound, http.StatusNotFound},
		{platform.ErrConflict, http.StatusConflict},
	} {
		if errors.Is(err, known.err) {
			b.log.Debug("refused a worker", "path", r.URL.Path, "err", err)
			http.Error(w, known.err.Error(), known.status)
			return
		}
	}
	if !errors.Is(err, context.Canceled) {
		b.log.Error("cannot answer a worker", "path", r.URL.Path, "err", err)
	}
	http.Error(w, "the broker failed; its log says why", http.StatusInternalServerError)
}
