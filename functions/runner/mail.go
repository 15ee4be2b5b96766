package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// mail returns all of the turn's messages, in order. They share a destination and their rights.
func (t *turn) mail() []session.Mail {
	var all []session.Mail
	for _, step := range t.steps {
		if step.Mail != nil {
			all = append(all, *step.Mail)
		}
	}
	return all
}

// answering returns the messages that the turn's answer is for. There is at least one.
func (t *turn) answering() []message.Key {
	var keys []message.Key
	for _, step := range t.steps {
		if step.Mail != nil && !step.PassedOver {
			keys = append(keys, step.Mail.Message.Key())
		}
	}
	return keys
}

// filesOf returns those of a message's attachments that are fetched.
func filesOf(mail session.Mail) []message.Attachment {
	all := mail.Message.Attachments
	return all[:min(len(all), prompt.MaxAttachments)]
}

// traceAll returns a record for each message that the turn answers.
func (t *turn) traceAll(step trace.Step, reason string) []trace.Record {
	var records []trace.Record
	for _, key := range t.answering() {
		record := t.trace(step, reason)
		record.Message = key
		records = append(records, record)
	}
	return records
}

func (t *turn) traceOf(mail session.Mail, step trace.Step, reason string) trace.Record {
	return trace.Record{At: t.env.Now(), Message: mail.Message.Key(), Session: t.lease.Key(), Step: step, Reason: reason}
}

func writesOf(records []trace.Record) []platform.Write {
	writes := make([]platform.Write, len(records))
	for i, record := range records {
		writes[i] = record.Write()
	}
	return writes
}

func (t *turn) log(ctx context.Context, records []trace.Record) {
	for _, record := range records {
		record.Log(ctx, t.env.Log)
	}
}
