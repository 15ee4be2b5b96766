package local

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spiny-gateway/spiny/shared/platform"
)

type host struct{ store *Store }

func (h host) Dir(path string) platform.Blobs { return blobs{dir: path, written: &h.store.written} }

func (host) Resolve(path string) (string, error) { return realPath(path, maxDanglingLinks) }

// ReadDir leaves out temporary files, as a listing of blobs does.
func (host) ReadDir(path string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(path)
	return slices.DeleteFunc(entries, isTemporary), err
}

func (h host) BlobPath(key string) string { return filepath.Join(h.store.blobDir(), key) }
