package config

import (
	"log/slog"
	"net/netip"
	"strings"

	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	loopback           = "127.0.0.1"
	defaultGatewayPort = 18789
)

func decodeGateway(c cursor) Gateway {
	if mode := c.key("mode"); !strings.EqualFold(mode.textOr("local"), "local") {
		mode.warn(KindUnsupported, `only "local" is supported; ignored`)
	}
	return Gateway{
		Host: decodeBind(c.key("bind"), c.key("customBindHost")), Port: c.key("port").port(defaultGatewayPort),
		Token:          decodeGatewayToken(c.key("auth")),
		AllowedOrigins: decodeOrigins(c.key("controlUi").key("allowedOrigins")),
	}
}

// decodeGatewayToken takes a password as a token. No mode leaves the API open.
func decodeGatewayToken(auth cursor) secret.Value {
	token, _ := auth.key("token").credential(fallback{variable: "OPENCLAW_GATEWAY_TOKEN"})
	password, _ := auth.key("password").credential(fallback{variable: "OPENCLAW_GATEWAY_PASSWORD"})
	mode := strings.ToLower(auth.key("mode").textOr("token"))
	if mode != "token" && mode != "password" {
		auth.key("mode").warn(KindUnsupported, "refused: the API always needs the gateway token, which `spiny gateway token` prints")
	}
	if password.Reveal() != "" && (mode == "password" || token.Reveal() == "") {
		return password
	}
	return token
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

// decodeChatCompletions reports whether the OpenAI-compatible endpoints are served.
func decodeChatCompletions(gateway cursor) bool {
	return gateway.key("http").key("endpoints").key("chatCompletions").key("enabled").flag(true, false)
}
