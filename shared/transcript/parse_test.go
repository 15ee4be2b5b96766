package transcript

import (
	"bytes"
	"context"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const parsedKey = "agent:main:main"

var parsedRef = First(parsedKey, "id")

// oneBlob holds a single blob in memory, since these tests write many thousands.
type oneBlob struct {
	platform.Blobs
	data []byte
}

func (b *oneBlob) Get(context.Context, string) (platform.Blob, error) {
	return platform.Blob{Data: slices.Clone(b.data)}, nil
}

func (b *oneBlob) Put(_ context.Context, _ string, data []byte, _ platform.BlobCondition) (platform.ETag, error) {
	b.data = slices.Clone(data)
	return "", nil
}

func (b *oneBlob) load(t *testing.T) *Part {
	t.Helper()
	part, err := Load(t.Context(), b, parsedKey, parsedRef)
	testkit.Must(t, err)
	return part
}

func contents(events []Event) (texts []string) {
	for _, e := range events {
		texts = append(texts, e.Content)
	}
	return texts
}

var spoken = []Event{{Role: User, Content: "café", Turn: 1}, {Role: Assistant, Content: "龍蝦 🦞", Turn: 1}, {Role: User, Content: "bye", Turn: 2}}

func whole() []byte { return Render(parsedKey, parsedRef, time.Time{}, Carried{}, nil, spoken) }

// goesOn adds a turn to a damaged part, and requires that it then holds the events wanted and that turn.
func goesOn(t *testing.T, damaged []byte, want []string) (saved []byte) {
	t.Helper()
	b := &oneBlob{data: damaged}
	testkit.Must(t, b.load(t).Append(t.Context(), 9, []Event{{Role: User, Content: "next"}}))
	part := b.load(t)
	if diff := cmp.Diff(append(want, "next"), contents(part.History)); diff != "" || part.Session() != parsedKey {
		t.Fatalf("%q is of session %q, with history (-want +got):\n%s", damaged, part.Session(), diff)
	}
	return b.data
}

// outside returns the events whose lines have no byte in [from, to). A line break does not count.
func outside(data []byte, from, to int) (texts []string) {
	start := 0
	for i, line := range slices.Collect(bytes.Lines(data)) {
		if end := start + len(line) - 1; i > 0 && (end <= from || start >= to) {
			texts = append(texts, spoken[i-1].Content)
		}
		start += len(line)
	}
	return texts
}

func TestADamagedTailCostsOnlyItself(t *testing.T) {
	data := whole()
	for cut := range data {
		for _, zeros := range []int{0, 1, 2, 3, len(data) - cut, 4096 - cut} {
			damaged := append(slices.Clone(data[:cut]), make([]byte, zeros)...)
			if saved := goesOn(t, damaged, outside(data, cut, len(data))); !bytes.HasPrefix(saved, damaged) {
				t.Fatalf("%q was saved as %q", damaged, saved)
			}
		}
	}
}

func TestAHoleCostsOnlyTheLinesThatItTouches(t *testing.T) {
	data := whole()
	for from := range data {
		for _, size := range []int{1, 33} {
			damaged, to := slices.Clone(data), min(from+size, len(data))
			clear(damaged[from:to])
			if saved := goesOn(t, damaged, outside(data, from, to)); !bytes.HasPrefix(saved, damaged) {
				t.Fatalf("%q was saved as %q", damaged, saved)
			}
		}
	}
}

func TestAWidePartKeepsTheBytesThatCannotBeConverted(t *testing.T) {
	for _, enc := range wideEncodings {
		for _, mark := range []string{"", "\ufeff"} {
			data, err := enc.NewEncoder().Bytes(append([]byte(mark), whole()...))
			testkit.Must(t, err)
			goesOn(t, data, contents(spoken))
			goesOn(t, append(slices.Clone(data), make([]byte, 64)...), contents(spoken))
			cut := data[:len(data)-21]
			if saved := goesOn(t, cut, contents(spoken[:2])); !bytes.Contains(saved, cut[len(cut)-40:]) {
				t.Errorf("%v: the cut line is missing from %q", enc, saved)
			}
		}
	}
}

func TestStartKeepsWhatItCannotRead(t *testing.T) {
	earlier := appendLine(nil, carryOver{Type: typeCarryOver, Carried: Carried{Turn: 2}, Kept: spoken})
	damaged := append(bytes.TrimSpace(earlier), "\x00\x00\x00content\":\"the only copy\"}\n"...)
	b := &oneBlob{data: damaged}
	testkit.Must(t, b.load(t).Start(t.Context(), Carried{Turn: 3}, spoken[2:], time.Time{}))
	if part := b.load(t); !bytes.Contains(b.data, damaged) || part.Carried.Turn != 3 || len(part.History) != 1 {
		t.Errorf("saved %q, which reads as %+v", b.data, part.History)
	}
}

// appendsSafely requires that adding a turn to any file changes nothing that was read from it, and loses no byte that was not.
func appendsSafely(t *testing.T, data []byte) {
	b := &oneBlob{data: data}
	before, err := Load(t.Context(), b, parsedKey, parsedRef)
	if err != nil || before.Has(9) {
		return // It is of a newer format, or has the turn already.
	}
	want, damaged, unreadable := append(contents(before.History), "next"), before.Damaged, before.unreadable
	testkit.Must(t, before.Append(t.Context(), 9, []Event{{Role: User, Content: "next"}}))
	after := b.load(t)
	if got := contents(after.History); !slices.Equal(got, want) || after.Damaged != damaged || !bytes.Equal(after.unreadable, unreadable) {
		t.Fatalf("%q became %q", data, b.data)
	}
	if converted := !anyReadable(data) && anyReadable(narrow(data)); !converted && !bytes.HasPrefix(b.data, data) {
		t.Fatalf("%q was overwritten with %q", data, b.data)
	}
}

func samples() [][]byte {
	all := [][]byte{whole(), append(whole()[:101], make([]byte, 99)...), []byte("{\x00\xff\r")}
	for _, enc := range wideEncodings {
		wide, _ := enc.NewEncoder().Bytes(whole())
		all = append(all, wide)
	}
	return all
}

func TestAppendingToASplicedFileLosesNothing(t *testing.T) {
	random, pieces := rand.New(rand.NewPCG(1, 2)), append(samples(), []byte("\x00\x00\x00\n\r\xff\xfe\xef\xbb\xbf\xd8"))
	for range 2000 {
		var data []byte
		for range 1 + random.IntN(4) {
			piece := pieces[random.IntN(len(pieces))]
			piece = piece[random.IntN(2)*random.IntN(len(piece)):]
			data = append(data, piece[:random.IntN(len(piece)+1)]...)
		}
		appendsSafely(t, data)
	}
}

func FuzzAppend(f *testing.F) {
	for _, seed := range samples() {
		f.Add(seed)
	}
	f.Fuzz(appendsSafely)
}
