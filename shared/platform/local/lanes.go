package local

import (
	"container/heap"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// lane is one group's messages. Only its first can be received, so a lane is ready, hidden or
// taken as a whole.
type lane struct {
	group     platform.Group
	ids       []int64
	receipt   platform.Receipt // of the first message's latest receipt, if any
	visibleAt time.Time
	heap      *laneHeap // nil while the lane is taken
	index     int
}

// lanes is the owner's view of a queue. It can be rebuilt from the database except for what is
// hidden, and that is meant to end with the owner. A taken lane is out of everyone else's reach
// while its taker writes to the database, and comes back through restore, hide or advance.
type lanes struct {
	mu            sync.Mutex
	byGroup       map[platform.Group]*lane
	byReceipt     map[platform.Receipt]*lane
	ready, hidden laneHeap
	changed       chan struct{}
}

func newLanes() *lanes {
	return &lanes{
		byGroup:   map[platform.Group]*lane{},
		byReceipt: map[platform.Receipt]*lane{},
		ready:     laneHeap{less: func(a, b *lane) bool { return a.ids[0] < b.ids[0] }},
		hidden:    laneHeap{less: func(a, b *lane) bool { return a.visibleAt.Before(b.visibleAt) }},
		changed:   make(chan struct{}, 1),
	}
}

func (ls *lanes) signal() {
	select {
	case ls.changed <- struct{}{}:
	default:
	}
}

func (ls *lanes) add(group platform.Group, id int64) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if l, ok := ls.byGroup[group]; ok {
		l.ids = append(l.ids, id)
		return
	}
	l := &lane{group: group, ids: []int64{id}}
	ls.byGroup[group] = l
	heap.Push(&ls.ready, l)
}

// takeOldest takes the lane of the oldest visible message. If there is none, it says how long it
// is until a hidden one shows, up to atMost.
func (ls *lanes) takeOldest(atMost time.Duration) (l *lane, id int64, wait time.Duration) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for ls.hidden.Len() > 0 {
		if left := time.Until(ls.hidden.lanes[0].visibleAt); left > 0 {
			atMost = min(atMost, left)
			break
		}
		heap.Push(&ls.ready, heap.Pop(&ls.hidden))
	}
	if ls.ready.Len() == 0 {
		return nil, 0, atMost
	}
	l = heap.Pop(&ls.ready).(*lane)
	return l, l.ids[0], 0
}

// takeReceived takes the lane that a receipt is for, or nil if the receipt is stale.
func (ls *lanes) takeReceived(receipt platform.Receipt) (l *lane, id int64) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if l = ls.detach(receipt); l == nil {
		return nil, 0
	}
	return l, l.ids[0]
}

// rehide changes when a received message shows, and reports false if the receipt is stale.
func (ls *lanes) rehide(receipt platform.Receipt, d time.Duration) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l := ls.detach(receipt)
	if l == nil {
		return false
	}
	l.visibleAt = time.Now().Add(d)
	ls.putBack(l)
	return true
}

// restore returns a taken lane as it was.
func (ls *lanes) restore(l *lane) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.putBack(l)
}

// hide returns a taken lane whose first message has been received anew.
func (ls *lanes) hide(l *lane, receipt platform.Receipt, d time.Duration) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	delete(ls.byReceipt, l.receipt)
	ls.byReceipt[receipt] = l
	l.receipt, l.visibleAt = receipt, time.Now().Add(d)
	ls.putBack(l)
}

// advance returns a taken lane without its first message.
func (ls *lanes) advance(l *lane) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	delete(ls.byReceipt, l.receipt)
	l.ids, l.receipt, l.visibleAt = l.ids[1:], "", time.Time{}
	if len(l.ids) == 0 {
		delete(ls.byGroup, l.group)
		return
	}
	ls.putBack(l)
}

func (ls *lanes) detach(receipt platform.Receipt) *lane {
	l := ls.byReceipt[receipt]
	if l == nil || l.heap == nil {
		return nil
	}
	heap.Remove(l.heap, l.index)
	return l
}

// putBack leaves it to takeOldest to find out whether the lane is ready.
func (ls *lanes) putBack(l *lane) {
	heap.Push(&ls.hidden, l)
	ls.signal()
}

// laneHeap is a [heap.Interface] whose lanes know their place in it.
type laneHeap struct {
	lanes []*lane
	less  func(a, b *lane) bool
}

func (h *laneHeap) Len() int           { return len(h.lanes) }
func (h *laneHeap) Less(i, j int) bool { return h.less(h.lanes[i], h.lanes[j]) }

func (h *laneHeap) Swap(i, j int) {
	h.lanes[i], h.lanes[j] = h.lanes[j], h.lanes[i]
	h.lanes[i].index, h.lanes[j].index = i, j
}

func (h *laneHeap) Push(x any) {
	l := x.(*lane)
	l.heap, l.index = h, len(h.lanes)
	h.lanes = append(h.lanes, l)
}

func (h *laneHeap) Pop() any {
	last := len(h.lanes) - 1
	l := h.lanes[last]
	h.lanes[last], h.lanes, l.heap = nil, h.lanes[:last], nil
	return l
}
