package platformtest

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// Blobs tests a [platform.Blobs]. Subtests run in parallel, each under a prefix of its own, so
// open may return the same store every time.
func Blobs(t *testing.T, open func(*testing.T) platform.Blobs) {
	t.Helper()
	setup := func(t *testing.T) folder { return folder{open(t), unique() + "/"} }
	run(t, setup, map[string]func(*testing.T, folder){
		"PutGetDelete":   blobsPutGetDelete,
		"OnlyWholeKeys":  blobsOnlyWholeKeys,
		"Conditions":     blobsConditions,
		"List":           blobsList,
		"LongList":       blobsLongList,
		"Limits":         blobsLimits,
		"CompareAndSwap": blobsCompareAndSwap,
		"NoTornReads":    blobsNoTornReads,
	})
}

type folder struct {
	platform.Blobs
	prefix string
}

var always platform.BlobCondition

func (f folder) put(t *testing.T, name, data string, cond platform.BlobCondition) platform.ETag {
	t.Helper()
	tag, err := f.Put(t.Context(), f.prefix+name, []byte(data), cond)
	must(t, err)
	got, err := f.Get(t.Context(), f.prefix+name)
	must(t, err)
	wantEqual(t, name, got, platform.Blob{Data: []byte(data), ETag: tag})
	return tag
}

func (f folder) wantAbsent(t *testing.T, name string) {
	t.Helper()
	_, err := f.Get(t.Context(), f.prefix+name)
	wantError(t, "Get "+name, err, platform.ErrNotFound)
}

func (f folder) wantList(t *testing.T, start string, want ...string) []platform.BlobInfo {
	t.Helper()
	infos, err := f.List(t.Context(), f.prefix+start)
	must(t, err)
	var got, keys []string
	for _, info := range infos {
		got = append(got, info.Key)
	}
	for _, name := range want {
		keys = append(keys, f.prefix+name)
	}
	wantEqual(t, "List "+start, got, keys)
	return infos
}

func blobsPutGetDelete(t *testing.T, f folder) {
	for _, name := range []string{"plain", "deep/er/.hidden", "a b+c%41?d#e&f=🦞"} {
		f.wantAbsent(t, name)
		tags := map[platform.ETag]bool{"": true}
		for _, data := range []string{"one", "two", "\x00\xff", ""} {
			tag := f.put(t, name, data, always)
			wantEqual(t, "the tag is empty or was used for other content", tags[tag], false)
			tags[tag] = true
		}
		f.wantList(t, "", name)
		for range 2 {
			must(t, f.Delete(t.Context(), f.prefix+name))
			f.wantAbsent(t, name)
		}
	}
}

func blobsOnlyWholeKeys(t *testing.T, f folder) {
	f.put(t, "dir/file", "x", always)
	for _, name := range []string{"dir", "dir/file/below", "elsewhere/file"} {
		f.wantAbsent(t, name)
		must(t, f.Delete(t.Context(), f.prefix+name))
	}
	f.wantList(t, "", "dir/file")
}

func blobsConditions(t *testing.T, f folder) {
	wantRefused := func(expect platform.ETag) {
		t.Helper()
		_, err := f.Put(t.Context(), f.prefix+"a", []byte("refused"), platform.IfMatch(expect))
		wantError(t, fmt.Sprintf("Put if %q", expect), err, platform.ErrConflict)
	}
	first := f.put(t, "a", "first", platform.IfMatch(""))
	wantRefused("")
	second := f.put(t, "a", "second", platform.IfMatch(first))
	wantRefused(first)
	third := f.put(t, "a", "third", platform.IfMatch(second))
	for _, stale := range []platform.ETag{"", second} {
		wantError(t, fmt.Sprintf("DeleteIf %q", stale), f.DeleteIf(t.Context(), f.prefix+"a", stale), platform.ErrConflict)
	}
	must(t, f.DeleteIf(t.Context(), f.prefix+"a", third))
	must(t, f.DeleteIf(t.Context(), f.prefix+"a", third))
	wantRefused(third)
	f.wantList(t, "")
}

func blobsList(t *testing.T, f folder) {
	f.wantList(t, "")
	// By bytes, "a/" falls between its neighbours, which is not how directories are walked.
	names := []string{"B", "a.txt", "a/1", "a/10", "a/b/c", "a0", "é"}
	for _, name := range names {
		f.put(t, name, name, always)
	}
	for i, info := range f.wantList(t, "", names...) {
		wantEqual(t, "size", info.Size, int64(len(names[i])))
		wantRecent(t, "Modified", info.Modified)
	}
	f.wantList(t, "a", names[1:6]...)
	f.wantList(t, "a/", names[2:5]...)
	f.wantList(t, "a/1", "a/1", "a/10")
	for _, start := range []string{"a0/", "missing/", "z", "*"} {
		f.wantList(t, start)
	}
}

// S3 ends a page at 1,000 keys.
func blobsLongList(t *testing.T, f folder) {
	var writers errgroup.Group
	writers.SetLimit(16)
	names := make([]string, 1001)
	for i := range names {
		names[i] = fmt.Sprintf("%04d", i)
		writers.Go(func() error {
			_, err := f.Put(t.Context(), f.prefix+names[i], nil, always)
			return err
		})
	}
	must(t, writers.Wait())
	f.wantList(t, "", names...)
}

func blobsLimits(t *testing.T, f folder) {
	ctx, segment := t.Context(), strings.Repeat("s", platform.MaxBlobSegmentBytes)
	longest := strings.Repeat(segment+"/", 5)[:platform.MaxBlobKeyBytes-len(f.prefix)]
	for _, key := range []string{
		"", ".", "/" + f.prefix + "a", f.prefix, f.prefix + "../a", f.prefix + "./a", f.prefix + "/a",
		f.prefix + "a\x00", f.prefix + "\xff", f.prefix + segment + "s", f.prefix + longest + "s",
	} {
		_, err := f.Put(ctx, key, nil, always)
		wantError(t, fmt.Sprintf("Put %q", key), err, platform.ErrInvalid)
		_, err = f.Get(ctx, key)
		wantError(t, fmt.Sprintf("Get %q", key), err, platform.ErrInvalid)
		wantError(t, fmt.Sprintf("Delete %q", key), f.Delete(ctx, key), platform.ErrInvalid)
	}
	data := filler(platform.MaxBlobBytes + 1)
	_, err := f.Put(ctx, f.prefix+"large", data, always)
	wantError(t, "Put of a large blob", err, platform.ErrInvalid)
	f.put(t, longest, string(data[1:]), always)
	f.wantList(t, "", longest)
}

func blobsCompareAndSwap(t *testing.T, f folder) {
	ctx, key := t.Context(), f.prefix+"new/counter"
	contend(t, func() error {
		counter, err := f.Get(ctx, key)
		if err == nil || errors.Is(err, platform.ErrNotFound) {
			_, err = f.Put(ctx, key, append(counter.Data, 'x'), platform.IfMatch(counter.ETag))
		}
		return err
	})
	counter, err := f.Get(ctx, key)
	must(t, err)
	wantEqual(t, "count", len(counter.Data), contenders*increments)
}

func blobsNoTornReads(t *testing.T, f folder) {
	const size = 128 << 10
	ctx, key := t.Context(), f.prefix+"a"
	var workers errgroup.Group
	for _, letter := range []byte("abc") {
		workers.Go(func() error {
			for range 10 {
				if _, err := f.Put(ctx, key, bytes.Repeat([]byte{letter}, size), always); err != nil {
					return err
				}
				got, err := f.Get(ctx, key)
				if err != nil {
					return err
				}
				if len(got.Data) != size || bytes.Count(got.Data, got.Data[:1]) != size {
					return fmt.Errorf("read %d bytes that are not one whole write", len(got.Data))
				}
			}
			return nil
		})
	}
	must(t, workers.Wait())
}
