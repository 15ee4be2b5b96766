package config

import (
	"log/slog"
	"path/filepath"

	"github.com/spiny-gateway/spiny/internal/setting"
)

// Running is how a local gateway treats its config and its log.
type Running struct {
	// Frozen is gateway.reload.mode "off": a changed file is read only when that is asked for.
	Frozen bool
	// LogFile is logging.file, if that is set.
	LogFile string
	// LogFileBytes is the size at which the log file is rotated.
	LogFileBytes int
}

func decodeRunning(root cursor) Running {
	mode, logging := root.Key("gateway").Key("reload").Key("mode"), root.Key("logging")
	r := Running{LogFileBytes: logging.Key("maxFileBytes").Integer(4<<10, 1<<30, 10<<20)}
	if path, set := logging.Key("file").FilePath(); set {
		r.LogFile = path
	}
	switch setting.Choose(mode, "hot", "hot", "hot", "hybrid", "restart", "off") {
	case "off":
		r.Frozen = true
	case "restart":
		mode.Warn(KindUnsupported, `Spiny never restarts by itself; read as "hot"`)
	}
	return r
}

// LogPath returns the file that a local gateway logs to.
func (c *Config) LogPath() string {
	if c.Running.LogFile != "" {
		return c.Running.LogFile
	}
	return filepath.Join(c.StateDir, "spiny", "logs", "gateway.log")
}

func decodeLogLevel(logging cursor) slog.Level {
	const aboveError = slog.LevelError + 4
	return setting.Translate(logging.Key("level"), slog.LevelInfo, slog.LevelInfo, map[string]slog.Level{
		"trace": slog.LevelDebug, "debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn,
		"error": slog.LevelError, "fatal": slog.LevelError, "silent": aboveError,
	})
}
