package importer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// listing is what OpenClaw's index knows of a session.
type listing struct {
	ID        string  `json:"sessionId"`
	File      string  `json:"sessionFile"`
	UpdatedAt instant `json:"updatedAt"`
	Model     string  `json:"modelOverride"`

	key        ids.Session
	inDatabase bool
}

// sessions imports an agent's sessions, and then every other transcript as an ended one.
func (im *importer) sessions(ctx context.Context, agent agentSource) {
	dir := filepath.Join(agent.dir, "sessions")
	files := slices.DeleteFunc(im.list(dir), func(name string) bool { return !isTranscript(name) })
	listings := im.listings(ctx, agent)
	if _, known := im.Config.Agent(agent.id); !known {
		if len(listings)+len(files) > 0 {
			im.leave("sessions of agent "+string(agent.id), "the config has no such agent; add it and import again")
		}
		return
	}
	// taken holds the ids and file names that have been dealt with.
	taken := map[string]bool{}
	for _, l := range listings {
		read := func() (record, error) { return readEvents(ctx, agent.db, l.ID) }
		if l.inDatabase {
			taken[l.ID] = true
		} else {
			name := l.fileAmong(files)
			taken[name] = true
			read = func() (record, error) { return readTranscript(filepath.Join(dir, name)) }
		}
		what := "session " + string(l.key)
		im.once(ctx, &im.report.Sessions, what, func() error { return im.adopt(ctx, what, l, read) })
	}
	archive := func(name string, key ids.Session, read func() (record, error)) {
		what := fmt.Sprintf("archive %s/%s", agent.id, name)
		im.once(ctx, &im.report.Archives, what, func() error {
			h, err := im.read(what, read)
			if err == nil {
				_, err = im.write(ctx, key, what, h)
			}
			return err
		})
	}
	nameless := ids.NewSession(agent.id, "archive")
	for _, row := range im.rows(ctx, agent.db, "session_id, session_key", "session_windows", "ORDER BY 1") {
		if key, err := ids.ParseSession(row[1], agent.id); !taken[row[0]] {
			if taken[row[0]] = true; err != nil || key.Agent() != agent.id {
				key = nameless
			}
			archive(row[0], key, func() (record, error) { return readEvents(ctx, agent.db, row[0]) })
		}
	}
	for _, row := range im.rows(ctx, agent.db, "archive_name", "session_transcript_archives", "ORDER BY 1") {
		taken[row[0]] = true
		archive(row[0], nameless, func() (record, error) { return readArchive(ctx, agent.db, row[0]) })
	}
	for _, name := range files {
		if id, _, _ := strings.Cut(strings.TrimSuffix(name, ".jsonl"), "-topic-"); !taken[name] && !taken[id] {
			archive(name, nameless, func() (record, error) { return readTranscript(filepath.Join(dir, name)) })
		}
	}
}

func isTranscript(name string) bool {
	return strings.HasSuffix(name, ".jsonl") && !strings.HasSuffix(name, ".trajectory.jsonl") ||
		strings.Contains(name, ".jsonl.reset.") || strings.Contains(name, ".jsonl.deleted.")
}

// listings returns one listing for each key: the database's, or else the newest.
func (im *importer) listings(ctx context.Context, agent agentSource) []listing {
	best := map[ids.Session]listing{}
	add := func(name string, data []byte, l listing) {
		var err error
		if l.key, err = ids.ParseSession(name, agent.id); err != nil {
			im.leave("session "+name, err.Error())
			return
		}
		id := l.ID
		err = json.Unmarshal(data, &l)
		l.ID = cmp.Or(id, l.ID)
		switch rival, found := best[l.key]; {
		case err != nil && !l.inDatabase || l.ID == "":
			im.leave("session "+name, "its entry in the index is malformed")
		case l.key.Agent() != agent.id:
			im.leave("session "+name, "it lies in the folder of agent "+string(agent.id))
		case !found || l.inDatabase == rival.inDatabase && time.Time(l.UpdatedAt).After(time.Time(rival.UpdatedAt)):
			best[l.key] = l
		}
	}
	for _, row := range im.rows(ctx, agent.db, "session_key, current_session_id, entry_json", "session_nodes", "ORDER BY 1") {
		add(row[0], []byte(row[2]), listing{ID: row[1], inDatabase: true})
	}
	var index map[string]json.RawMessage
	readJSON(im, filepath.Join(agent.dir, "sessions", "sessions.json"), &index)
	for _, name := range slices.Sorted(maps.Keys(index)) {
		add(name, index[name], listing{})
	}
	return slices.SortedFunc(maps.Values(best), func(a, b listing) int { return cmp.Compare(a.key, b.key) })
}

// fileAmong goes by the file's name alone, since the index holds paths of the machine it was written on.
func (l listing) fileAmong(files []string) string {
	names := []string{l.File[strings.LastIndexAny(l.File, `/\`)+1:]}
	if _, topic, found := strings.Cut(string(l.key), ":topic:"); found {
		names = append(names, l.ID+"-topic-"+topic+".jsonl")
	}
	for _, name := range append(names, l.ID+".jsonl") {
		if slices.Contains(files, name) {
			return name
		}
	}
	if i := slices.IndexFunc(files, func(name string) bool {
		return strings.HasPrefix(name, l.ID+"-topic-") && strings.HasSuffix(name, ".jsonl")
	}); i >= 0 {
		return files[i]
	}
	return filepath.Base(l.ID) + ".jsonl"
}

func readTranscript(path string) (record, error) {
	data, err := readFile(path)
	if err == nil {
		data, err = unpack(data)
	}
	return parseLines(data), err
}

func readArchive(ctx context.Context, db *database, name string) (record, error) {
	var data []byte
	err := db.QueryRowContext(ctx, `SELECT archive_blob FROM session_transcript_archives WHERE archive_name = ?`, name).Scan(&data)
	if err == nil {
		data, err = unpack(data)
	}
	return parseLines(data), err
}

func readEvents(ctx context.Context, db *database, id string) (r record, err error) {
	const rest = ` FROM transcript_events WHERE session_id = ? ORDER BY seq`
	visit := func(row []string) {
		if line, err := unpack([]byte(row[0])); err != nil {
			r.damaged++
		} else {
			r.add(line)
		}
	}
	if err = db.each(ctx, `SELECT coalesce(event_json, event_zstd)`+rest, visit, id); err != nil {
		r = record{} // Older databases lack the second column.
		if db.each(ctx, `SELECT event_json`+rest, visit, id) == nil && len(r.entries) > 0 {
			return r, nil
		}
		err = errors.Join(errors.New("its events cannot be read"), err)
	}
	return r, err
}
