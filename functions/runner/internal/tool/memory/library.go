package memory

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/functions/runner/internal/tool/memory/index"
	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
	"github.com/spiny-gateway/spiny/shared/workspace"
)

const transcriptExtension = ".jsonl"

// library is everything that an agent may remember, under the paths that its tools use.
type library struct {
	tool.Turn
	shelves  []shelf
	warnings []string
}

// shelf shows the blobs whose keys start with prefix under paths that start with mount.
type shelf struct {
	blobs         platform.Blobs
	prefix, mount string
	transcripts   bool
}

func newLibrary(turn tool.Turn) *library {
	sessions := func(agent ids.Agent, mount string) shelf {
		return shelf{turn.Env.Platform.Blobs, "agents/" + string(agent) + "/sessions/", mount, true}
	}
	own := func(prefix string) shelf { return shelf{blobs: turn.Workspace, prefix: prefix, mount: prefix} }
	l := &library{Turn: turn, shelves: []shelf{own(workspace.Memory), own("memory/"), sessions(turn.Agent.ID, "sessions/")}}
	for _, c := range turn.Agent.Memory.Collections {
		switch mount := "collections/" + c.Name + "/"; {
		case c.Unreachable:
			l.warnings = append(l.warnings, "Collection "+c.Name+" was left out: on AWS it must lie in an agent's workspace.")
		case c.Agent == turn.Agent.ID && c.Sessions:
		case c.Agent == turn.Agent.ID:
			l.shelves = append(l.shelves, own(c.Prefix))
		case c.Sessions:
			l.shelves = append(l.shelves, sessions(c.Agent, mount))
		default:
			l.shelves = append(l.shelves, shelf{blobs: turn.Env.Platform.Workspace(c.Agent, c.Dir), prefix: c.Prefix, mount: mount})
		}
	}
	// The longest mount comes first, or a whole workspace would hide the other collections.
	slices.SortStableFunc(l.shelves, func(a, b shelf) int { return len(b.mount) - len(a.mount) })
	return l
}

func (s shelf) holds(name string) bool {
	switch extension := strings.ToLower(path.Ext(name)); {
	case !strings.HasPrefix(name, s.mount):
		return false
	case s.transcripts:
		return strings.HasSuffix(name, transcriptExtension)
	case s.mount == workspace.Memory:
		return name == workspace.Memory
	default:
		return extension == ".md" || extension == ".markdown" || extension == ".txt"
	}
}

// shelfOf returns the first shelf that holds the path, or -1.
func (l *library) shelfOf(name string) int {
	return slices.IndexFunc(l.shelves, func(s shelf) bool { return s.holds(name) })
}

// visible is the one rule of privacy, for searching and for reading.
func (l *library) visible(name string, session ids.Session) bool {
	private := l.Message.Origin.Peer.Kind == message.Direct
	if strings.HasSuffix(name, transcriptExtension) {
		return private && l.Owner || session == l.Session
	}
	return private || !strings.EqualFold(path.Base(name), workspace.Memory)
}

func (l *library) list(ctx context.Context) (files []index.File, err error) {
	for i, s := range l.shelves {
		found, err := s.blobs.List(ctx, s.prefix)
		if errors.Is(err, platform.ErrInvalid) || errors.Is(err, fs.ErrPermission) {
			l.warnings = append(l.warnings, fmt.Sprintf("Not all of %q was searched: %v", s.mount, err))
		} else if err != nil {
			return nil, fmt.Errorf("list %s: %w", s.mount, err)
		}
		files = slices.Grow(files, len(found))
		for _, info := range found {
			name := info.Key
			if s.mount != s.prefix {
				name = s.mount + strings.TrimPrefix(name, s.prefix)
			}
			if l.shelfOf(name) == i {
				files = append(files, index.File{Path: name, Size: info.Size, Modified: info.Modified})
			}
		}
	}
	return files, nil
}

func (l *library) read(ctx context.Context, name string) (text index.Text, err error) {
	i := l.shelfOf(name)
	if i < 0 {
		return text, platform.ErrNotFound
	}
	s := l.shelves[i]
	blob, err := s.blobs.Get(ctx, s.prefix+strings.TrimPrefix(name, s.mount))
	if err != nil {
		return text, err
	}
	if s.transcripts {
		text.Session, text.Lines, err = transcript.Speech(blob.Data)
		return text, err
	}
	// Secrets are masked before a passage's end can cut one in two.
	for line := range strings.Lines(l.Config.Redactor.Redact(textfile.Intact(blob.Data))) {
		text.Lines = append(text.Lines, strings.TrimRight(line, "\r\n"))
	}
	return text, nil
}
