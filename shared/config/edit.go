package config

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Editor changes the config's files in memory, each value in the file that holds it.
type Editor struct {
	opts Options
	// drafts are in the order of their last change, in which they are saved.
	drafts []*textfile.Draft
	loader *loader
	cfg    *Config
	report Report
}

// Edit lets change work on the config while other editors wait, and returns the result with the
// warnings that are new. It saves nothing if change fails, or the result has an error or a new
// value that cannot be taken as written.
func Edit(ctx context.Context, opts Options, change func(*Editor) error) (*Config, []Finding, error) {
	opts = opts.withDefaults()
	if !filepath.IsAbs(StateDir(opts)) {
		_, report := Load(opts)
		return nil, nil, report.Err()
	}
	root := File(opts)
	unlock, err := textfile.Lock(ctx, root)
	if err != nil {
		return nil, nil, err
	}
	defer unlock()

	e := &Editor{opts: opts}
	if _, err := e.draft(root); err != nil {
		return nil, nil, err
	}
	if e.reload(); e.loader.written == nil {
		return nil, nil, e.report.Err()
	}
	before := e.report.Warnings
	if err := change(e); err != nil {
		return nil, nil, errors.New(secret.NewRedactor(e.loader.Secrets...).Redact(err.Error()))
	}
	added, refused := newFindings(before, e.report.Warnings), e.report
	for _, finding := range added {
		if finding.Kind == KindInvalid {
			refused.Errors = append(refused.Errors, finding)
		}
	}
	if err := refused.Err(); err != nil {
		return nil, nil, fmt.Errorf("nothing was changed, since the result would not be valid:\n%w", err)
	}
	return e.cfg, added, textfile.Save(e.drafts...)
}

// newFindings compares no places, since an edit moves lines and indexes.
func newFindings(before, after []Finding) (added []Finding) {
	known := map[string]int{}
	gist := func(f Finding) string {
		return strings.Join(strings.FieldsFunc(f.Path+f.Message, func(r rune) bool { return '0' <= r && r <= '9' }), "")
	}
	for _, f := range before {
		known[gist(f)]++
	}
	for _, f := range after {
		if known[gist(f)]--; known[gist(f)] < 0 {
			added = append(added, f)
		}
	}
	return added
}

// Config returns the config as the changes so far leave it.
func (e *Editor) Config() (*Config, error) { return e.cfg, e.report.Err() }

// Get returns the value at a path as it is written, or nil.
func (e *Editor) Get(path json5.Path) *json5.Node { return e.loader.written.At(path) }

// Text returns the text at a path with its variables substituted, or "".
func (e *Editor) Text(path json5.Path) string {
	n := e.Get(path)
	if n == nil {
		return ""
	}
	return textfile.Trim(variableReference.ReplaceAllStringFunc(n.Text, func(reference string) string {
		return e.loader.Variable(strings.Trim(reference, "${}"))
	}))
}

// Set puts a value at a path.
func (e *Editor) Set(path json5.Path, value *json5.Node) error {
	anchor, rest := e.loader.written.Reach(path)
	return e.apply(path, anchor, rest, func(src string, path json5.Path) (string, error) { return json5.Set(src, path, value) })
}

// Append adds to the list at a path. It makes one that is missing.
func (e *Editor) Append(path json5.Path, value *json5.Node) error {
	switch list := e.Get(path); {
	case list == nil || list.Kind == json5.Null:
		return e.Set(path.To("0"), value)
	case list.Kind == json5.Array:
		return e.Set(path.To(strconv.Itoa(len(list.Items))), value)
	default:
		return fmt.Errorf("%s: %s is not a list; put it between [ and ]", list.Pos, path)
	}
}

// Delete removes the value at a path.
func (e *Editor) Delete(path json5.Path) error {
	n := e.Get(path)
	if n == nil {
		return fmt.Errorf("%s: %w", path, json5.ErrNoValue)
	}
	// A value that is a whole file goes with the key that includes it.
	if last := len(path) - 1; last >= 0 && e.isWholeFile(n) {
		return e.apply(path, e.Get(path[:last]), path[last:], json5.Delete)
	}
	return e.apply(path, n, nil, json5.Delete)
}

func (e *Editor) isWholeFile(n *json5.Node) bool {
	l := loaderAt(Options{}, "", "")
	l.drafts = e.drafts
	tree, err := l.parseFile(n.Pos.File)
	return err == nil && tree.Pos.Line == n.Pos.Line && tree.Pos.Column == n.Pos.Column
}

// apply splices the file that holds anchor, and checks that the merged config changed as meant.
func (e *Editor) apply(path json5.Path, anchor *json5.Node, rest json5.Path, splice func(string, json5.Path) (string, error)) error {
	meant, err := splice(e.loader.text, path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	draft, err := e.draft(anchor.Pos.File)
	if err != nil {
		return err
	}
	// Offsets count the file's own line endings only once it is a draft.
	e.reload()
	anchor = e.Get(path[:len(path)-len(rest)])
	tree, err := json5.Parse(draft.Path, draft.Text)
	if err != nil || anchor == nil {
		return errors.Join(fmt.Errorf("%s changed during the edit; try again", draft.Path), err)
	}
	files, includes := filesOf(anchor, nil), e.loader.includes
	text, err := splice(draft.Text, tree.PathTo(anchor.Pos.Offset).To(rest...))
	if err == nil {
		draft.Text = text
		e.drafts = textfile.InOrderOfChange(e.drafts, draft)
		if e.reload(); e.loader.written == nil {
			return e.report.Err()
		}
	}
	want, _ := json5.Parse("", meant)
	if err != nil || includes && !json5.Equal(want, e.loader.written) {
		if n, _ := e.loader.written.Reach(path); len(files) == 1 {
			files = filesOf(n, files)
		}
		return fmt.Errorf("%s is merged from several places by $include; edit it by hand in %s", path, strings.Join(files, " and "))
	}
	return nil
}

func filesOf(n *json5.Node, files []string) []string {
	n.Walk(func(n *json5.Node) {
		if !slices.Contains(files, n.Pos.File) {
			files = append(files, n.Pos.File)
		}
	})
	return files
}

func (e *Editor) draft(path string) (*textfile.Draft, error) {
	if draft := findDraft(e.drafts, path); draft != nil {
		return draft, nil
	}
	draft, err := textfile.OpenDraft(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	if _, err := json5.Parse(path, draft.Text); errors.Is(err, json5.ErrEmpty) {
		draft.Begin("{\n}\n")
	}
	e.drafts = append(e.drafts, draft)
	return draft, nil
}

func findDraft(drafts []*textfile.Draft, path string) *textfile.Draft {
	if i := slices.IndexFunc(drafts, func(d *textfile.Draft) bool { return d.Path == path }); i >= 0 {
		return drafts[i]
	}
	return nil
}

func (e *Editor) reload() {
	e.loader = newLoader(e.opts)
	e.loader.drafts = e.drafts
	e.cfg, e.report = e.loader.finish(e.loader.load())
}
