package config_test

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
)

func TestHeartbeatPeriods(t *testing.T) {
	for _, c := range []struct {
		block        string
		want         time.Duration
		key, warning string
	}{
		{block: `null`},
		{block: `{}`, want: 30 * time.Minute},
		{block: `{every: "1h 30m"}`, want: 90 * time.Minute},
		{block: `{every: 45}`, want: 45 * time.Minute},
		{block: `{every: "2d"}`, want: 48 * time.Hour},
		{block: `{every: "1w 1d"}`, want: 8 * 24 * time.Hour},
		{block: `{intervalMinutes: 10}`, want: 10 * time.Minute},
		{block: `{activeHours: {start: "8:00", end: "24:00", timezone: "local"}}`, want: 30 * time.Minute},
		{block: `{every: "0m"}`},
		{block: `{enabled: false}`},
		{block: `{every: "5s"}`, key: "every", warning: "is off"},
		{block: `{every: "often"}`, key: "every", warning: "is off"},
		{block: `{activeHours: {start: "9am"}}`, key: "activeHours.start", warning: "is off"},
		{block: `{activeHours: {start: "09:00", end: "09:00"}}`, key: "activeHours", warning: "is off"},
		{block: `{target: "telegram"}`, want: 30 * time.Minute, key: "target", warning: "needs a chat"},
		{block: `{session: "agent:other:main"}`, want: 30 * time.Minute, key: "session", warning: "this agent's sessions"},
	} {
		t.Run(c.block, func(t *testing.T) {
			cfg, findings := configtest.NewHome(t).Load(`{agents: {defaults: {heartbeat: ` + c.block + `}}}`)
			var got time.Duration
			if h := cfg.Agents[0].Heartbeat; h != nil {
				got = h.Every
			}
			configtest.Equal(t, c.want, got)
			if c.key != "" {
				configtest.WantFinding(t, findings, "agents.defaults.heartbeat."+c.key, c.warning)
			}
		})
	}
}

func TestOnlyAgentsWithTheirOwnHeartbeatBeat(t *testing.T) {
	cfg, _ := configtest.NewHome(t).Load(`{agents: {defaults: {heartbeat: {every: "2h", prompt: "Look."}},
		list: [{id: "a"}, {id: "b", heartbeat: {intervalMinutes: 5}}]}}`)
	configtest.Equal(t, true, cfg.Agents[0].Heartbeat == nil)
	configtest.Equal(t, 5*time.Minute, cfg.Agents[1].Heartbeat.Every)
	configtest.Equal(t, "Look.", cfg.Agents[1].Heartbeat.Prompt)
}
