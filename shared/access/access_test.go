package access_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

type groups = map[ids.Chat]config.Group

const (
	pairing   = config.PolicyPairing
	allowlist = config.PolicyAllowlist
	open      = config.PolicyOpen
	disabled  = config.PolicyDisabled
)

var (
	owner = message.Sender{ID: "7", Username: "The_Owner"}
	// The stranger's names imitate the owner's id and username.
	stranger = message.Sender{ID: "8", Username: "7", Name: "@the_owner"}

	direct = message.Origin{Peer: message.Peer{Kind: message.Direct, ID: "7"}}
	group  = message.Origin{Peer: message.Peer{Kind: message.Group, ID: "-5"}}
	topic  = message.Origin{Peer: message.Peer{Kind: message.Group, ID: "-5:topic:2"}, Parent: group.Peer}
)

func checkVerdict(t *testing.T, got access.Verdict, want access.Decision, reason string) {
	t.Helper()
	if got.Decision != want || !strings.Contains(got.Reason, reason) {
		t.Errorf("verdict = %+v, want decision %d for a reason with %q", got, want, reason)
	}
}

func TestAdmitDirect(t *testing.T) {
	for name, tc := range map[string]struct {
		policy    config.Policy
		allowFrom string
		sender    message.Sender
		want      access.Decision
		reason    string
	}{
		"pairing, listed":       {pairing, "7", owner, access.Allow, "allowFrom"},
		"pairing, unlisted":     {pairing, "7", stranger, access.NeedsPairing, "dmPolicy"},
		"pairing, no id":        {pairing, "", message.Sender{}, access.Deny, "no id"},
		"by username":           {allowlist, "@the_owner", owner, access.Allow, "allowFrom"},
		"never by display name": {allowlist, "@the_owner", stranger, access.Deny, "allowFrom"},
		"no username":           {allowlist, "@", message.Sender{ID: "9"}, access.Deny, "allowFrom"},
		"open with a star":      {open, "*", stranger, access.Allow, "allowFrom"},
		"open, unlisted":        {open, "7", stranger, access.Deny, `"*"`},
		"open, listed":          {open, "7", owner, access.Allow, "allowFrom"},
		"disabled":              {disabled, "*", owner, access.Deny, "dmPolicy is disabled"},
		"unknown policy":        {"opne", "*", owner, access.Deny, "dmPolicy"},
	} {
		t.Run(name, func(t *testing.T) {
			rules := config.Access{DMPolicy: tc.policy, AllowFrom: []string{tc.allowFrom}, GroupAllowFrom: []string{"*"}}
			checkVerdict(t, access.Admit(rules, message.Inbound{Origin: direct, Sender: tc.sender}), tc.want, tc.reason)
		})
	}
}

func TestAdmitToGroup(t *testing.T) {
	off, on := config.Group{Enabled: new(false)}, config.Group{Enabled: new(true)}
	for name, tc := range map[string]struct {
		policy  config.Policy
		senders string
		groups  groups
		origin  message.Origin
		want    access.Decision
		reason  string
	}{
		"nothing configured":       {allowlist, "", nil, group, access.Deny, "groupAllowFrom is not set"},
		"listed sender":            {allowlist, "7", nil, group, access.Allow, "groupAllowFrom"},
		"unlisted sender":          {allowlist, "8", nil, group, access.Deny, "groupAllowFrom"},
		"chat id among senders":    {allowlist, "-5", nil, topic, access.Deny, "move the id to groups"},
		"chat id and the sender":   {allowlist, "-5 7", nil, group, access.Allow, "groupAllowFrom"},
		"named, no sender list":    {allowlist, "", groups{"-5": {}}, topic, access.Allow, "groups names"},
		"named, unlisted sender":   {allowlist, "8", groups{"-5": {}}, group, access.Deny, "groupAllowFrom"},
		"named, empty sender list": {allowlist, " ", groups{"-5": {}}, group, access.Deny, "groupAllowFrom"},
		"a star names no group":    {allowlist, "", groups{"*": {}}, group, access.Deny, "groupAllowFrom is not set"},
		"open":                     {open, "8", nil, group, access.Allow, "groupPolicy is open"},
		"open, group not named":    {open, "", groups{"-6": {}}, topic, access.Deny, `groups has neither "-5"`},
		"open, group's own list":   {open, "7", groups{"-5": {AllowFrom: []string{"8"}}}, group, access.Deny, `groups."-5".allowFrom`},
		"own list replaces":        {allowlist, "8", groups{"-5": {AllowFrom: []string{"7"}}}, topic, access.Allow, `groups."-5".allowFrom`},
		"own list is empty":        {allowlist, "7", groups{"-5": {AllowFrom: []string{}}}, group, access.Deny, `groups."-5".allowFrom`},
		"disabled":                 {disabled, "*", groups{"-5": {}}, group, access.Deny, "groupPolicy is disabled"},
		"pairing is not for group": {pairing, "*", nil, group, access.Deny, "groupPolicy"},
		"group's own policy":       {disabled, "", groups{"-5": {Policy: open}}, group, access.Allow, `groups."-5".groupPolicy`},
		"group off":                {open, "", groups{"-5": off}, topic, access.Deny, `groups."-5".enabled`},
		"topic off":                {open, "", groups{"-5": on, "-5:topic:2": off}, topic, access.Deny, `groups."-5".topics."2".enabled`},
		"another topic off":        {open, "", groups{"-5": {}, "-5:topic:3": off}, topic, access.Allow, "open"},
		"group on over a star":     {open, "", groups{"*": off, "-5": on}, group, access.Allow, "open"},
	} {
		t.Run(name, func(t *testing.T) {
			rules := config.Access{DMPolicy: pairing, GroupPolicy: tc.policy, Groups: tc.groups}
			if tc.senders != "" {
				rules.GroupAllowFrom = strings.Fields(tc.senders)
			}
			checkVerdict(t, access.Admit(rules, message.Inbound{Origin: tc.origin, Sender: owner}), tc.want, tc.reason)
		})
	}
}

func TestSettingsComeFromTopicThenGroupThenStar(t *testing.T) {
	rules := config.Access{RequireMention: true, Groups: groups{
		"*":          {SystemPrompt: "any", Policy: open, AllowFrom: []string{"1"}},
		"-5":         {SystemPrompt: "group", RequireMention: new(true), AllowFrom: []string{"2"}},
		"-5:topic:2": {SystemPrompt: "topic", RequireMention: new(false)},
	}}
	want := config.Group{SystemPrompt: "topic", RequireMention: new(false), Policy: open, AllowFrom: []string{"2"}}
	if diff := cmp.Diff(want, access.Group(rules, topic)); diff != "" {
		t.Errorf("topic (-want +got):\n%s", diff)
	}
	if diff := cmp.Diff(config.Group{}, access.Group(rules, direct)); diff != "" {
		t.Errorf("direct chat (-want +got):\n%s", diff)
	}
	other := message.Origin{Peer: message.Peer{Kind: message.Group, ID: "-6"}}
	var got []bool
	for _, o := range []message.Origin{direct, topic, group, other} {
		got = append(got, access.NeedsMention(rules, o))
	}
	if diff := cmp.Diff([]bool{false, false, true, true}, got); diff != "" {
		t.Errorf("NeedsMention (-want +got):\n%s", diff)
	}
}

func TestMentioned(t *testing.T) {
	bot := message.Sender{ID: "1", Username: "Spiny_Bot"}
	patterns := []*regexp.Regexp{regexp.MustCompile(`(?i)\blobster\b`)}
	mention := func(s message.Sender) message.Inbound { return message.Inbound{Mentions: []message.Sender{s}} }
	for name, tc := range map[string]struct {
		m        message.Inbound
		self     message.Sender
		patterns []*regexp.Regexp
		want     bool
	}{
		"by id":              {mention(message.Sender{ID: "1"}), bot, nil, true},
		"by username":        {mention(message.Sender{Username: "spiny_BOT"}), bot, nil, true},
		"a longer username":  {mention(message.Sender{Username: "spiny_bot2"}), bot, nil, false},
		"empty ids differ":   {mention(message.Sender{Username: "other"}), message.Sender{Username: "spiny"}, nil, false},
		"empty names differ": {mention(message.Sender{ID: "2"}), message.Sender{ID: "1"}, nil, false},
		"reply to the bot":   {message.Inbound{Quoted: &message.Quoted{Sender: bot}}, bot, nil, true},
		"reply to another":   {message.Inbound{Quoted: &message.Quoted{Sender: owner, Text: "lobster"}}, bot, patterns, false},
		"pattern":            {message.Inbound{Text: "Hi, Lobster!"}, bot, patterns, true},
		"patterns only":      {message.Inbound{Text: "lobsters"}, message.Sender{}, patterns, false},
		"no way to detect":   {message.Inbound{Text: "hello"}, message.Sender{}, nil, true},
	} {
		if got := access.Mentioned(tc.m, tc.self, tc.patterns); got != tc.want {
			t.Errorf("%s: Mentioned = %t, want %t", name, got, tc.want)
		}
	}
}
