package config

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/internal/textfile"
)

// define sets a variable unless an earlier source has.
func (l *loader) define(name, value string) {
	if setting.NamesCredential(name) {
		l.Protect(value)
	}
	l.defined[name] = cmp.Or(l.defined[name], textfile.Trim(value))
}

// Variable implements [setting.Machine].
func (l *loader) Variable(name string) string {
	value := cmp.Or(textfile.Trim(l.opts.process(name)), l.defined[name])
	if setting.NamesCredential(name) {
		l.Protect(value)
	}
	return value
}

// The syntax is that of Node's dotenv, which OpenClaw's files are written for. Go's libraries
// expand $NAME inside values, which corrupts passwords, and quote the file in their errors.
var dotEnvEntry = regexp.MustCompile(strings.ReplaceAll(
	`\A~*(?:(?:export~+)?([\w.-]+)~*=~*(?:"((?:\\"|[^"])*)"|'([^']*)'|([^#\n\x00]*)))?~*(?:#.*)?(?:\n|\z)`,
	"~", `[\t\p{Zs}\p{Cf}]`))

func (l *loader) readDotEnv(path string) {
	l.stamp(path)
	// A folder of that name is a Python environment.
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
		return
	}
	text, err := l.ReadText(path)
	if err != nil {
		l.Warn(KindInvalid, setting.Place{Pos: json5.Pos{File: path}}, err.Error())
	}
	for line := 1; text != ""; {
		match := dotEnvEntry.FindStringSubmatch(text)
		if match == nil {
			l.Warn(KindInvalid, setting.Place{Pos: json5.Pos{File: path, Line: line, Column: 1}}, "expected NAME=value; the line is ignored")
			_, text, _ = strings.Cut(text, "\n")
			line++
			continue
		}
		name, doubleQuoted, singleQuoted, bare := match[1], match[2], match[3], match[4]
		l.define(name, strings.ReplaceAll(doubleQuoted, `\n`, "\n")+singleQuoted+bare)
		text = text[len(match[0]):]
		line += strings.Count(match[0], "\n")
	}
}
