package config

import (
	"log/slog"
	"net/netip"
	"strings"
)

const (
	loopback           = "127.0.0.1"
	defaultGatewayPort = 18789
)

func decodeGateway(c cursor) Gateway {
	if mode := c.key("mode"); !strings.EqualFold(mode.textOr("local"), "local") {
		mode.warn(KindUnsupported, `only "local" is supported; ignored`)
	}
	// Nothing takes these credentials, but they are masked all the same.
	auth := c.key("auth")
	auth.key("token").credential(fallback{variable: "OPENCLAW_GATEWAY_TOKEN"})
	auth.key("password").credential(fallback{variable: "OPENCLAW_GATEWAY_PASSWORD"})
	auth.dismiss(KindUnsupported, notSupported)

	return Gateway{Host: decodeBind(c.key("bind"), c.key("customBindHost")), Port: c.key("port").port(defaultGatewayPort)}
}

func decodeBind(bind, custom cursor) string {
	switch word := strings.ToLower(bind.textOr("loopback")); word {
	case "loopback", "localhost", "auto":
		return loopback
	case "lan":
		return "0.0.0.0"
	case "custom":
		if host := custom.textOr(""); host != "" {
			return host
		}
		bind.warn(KindInvalid, "custom needs gateway.customBindHost; read as loopback")
	default:
		if _, err := netip.ParseAddr(word); err == nil {
			return word
		}
		bind.expected("loopback, lan, custom or an IP address; read as loopback")
	}
	return loopback
}

func decodeLogLevel(logging cursor) slog.Level {
	const aboveError = slog.LevelError + 4
	return translate(logging.key("level"), slog.LevelInfo, slog.LevelInfo, map[string]slog.Level{
		"trace": slog.LevelDebug, "debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn,
		"error": slog.LevelError, "fatal": slog.LevelError, "silent": aboveError,
	})
}
