package api

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/routing"
)

// Health is what health gives. It fails if the config or the table cannot be read.
type Health struct {
	OK             bool                          `json:"ok"`
	TS             int64                         `json:"ts"`
	DurationMS     int64                         `json:"durationMs"`
	DefaultAgentID ids.Agent                     `json:"defaultAgentId"`
	Agents         []AgentHealth                 `json:"agents"`
	Channels       map[ids.Channel]ChannelHealth `json:"channels"`
	ChannelOrder   []ids.Channel                 `json:"channelOrder"`
}

// AgentHealth is an agent in [Health].
type AgentHealth struct {
	AgentID   ids.Agent `json:"agentId"`
	Name      string    `json:"name,omitempty"`
	IsDefault bool      `json:"isDefault"`
}

// ChannelHealth says whether a channel has an account that is switched on. The service is not asked.
type ChannelHealth struct {
	Configured bool `json:"configured"`
}

func (s *Server) health(ctx context.Context, _ struct{}) (Health, error) {
	began := s.env.Now()
	cfg, err := s.env.Config(ctx)
	if err != nil {
		return Health{}, err
	}
	h := Health{
		OK: true, TS: began.UnixMilli(), DefaultAgentID: cfg.DefaultAgent().ID,
		Channels: map[ids.Channel]ChannelHealth{}, ChannelOrder: []ids.Channel{},
	}
	if _, err := s.sessions().Controls(ctx, routing.MainSession(cfg, h.DefaultAgentID)); err != nil {
		return Health{}, err
	}
	for _, agent := range cfg.EveryAgent() {
		h.Agents = append(h.Agents, AgentHealth{agent.ID, agent.Name, agent.Default})
	}
	for name, channel := range cfg.Channels {
		h.Channels[name] = ChannelHealth{slices.ContainsFunc(channel.Accounts, func(a config.Account) bool { return a.Enabled })}
		h.ChannelOrder = append(h.ChannelOrder, name)
	}
	slices.Sort(h.ChannelOrder)
	h.DurationMS = s.env.Now().Sub(began).Milliseconds()
	return h, nil
}

// AgentList is what agents.list gives.
type AgentList struct {
	DefaultID ids.Agent     `json:"defaultId"`
	MainKey   string        `json:"mainKey"`
	Scope     string        `json:"scope"`
	Agents    []ListedAgent `json:"agents"`
}

// ListedAgent is an agent in [AgentList].
type ListedAgent struct {
	ID       ids.Agent `json:"id"`
	Name     string    `json:"name,omitempty"`
	Default  bool      `json:"default"`
	Identity struct {
		Name  string `json:"name,omitempty"`
		Emoji string `json:"emoji,omitempty"`
		Theme string `json:"theme,omitempty"`
	} `json:"identity"`
	Model struct {
		Primary string `json:"primary"`
	} `json:"model"`
	Workspace      string          `json:"workspace"`
	AgentDir       string          `json:"agentDir"`
	MainSessionKey ids.Session     `json:"mainSessionKey"`
	Bindings       []ListedBinding `json:"bindings"`
}

// ListedBinding is a binding with its place in the config.
type ListedBinding struct {
	Index   int          `json:"index"`
	Line    int          `json:"line"`
	AgentID ids.Agent    `json:"agentId"`
	Match   BindingMatch `json:"match"`
}

// BindingMatch is a binding's match as the config spells it, with the account filled in.
type BindingMatch struct {
	Channel ids.Channel  `json:"channel"`
	Account ids.Account  `json:"accountId"`
	Peer    message.Peer `json:"peer,omitzero"`
	Guild   ids.Guild    `json:"guildId,omitempty"`
	Roles   []ids.Role   `json:"roles,omitempty"`
	Team    ids.Team     `json:"teamId,omitempty"`
}

// ListBinding describes a binding.
func ListBinding(b config.Binding) ListedBinding {
	return ListedBinding{b.Index, b.Line, b.Agent, BindingMatch{b.Channel, b.Account, b.Peer, b.Guild, b.Roles, b.Team}}
}

func (s *Server) listAgents(ctx context.Context, _ struct{}) (AgentList, error) {
	cfg, err := s.env.Config(ctx)
	if err != nil {
		return AgentList{}, err
	}
	list := AgentList{DefaultID: cfg.DefaultAgent().ID, MainKey: cfg.Session.MainKey, Scope: "per-sender"}
	for _, agent := range cfg.EveryAgent() {
		a := ListedAgent{
			ID: agent.ID, Name: agent.Name, Default: agent.Default, Workspace: agent.Workspace, AgentDir: agent.Dir,
			MainSessionKey: routing.MainSession(cfg, agent.ID), Bindings: []ListedBinding{},
		}
		a.Identity.Name, a.Identity.Emoji, a.Identity.Theme = agent.Identity.Name, agent.Identity.Emoji, agent.Identity.Theme
		a.Model.Primary = agent.Model.Ref()
		for _, b := range cfg.Bindings {
			if b.Agent == agent.ID {
				a.Bindings = append(a.Bindings, ListBinding(b))
			}
		}
		list.Agents = append(list.Agents, a)
	}
	return list, nil
}

const defaultListedSessions = 5000

// SessionsParams is what sessions.list takes.
type SessionsParams struct {
	Limit         int    `json:"limit,omitempty"`
	ActiveMinutes int    `json:"activeMinutes,omitempty"`
	AgentID       string `json:"agentId,omitempty"`
}

// SessionList is what sessions.list gives, the most recent first.
type SessionList struct {
	TS int64 `json:"ts"`
	// Path is where OpenClaw names its sessions file. Spiny has none.
	Path     string `json:"path"`
	Count    int    `json:"count"`
	Defaults struct {
		Model         string `json:"model"`
		ContextTokens int    `json:"contextTokens"`
	} `json:"defaults"`
	Sessions []ListedSession `json:"sessions"`
}

// ListedSession is a session in [SessionList].
type ListedSession struct {
	Key ids.Session `json:"key"`
	// Kind is "group" or "direct".
	Kind      message.PeerKind `json:"kind"`
	AgentID   ids.Agent        `json:"agentId"`
	SessionID ids.Transcript   `json:"sessionId"`
	Channel   ids.Channel      `json:"channel,omitempty"`
	UpdatedAt int64            `json:"updatedAt"`
	Turns     int              `json:"turns"`
	Running   bool             `json:"running"`
	// Transcript is the key of the newest part among the blobs.
	Transcript string `json:"transcript"`
}

func (s *Server) listSessions(ctx context.Context, p SessionsParams) (SessionList, error) {
	if p.Limit < 0 || p.ActiveMinutes < 0 {
		return SessionList{}, invalidf("limit and activeMinutes cannot be negative")
	}
	cfg, err := s.env.Config(ctx)
	if err != nil {
		return SessionList{}, err
	}
	agents, now := cfg.EveryAgent(), s.env.Now()
	if p.AgentID != "" {
		agents = []config.Agent{{ID: ids.ParseAgent(p.AgentID)}} // one that left the config still has its sessions
	} else if _, ok := cfg.Agent(ids.MainAgent); !ok {
		agents = append(slices.Clip(agents), config.Agent{ID: ids.MainAgent}) // it answered before any agent was listed
	}
	list := SessionList{TS: now.UnixMilli(), Path: "(table)", Sessions: []ListedSession{}}
	list.Defaults.Model, list.Defaults.ContextTokens = cfg.DefaultAgent().Model.Ref(), cfg.DefaultAgent().Model.ContextWindow
	for _, agent := range agents {
		found, err := s.sessions().List(ctx, agent.ID)
		if err != nil {
			return SessionList{}, err
		}
		for _, f := range found {
			if p.ActiveMinutes == 0 || now.Sub(f.UpdatedAt).Minutes() <= float64(p.ActiveMinutes) {
				list.Sessions = append(list.Sessions, ListedSession{
					f.Key, kindOf(f.Key), agent.ID, f.Transcript.ID, f.Chat.Channel, f.UpdatedAt.UnixMilli(), f.Turns, f.Turn.Open(),
					f.Transcript.BlobKey(),
				})
			}
		}
	}
	slices.SortStableFunc(list.Sessions, func(a, b ListedSession) int { return cmp.Compare(b.UpdatedAt, a.UpdatedAt) })
	list.Count = min(len(list.Sessions), cmp.Or(p.Limit, defaultListedSessions))
	list.Sessions = list.Sessions[:list.Count]
	return list, nil
}

func kindOf(key ids.Session) message.PeerKind {
	if strings.Contains(string(key), ":group:") || strings.Contains(string(key), ":channel:") {
		return message.Group
	}
	return message.Direct
}
