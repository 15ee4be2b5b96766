package local

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// List leaves out what Get could not name or reach: pipes, devices, and links that lead outside.
func (b blobs) List(ctx context.Context, prefix string) ([]platform.BlobInfo, error) {
	dirKey, start := path.Split(prefix)
	if dirKey != "" {
		if err := validateBlob(strings.TrimSuffix(dirKey, "/"), 0); err != nil {
			return nil, err
		}
	}
	var l listing
	err := b.within(ctx, "list", prefix, false, func(t tree) error {
		dir, err := t.resolve(dirKey)
		if err != nil {
			return err
		}
		l.tree = t
		return l.walk(ctx, place{key: dirKey, name: dir}, start)
	})
	if err := unlessMissing(err); err != nil {
		return nil, err
	}
	slices.SortFunc(l.found, func(a, b platform.BlobInfo) int { return strings.Compare(a.Key, b.Key) })
	return l.found, nil
}

type listing struct {
	tree  tree
	found []platform.BlobInfo
}

// place is a file as a key reaches it, and under its name free of links.
type place struct {
	key, name string
	// linked is set behind a link to a directory. No second one is followed, as directories that
	// link to each other would make the listing grow without bound.
	linked bool
}

// walk visits the entries of dir whose names begin with start.
func (l *listing) walk(ctx context.Context, dir place, start string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	f, err := l.tree.openDir(dir.name)
	if err != nil {
		return err
	}
	names, err := f.Readdirnames(0)
	if err = errors.Join(err, f.Close()); err != nil {
		return err
	}
	for _, name := range names {
		entry := place{key: path.Join(dir.key, name), name: path.Join(dir.name, name), linked: dir.linked}
		if !strings.HasPrefix(name, start) || validateBlob(entry.key, 0) != nil {
			continue
		}
		if err := unlessMissing(l.visit(ctx, entry)); err != nil {
			return err
		}
	}
	return nil
}

func (l *listing) visit(ctx context.Context, p place) error {
	info, err := l.tree.Lstat(p.name)
	switch {
	case err != nil:
		return err
	case info.Mode()&fs.ModeSymlink != 0:
		if target, ok := l.follow(p); ok {
			return l.visit(ctx, target)
		}
	case info.IsDir():
		return l.walk(ctx, p, "")
	case info.Mode().IsRegular():
		l.found = append(l.found, platform.BlobInfo{Key: p.key, Size: info.Size(), Modified: info.ModTime()})
	}
	return nil
}

// follow returns where a link leads, if that is to be listed.
func (l *listing) follow(link place) (place, bool) {
	name, err := l.tree.resolve(link.name)
	if err != nil {
		return place{}, false
	}
	info, err := l.tree.Lstat(name)
	if err != nil {
		return place{}, false
	}
	upwards := name == "." || strings.HasPrefix(link.name, name+"/")
	return place{key: link.key, name: name, linked: true},
		info.Mode().IsRegular() || info.IsDir() && !link.linked && !upwards
}
