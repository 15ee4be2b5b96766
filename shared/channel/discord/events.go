package discord

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	// maxPlaces bounds the channels and threads remembered. One that is forgotten is looked up.
	maxPlaces = 100_000
	// maxRetryWait is the longest pause between attempts to store a message.
	maxRetryWait = 30 * time.Second
	// acknowledgeWithin is how long Discord waits to hear that a command has arrived.
	acknowledgeWithin = 3 * time.Second
)

// handleUntilDone holds on to an event until it is dealt with, or ctx ends.
func (s *session) handleUntilDone(ctx context.Context, event discordgo.Event) error {
	for wait := minBackoff; ; wait = min(2*wait, maxRetryWait) {
		err := s.handle(ctx, event)
		switch {
		case err == nil || ctx.Err() != nil:
			return err
		case errors.Is(err, channel.ErrMalformed):
			// It will never decode, and would hold up all that follow.
			s.log.Error("skipped a Discord event", "account", s.bot.account, "event", event.Type, "error", err)
			return nil
		}
		if failed, ok := errors.AsType[*callError](err); ok {
			wait = max(wait, failed.RetryAfter)
		}
		s.log.Warn("cannot store a Discord message", "account", s.bot.account, "error", err, "retryIn", wait)
		if err := platform.Sleep(ctx, wait); err != nil {
			return err
		}
	}
}

func (s *session) handle(ctx context.Context, event discordgo.Event) error {
	switch event.Type {
	case "READY":
		return with(ctx, event, s.ready)
	case "GUILD_CREATE", "GUILD_UPDATE", "THREAD_LIST_SYNC":
		return with(ctx, event, s.guild)
	case "CHANNEL_CREATE", "CHANNEL_UPDATE", "THREAD_CREATE", "THREAD_UPDATE":
		return with(ctx, event, func(_ context.Context, p place) error { s.remember(p); return nil })
	case "CHANNEL_DELETE", "THREAD_DELETE":
		return with(ctx, event, func(_ context.Context, p place) error { delete(s.places, p.ID); return nil })
	case "MESSAGE_CREATE":
		return with(ctx, event, s.message)
	case "INTERACTION_CREATE":
		return with(ctx, event, s.interaction)
	default:
		return nil
	}
}

func with[T any](ctx context.Context, event discordgo.Event, handle func(context.Context, T) error) error {
	var data T
	if err := json.Unmarshal(event.RawData, &data); err != nil {
		return fmt.Errorf("%w: %w", channel.ErrMalformed, err)
	}
	return handle(ctx, data)
}

type ready struct {
	Session   string         `json:"session_id"`
	ResumeURL string         `json:"resume_gateway_url"`
	User      discordgo.User `json:"user"`
}

func (s *session) ready(_ context.Context, r ready) error {
	s.id, s.resumeURL = r.Session, r.ResumeURL
	s.bot.self.Store(new(sender(&r.User, nil)))
	s.log.Info("connected to Discord", "account", s.bot.account, "bot", r.User.Username)
	return nil
}

func (s *session) self() ids.User {
	if self := s.bot.self.Load(); self != nil {
		return self.ID
	}
	return ""
}

type guild struct {
	ID       string  `json:"id"`
	Channels []place `json:"channels"`
	Threads  []place `json:"threads"`
	Roles    []struct {
		ID   string `json:"id"`
		Tags struct {
			Bot ids.User `json:"bot_id"`
		} `json:"tags"`
	} `json:"roles"`
}

func (s *session) guild(_ context.Context, g guild) error {
	s.remember(g.Channels...)
	s.remember(g.Threads...)
	for _, role := range g.Roles {
		if role.Tags.Bot != "" && role.Tags.Bot == s.self() {
			s.ownRoles[g.ID] = role.ID
		}
	}
	return nil
}

func (s *session) remember(places ...place) {
	for _, p := range places {
		if len(s.places) >= maxPlaces {
			clear(s.places)
		}
		s.places[p.ID] = p
	}
}

func (s *session) message(ctx context.Context, p posted) error {
	if !p.written(s.self()) {
		return nil
	}
	in, known := s.places[p.Channel]
	if !known && p.Guild != "" {
		// Without its parent, a thread would escape the rules of its channel.
		failed := s.bot.call(ctx, request{method: http.MethodGet, path: "/channels/" + url.PathEscape(p.Channel)}, &in)
		if failed != nil && failed.Failure == channel.Permanent {
			s.log.Error("skipped a message in a Discord channel that the bot cannot see", "account", s.bot.account, "channel", p.Channel, "error", failed)
			return nil
		} else if failed != nil {
			return failed
		}
		s.remember(in)
	}
	in.ID = p.Channel
	m := s.bot.inbound(&p, in, s.ownRoles[p.Guild])
	if m.Text == "" && len(m.Attachments) == 0 {
		return nil
	}
	return s.deliver(ctx, m)
}

// interaction takes a slash command, which comes this way while the application has no endpoint.
func (s *session) interaction(ctx context.Context, i interaction) error {
	if i.Type != discordgo.InteractionApplicationCommand {
		return nil
	}
	m, err := s.bot.command(i)
	if err != nil {
		return err
	}
	token := url.PathEscape(i.Token)
	callback := request{path: "/interactions/" + i.ID + "/" + token + "/callback", body: json.RawMessage(deferral), interaction: secret.New(token)}
	soon, cancel := context.WithTimeout(ctx, acknowledgeWithin)
	defer cancel()
	if failed := s.bot.call(soon, callback, nil); failed != nil && failed.code != discordgo.ErrCodeInteractionHasAlreadyBeenAcknowledged {
		s.log.Warn("cannot acknowledge a Discord command; its reply will be an ordinary message", "account", s.bot.account, "error", failed)
	}
	return s.deliver(ctx, m)
}
