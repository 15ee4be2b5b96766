package index

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	embeddingsPerSearch = 256
	embeddingsPerCall   = 64
)

func (s *search) embedQuery(ctx context.Context) {
	if s.Embed == nil {
		return
	}
	vectors, err := s.Embed(ctx, []string{s.Text})
	if err != nil {
		s.warn("Searched by keywords only, as the embedding provider failed: " + err.Error())
		return
	}
	s.vector = quantize(vectors[0])
}

// embedMissing makes vectors for the newest passages that lack one, and reports whether it made any.
func (s *search) embedMissing(ctx context.Context, tallies []tally) bool {
	var missing []match
	for _, t := range tallies {
		missing = append(missing, t.unembedded...)
	}
	slices.SortFunc(missing, newestFirst)
	s.embedded = map[uint64][]byte{}
	left := len(missing)
	for batch := range slices.Chunk(missing[:min(left, embeddingsPerSearch)], embeddingsPerCall) {
		if err := s.embedBatch(ctx, batch); err != nil {
			s.warn("Embedding failed: " + err.Error())
			break
		}
		left -= len(batch)
	}
	if left > 0 {
		s.warn(fmt.Sprintf("%d passages have no embedding yet, and were searched by keywords only.", left))
	}
	return len(s.embedded) > 0
}

func (s *search) embedBatch(ctx context.Context, batch []match) error {
	hits, err := s.quote(ctx, batch)
	if err != nil || len(hits) == 0 {
		return err
	}
	texts := make([]string, len(hits))
	for i, hit := range hits {
		texts[i] = hit.Snippet
	}
	vectors, err := s.Embed(ctx, texts)
	if err != nil {
		return err
	}
	for i, vector := range vectors {
		s.embedded[passage{text: texts[i]}.sum()] = quantize(vector)
	}
	return nil
}

// quantize keeps a vector's direction in one signed byte for each dimension.
func quantize(vector []float32) []byte {
	largest := float64(max(slices.Max(vector), -slices.Min(vector), math.SmallestNonzeroFloat32))
	packed := make([]byte, len(vector))
	for i, x := range vector {
		packed[i] = byte(int8(math.Round(float64(x) / largest * math.MaxInt8)))
	}
	return packed
}

func cosine(a, b []byte) float64 {
	var ab, aa, bb int
	for i := range a {
		x, y := int(int8(a[i])), int(int8(b[i]))
		ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
	}
	return float64(ab) / max(math.Sqrt(float64(aa)*float64(bb)), 1)
}
