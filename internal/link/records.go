package link

import (
	"errors"
	"time"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/message"
)

// Each account has three partitions, named by one of these, its channel and its id, joined by slashes.
const (
	// Offers holds the parts that wait for the holder or are being sent. The holder reads all of it
	// whenever it looks, so nothing that is finished stays there.
	Offers = "link-offers"
	// Outcomes holds how each part's last attempt went.
	Outcomes = "link-outcomes"
	// States holds the account's [State].
	States = "link-state"
)

const (
	// offerLife ends an offer whose sender died. It is far longer than a sender waits, because the
	// holder judges it by another clock.
	offerLife = 15 * time.Minute
	// recordLife is how long a part stays known as taken or finished: longer than the outbox tries it.
	recordLife = 24 * time.Hour
)

// offer is a part on its way to the holder, stored under the part's key.
type offer struct {
	To    message.Address `json:"to"`
	Index int             `json:"index,omitempty"`
	About message.Key     `json:"about"`
	Text  string          `json:"text"`
	Plain bool            `json:"plain,omitempty"`
	// Taker is stored before the part is sent. From then on the part may have been seen.
	Taker lease.TenureID `json:"taker,omitempty"`
}

func offerOf(to message.Address, part channel.Part) offer {
	return offer{To: to, Index: part.Index, About: part.About, Text: part.Text, Plain: part.Plain}
}

func (o offer) part(key string) channel.Part {
	return channel.Part{Key: key, Index: o.Index, About: o.About, Text: o.Text, Plain: o.Plain}
}

// outcome replaces an offer, under the same key. The fields after Sent are a [channel.SendError]'s.
type outcome struct {
	Sent       bool            `json:"sent,omitempty"`
	Failure    channel.Failure `json:"failure,omitempty"`
	RetryAfter time.Duration   `json:"retryAfter,omitempty"`
	Reason     string          `json:"reason,omitempty"`
	Unguarded  bool            `json:"unguarded,omitempty"`
}

// maxReasonBytes keeps an outcome storable, whatever a server has said.
const maxReasonBytes = 2000

func outcomeOf(err error) outcome {
	if err == nil {
		return outcome{Sent: true}
	}
	failure, labelled := errors.AsType[*channel.SendError](err)
	if !labelled {
		failure = &channel.SendError{Failure: channel.Unknown, Reason: err.Error()}
	}
	reason := failure.Reason[:min(len(failure.Reason), maxReasonBytes)]
	return outcome{Failure: failure.Failure, RetryAfter: failure.RetryAfter, Reason: reason, Unguarded: failure.Unguarded}
}

func (o outcome) err() error {
	if o.Sent {
		return nil
	}
	return &channel.SendError{Failure: o.Failure, RetryAfter: o.RetryAfter, Reason: o.Reason, Unguarded: o.Unguarded}
}
