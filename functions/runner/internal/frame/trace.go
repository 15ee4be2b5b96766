package frame

import (
	"context"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// tracer makes the records that say what became of a session's messages.
type tracer struct {
	session  ids.Session
	redactor secret.Redactor
	now      func() time.Time
	log      *slog.Logger
	// began is when this runner took up the turn. It is zero for mail that gets none.
	began time.Time
}

// each returns the same record for each of the messages.
func (t tracer) each(messages []message.Key, step trace.Step, reason string) []trace.Record {
	records := make([]trace.Record, len(messages))
	for i, key := range messages {
		records[i] = trace.Record{At: t.now(), Message: key, Session: t.session, Step: step, Reason: t.redactor.Redact(reason), Began: t.began}
	}
	return records
}

// logAll logs records once they are stored.
func (t tracer) logAll(ctx context.Context, records []trace.Record) {
	for _, record := range records {
		record.Log(ctx, t.log)
	}
}

func writesOf(records []trace.Record) []platform.Write {
	writes := make([]platform.Write, len(records))
	for i, record := range records {
		writes[i] = record.Write()
	}
	return writes
}
