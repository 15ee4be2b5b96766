package local

import (
	"testing"
)

func TestALongGroupHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s := own(t, t.TempDir())
	q := s.inbound
	must(t, s.db.write(t.Context(), outlivesProcess, func(c *connection) (err error) {
		for i := 0; i < 10_000 && err == nil; i++ {
			err = q.insert(c, "flood", []byte("flood"))
		}
		return err
	}))
	for range 3 {
		inHand := wantMessage(t, q, "flood", 1)
		send(t, q, "quiet", "quiet")
		must(t, q.Ack(t.Context(), wantMessage(t, q, "quiet", 1)))
		must(t, q.Ack(t.Context(), inHand))
	}
}
