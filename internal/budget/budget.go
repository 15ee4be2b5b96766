// Package budget keeps what is large and short-lived within the memory that the process may use.
// Work claims its bytes before it allocates them, and waits in order of arrival while they are taken.
//
// The budget is divided into shares, so that one kind of work cannot starve another. Work that needs
// two shares claims them in the order of [Budget]'s fields, and never waits for a share of which it
// holds a part. Waiting therefore cannot deadlock.
package budget

import (
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// Small is the most that is never counted, so an ordinary message waits for nothing.
const Small = 256 << 10

// Budget is the shares of one process. Its zero value counts nothing.
type Budget struct {
	// Requests holds the bodies and frames that clients send.
	Requests *Share
	// Answers holds what the API has gathered and a client has not read yet.
	Answers *Share
	// Downloads holds the bytes of attachments and web pages.
	Downloads *Share
	// Decoding holds pixels, parsed pages and the files that tools work on.
	Decoding *Share
	// Prompts holds the images of the requests that models are answering.
	Prompts *Share
}

// New divides half of a process's limit. The rest is for the program, its sessions and its garbage.
// A share has a ceiling, beyond which more memory would make its work no faster.
func New(limit int64) Budget {
	share := func(thirtySeconds, ceiling int64) *Share { return NewShare(min(limit/32*thirtySeconds, ceiling)) }
	return Budget{
		Requests:  share(1, 64<<20),
		Answers:   share(3, 96<<20),
		Downloads: share(4, 128<<20),
		Decoding:  share(5, 160<<20),
		Prompts:   share(3, 1<<30),
	}
}

// Share is the bytes that one kind of work may hold at once. A nil share counts nothing.
type Share struct {
	*pool
	// turn, if set, is full while one of this view's claims holds or awaits bytes.
	turn chan struct{}
}

type pool struct {
	size    int64
	free    *semaphore.Weighted
	waiting atomic.Int64
}

// NewShare returns a share of size bytes.
func NewShare(size int64) *Share {
	size = max(size, 1)
	return &Share{pool: &pool{size: size, free: semaphore.NewWeighted(size)}}
}

// OneAtATime returns a view of the share whose claims take turns. A client that is given one stands
// in the share's queue once, however much it asks for.
func (s *Share) OneAtATime() *Share {
	if s == nil {
		return nil
	}
	return &Share{pool: s.pool, turn: make(chan struct{}, 1)}
}

// Awaited reports whether any work waits for the share.
func (s *Share) Awaited() bool { return s.waiting.Load() > 0 }

// weigh returns what bytes count for. What is larger than the share takes all of it, and so runs alone.
func (p *pool) weigh(bytes int64) int64 {
	if bytes <= Small {
		return 0
	}
	return min(bytes, p.size)
}
