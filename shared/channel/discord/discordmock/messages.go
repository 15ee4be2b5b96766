package discordmock

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const rateWindow = 5 * time.Second

type draft struct {
	Content      string `json:"content"`
	Nonce        string `json:"nonce"`
	EnforceNonce bool   `json:"enforce_nonce"`
	Mentions     *struct {
		Parse       []string `json:"parse"`
		RepliedUser bool     `json:"replied_user"`
	} `json:"allowed_mentions"`
	Reference struct {
		Message       string `json:"message_id"`
		FailIfMissing bool   `json:"fail_if_not_exists"`
	} `json:"message_reference"`
}

func (d draft) pings() []string {
	var pings []string
	for _, found := range mention.FindAllStringSubmatch(d.Content, -1) {
		kind := "users"
		if found[2] == "" {
			kind = "everyone"
		} else if found[1] == "&" {
			kind = "roles"
		}
		if d.Mentions == nil || slices.Contains(d.Mentions.Parse, kind) {
			pings = append(pings, found[0])
		}
	}
	if d.Reference.Message != "" && (d.Mentions == nil || d.Mentions.RepliedUser) {
		pings = append(pings, "the author of "+d.Reference.Message)
	}
	return pings
}

func (b *Bot) throttle(c call, wait time.Duration, global bool) reply {
	b.refused++
	if global {
		c.answer.Set("X-Ratelimit-Global", "true")
	}
	return reply{http.StatusTooManyRequests, object{"message": "You are being rate limited.", "retry_after": wait.Seconds(), "global": global}}
}

// accept checks a message, and has it stored unless a fault or the rate limit comes between.
func (b *Bot) accept(c call, channel string, store func(draft, *Message)) reply {
	var d draft
	switch err := c.decode(&d); {
	case err != nil:
		return invalid(err.Error())
	case strings.TrimSpace(d.Content) == "":
		return refuse(http.StatusBadRequest, 50006, "Cannot send an empty message")
	case utf8.RuneCountInString(d.Content) > 2000:
		return invalid("content: Must be 2000 or fewer in length.")
	case len(d.Nonce) > 25:
		return invalid("nonce: Must be 25 or fewer characters long.")
	case c.PathValue("token") != "" && (d.Nonce != "" || d.Reference.Message != ""):
		return invalid("a webhook's message has no nonce or reference")
	}
	var fault Fault
	if len(b.faults) > 0 {
		fault, b.faults = b.faults[0], b.faults[1:]
	}
	recent := slices.DeleteFunc(slices.Clone(b.recent[channel]), func(at time.Time) bool { return time.Since(at) >= rateWindow })
	switch {
	case fault.Status == http.StatusTooManyRequests:
		return b.throttle(c, fault.RetryAfter, fault.Global)
	case fault.Status != 0:
		return refuse(fault.Status, fault.Code, http.StatusText(fault.Status))
	case b.rate > 0 && len(recent) >= b.rate:
		return b.throttle(c, rateWindow-time.Since(recent[0]), false)
	}
	recent = append(recent, time.Now())
	b.recent[channel] = recent
	if b.rate > 0 {
		c.answer.Set("X-Ratelimit-Remaining", strconv.Itoa(b.rate-len(recent)))
		c.answer.Set("X-Ratelimit-Reset-After", fmt.Sprintf("%.3f", (rateWindow-time.Since(recent[0])+time.Millisecond).Seconds()))
	}
	m := Message{Channel: channel, Text: strings.TrimSpace(d.Content), Quote: d.Reference.Message, Pings: d.pings(), ID: b.s.newID(), nonce: d.Nonce}
	store(d, &m)
	if fault.Drop {
		return reply{}
	}
	return done(object{"id": m.ID, "channel_id": channel, "content": d.Content})
}

func (b *Bot) createMessage(c call) reply {
	return b.accept(c, c.PathValue("channel"), func(d draft, m *Message) {
		if i := slices.IndexFunc(b.messages, func(old Message) bool { return old.nonce == d.Nonce }); d.EnforceNonce && d.Nonce != "" && i >= 0 {
			m.ID = b.messages[i].ID
			return
		}
		b.messages = append(b.messages, *m)
		// A bot hears its own posts.
		b.dispatch("MESSAGE_CREATE", b.s.message(Post{In: b.s.places[m.Channel], From: b.ID, Text: m.Text}))
	})
}

func (c call) names(m Message) bool {
	return m.ID == c.PathValue("message") && m.Channel == c.PathValue("channel")
}

func (b *Bot) editMessage(c call) reply {
	i := slices.IndexFunc(b.messages, c.names)
	if i < 0 {
		return refuse(http.StatusNotFound, 10008, "Unknown Message")
	}
	return b.accept(c, c.PathValue("channel"), func(_ draft, m *Message) {
		old := &b.messages[i]
		old.Text, old.Pings, m.ID = m.Text, m.Pings, old.ID
	})
}

func (b *Bot) deleteMessage(c call) reply {
	i := slices.IndexFunc(b.messages, c.names)
	if i < 0 {
		return refuse(http.StatusNotFound, 10008, "Unknown Message")
	}
	b.messages = slices.Delete(b.messages, i, i+1)
	for _, t := range b.tickets {
		if t.original > i {
			t.original--
		}
	}
	return reply{status: http.StatusNoContent}
}

func (b *Bot) callback(c call) reply {
	var response struct{ Type int }
	switch t := b.tickets[c.PathValue("token")]; {
	case t.expired || t.id != c.PathValue("id"):
		return refuse(http.StatusNotFound, 10062, "Unknown interaction")
	case t.deferred:
		return refuse(http.StatusBadRequest, 40060, "Interaction has already been acknowledged.")
	case c.decode(&response) != nil || response.Type != 5:
		return invalid("type: expected a deferral")
	default:
		t.deferred = true
		return reply{status: http.StatusNoContent}
	}
}

func (b *Bot) webhook(c call) reply {
	t := b.tickets[c.PathValue("token")]
	switch {
	case t.expired:
		return refuse(http.StatusUnauthorized, 50027, "Invalid Webhook Token")
	case !t.deferred:
		return refuse(http.StatusNotFound, 10015, "Unknown Webhook")
	case c.Method == http.MethodGet && t.original < 0:
		return done(object{"content": "", "flags": 1 << 7})
	case c.Method == http.MethodGet:
		return done(object{"content": b.messages[t.original].Text, "flags": 0})
	}
	return b.accept(c, t.channel, func(_ draft, m *Message) {
		m.Interaction = t.id
		if t.original >= 0 && c.Method == http.MethodPatch {
			b.messages[t.original] = *m
			return
		}
		if t.original < 0 {
			t.original = len(b.messages)
		}
		b.messages = append(b.messages, *m)
	})
}
