package platform

import "io/fs"

// Host is the file system of the machine that the gateway runs on. Paths are absolute.
type Host interface {
	// Dir opens a directory, which no key and no symbolic link leads out of.
	Dir(path string) Blobs
	// Resolve returns where a path leads once its symbolic links are followed. It need not exist.
	Resolve(path string) (string, error)
	// ReadDir lists one directory, without descending.
	ReadDir(path string) ([]fs.DirEntry, error)
	// BlobPath returns where a key or prefix of [Platform.Blobs] is kept.
	BlobPath(key string) string
}
