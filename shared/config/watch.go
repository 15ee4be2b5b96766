package config

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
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
	mode, logging := root.key("gateway").key("reload").key("mode"), root.key("logging")
	r := Running{LogFileBytes: logging.key("maxFileBytes").integer(4<<10, 1<<30, 10<<20)}
	if path, set := logging.key("file").filePath(); set {
		r.LogFile = path
	}
	switch choose(mode, "hot", "hot", "hot", "hybrid", "restart", "off") {
	case "off":
		r.Frozen = true
	case "restart":
		mode.warn(KindUnsupported, `Spiny never restarts by itself; read as "hot"`)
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

// Stamps is how the files behind a config looked at one moment. A missing file is nil.
type Stamps map[string]fs.FileInfo

// LoadStamped is [Load], and also returns every file that it read or looked for. Each was stamped
// before it was read, so no later change goes unnoticed.
func LoadStamped(opts Options) (*Config, Report, Stamps) {
	l, _, cfg := load(opts)
	cfg, report := l.finish(cfg)
	return cfg, report, l.stamps
}

func (l *loader) stamp(path string) {
	if l.stamps == nil {
		l.stamps = Stamps{}
	}
	if _, seen := l.stamps[path]; !seen {
		l.stamps[path] = stampOf(path)
	}
}

func stampOf(path string) fs.FileInfo {
	info, err := os.Stat(path)
	if err != nil || info.IsDir() {
		return nil
	}
	return info
}

// Again stamps the same files as they are now.
func (s Stamps) Again() Stamps {
	now := make(Stamps, len(s))
	for path := range s {
		now[path] = stampOf(path)
	}
	return now
}

// Equal reports whether no file was written, replaced, made or removed between the two.
func (s Stamps) Equal(other Stamps) bool {
	return maps.EqualFunc(s, other, func(a, b fs.FileInfo) bool {
		if a == nil || b == nil {
			return a == b
		}
		return os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() && a.ModTime().Equal(b.ModTime())
	})
}

// Emptied names a file that has lost all its content since before, if there is one.
func (s Stamps) Emptied(before Stamps) (path string, found bool) {
	for path, now := range s {
		if was := before[path]; now != nil && now.Size() == 0 && was != nil && was.Size() > 0 {
			return path, true
		}
	}
	return "", false
}
