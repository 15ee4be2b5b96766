// Package codec turns values into table items and queue bodies: versioned JSON that every
// platform accepts, with anything large moved to a blob.
package codec

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// Version is the format of everything that this release stores. One number serves all items,
// messages, blobs and files, so that a release reads either all of an installation or none of it.
const Version = 2

const (
	// maxInline keeps a full transaction of encoded values within [platform.MaxWriteBytes].
	maxInline = 32 << 10

	// SpillPrefix is where large values live.
	SpillPrefix = "spill/"
	// SpillLife is how long they must be kept: longer than anything that refers to one.
	SpillLife = 30 * 24 * time.Hour
)

// ErrNewer reports data that a later release of Spiny wrote.
var ErrNewer = errors.New("written by a newer Spiny; upgrade this one")

// ErrDamaged reports data that no release can read, so that trying again cannot help.
var ErrDamaged = errors.New("it is damaged")

// DamagedError says which item is damaged, as of which revision. It matches [ErrDamaged].
type DamagedError struct {
	Key      platform.Key
	Revision platform.Revision
	Cause    error
}

func (e *DamagedError) Error() string {
	return fmt.Sprintf("%s %s: %v", e.Key.Partition, e.Key.Sort, e.Cause)
}

func (e *DamagedError) Unwrap() []error { return []error{ErrDamaged, e.Cause} }

// decodeItem names the item in its error.
func decodeItem[T any](ctx context.Context, blobs platform.Blobs, item platform.Item) (T, error) {
	v, err := Decode[T](ctx, blobs, item.Value)
	switch {
	case errors.Is(err, ErrDamaged):
		err = &DamagedError{item.Key, item.Revision, err}
	case err != nil:
		err = fmt.Errorf("%s %s: %w", item.Key.Partition, item.Key.Sort, err)
	}
	return v, err
}

// Check returns [ErrNewer] for a version that this release cannot read.
func Check(version int) error {
	if version > Version {
		return fmt.Errorf("format %d was %w, which reads up to format %d", version, ErrNewer, Version)
	}
	return nil
}

type envelope[T any] struct {
	Version int    `json:"v"`
	Data    *T     `json:"data,omitempty"`
	Spill   string `json:"spill,omitempty"`
}

// SQS refuses these two, and JSON does not escape them by itself.
var nonCharacters = map[string]string{"\uFFFE": `\ufffe`, "\uFFFF": `\uffff`}

// Marshal encodes a value that is known to be small, or is kept for longer than [SpillLife].
// It panics on a type that JSON cannot hold, which is a mistake in the program.
func Marshal[T any](v T) []byte { return marshal(envelope[T]{Version: Version, Data: &v}) }

func marshal[T any](e envelope[T]) []byte {
	data, err := json.Marshal(e)
	if err != nil {
		panic(err)
	}
	for raw, escaped := range nonCharacters {
		if bytes.Contains(data, []byte(raw)) {
			data = bytes.ReplaceAll(data, []byte(raw), []byte(escaped))
		}
	}
	return data
}

// Mark is the value of an item that says all that it has to by being there.
func Mark() []byte { return Marshal(true) }

// Unmarshal decodes what [Marshal] made.
func Unmarshal[T any](data []byte) (T, error) { return Decode[T](context.Background(), nil, data) }

// Encode encodes a value of any size that lives for less than [SpillLife].
func Encode[T any](ctx context.Context, blobs platform.Blobs, v T) ([]byte, error) {
	data := Marshal(v)
	if len(data) <= maxInline {
		return data, nil
	}
	key := SpillPrefix + rand.Text()
	if _, err := blobs.Put(ctx, key, data, platform.BlobCondition{}); err != nil {
		return nil, fmt.Errorf("store a large value: %w", err)
	}
	return marshal(envelope[T]{Version: Version, Spill: key}), nil
}

// Decode decodes what [Encode] or [Marshal] made.
func Decode[T any](ctx context.Context, blobs platform.Blobs, data []byte) (T, error) {
	var (
		zero T
		e    envelope[T]
	)
	err := json.Unmarshal(data, &e)
	switch {
	case e.Version > Version:
		return zero, Check(e.Version)
	case err != nil:
		return zero, fmt.Errorf("decode a stored %T: %w: %w", zero, ErrDamaged, err)
	case e.Data != nil:
		return *e.Data, nil
	case e.Spill == "" || blobs == nil:
		return zero, fmt.Errorf("decode a stored %T: %w: it holds no data", zero, ErrDamaged)
	}
	blob, err := blobs.Get(ctx, e.Spill)
	if errors.Is(err, platform.ErrNotFound) || errors.Is(err, platform.ErrInvalid) {
		return zero, fmt.Errorf("decode a stored %T: %w: its large value %w", zero, ErrDamaged, err)
	}
	if err != nil {
		return zero, fmt.Errorf("read the large value %s: %w", e.Spill, err)
	}
	return Decode[T](ctx, nil, blob.Data)
}

// Get reads and decodes a small item. An absent one gives the zero value and the empty revision,
// which is the right condition for writing it back.
func Get[T any](ctx context.Context, table platform.Table, key platform.Key) (T, platform.Revision, error) {
	var zero T
	item, err := table.Get(ctx, key)
	if errors.Is(err, platform.ErrNotFound) {
		return zero, "", nil
	}
	if err != nil {
		return zero, "", err
	}
	v, err := decodeItem[T](ctx, nil, item)
	return v, item.Revision, err
}

// Stored is a decoded item.
type Stored[T any] struct {
	Key      platform.Key
	Revision platform.Revision
	Value    T
}

// Query reads and decodes the items in a range.
func Query[T any](ctx context.Context, p platform.Platform, r platform.Range) ([]Stored[T], error) {
	items, err := p.Table.Query(ctx, r)
	if err != nil {
		return nil, err
	}
	stored := make([]Stored[T], len(items))
	for i, item := range items {
		v, err := decodeItem[T](ctx, p.Blobs, item)
		if err != nil {
			return nil, err
		}
		stored[i] = Stored[T]{item.Key, item.Revision, v}
	}
	return stored, nil
}

// SweepSpills removes the large values that nothing can refer to any more.
func SweepSpills(ctx context.Context, blobs platform.Blobs, now time.Time) error {
	spills, err := blobs.List(ctx, SpillPrefix)
	for _, spill := range spills {
		if now.Sub(spill.Modified) > SpillLife {
			err = errors.Join(err, blobs.Delete(ctx, spill.Key))
		}
	}
	return err
}
