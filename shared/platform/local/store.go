// Package local is the platform of a single machine: the table and the queues in SQLite, and
// blobs as plain files. Any number of processes may open one directory; one of them owns it and
// receives from its queues.
package local

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/process"
)

const (
	dirMode  = 0o700
	fileMode = 0o600
)

var errClosed = errors.New("the local store is closed")

// Store is an open state directory.
type Store struct {
	dir            string
	db             *database
	inbound, turns *queue
	background     *queue
	// queues lists them all.
	queues []*queue
	timers *timers
	// changes tells the owner which executions to look at.
	changes *queue
	// written holds the workspace directories written to since the last sweep. Workspaces are
	// the user's and of any size, so a sweep looks nowhere else in them.
	written sync.Map

	sandboxes, shell *process.Runner
	confinement      atomic.Pointer[process.Settings]

	owner  atomic.Pointer[owner]
	firing sync.WaitGroup

	lifecycle sync.Mutex // orders Own and Close
	closed    chan struct{}
}

// Open opens the store in dir, and creates it if need be. It returns [platform.ErrDamaged] if the database
// is gone, has lost writes or is known to be damaged. Other damage shows when it is met, or to [Store.Verify].
func Open(dir string) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, fmt.Errorf("find the state directory: %w", err)
	}
	if err := makeRoot(dir); err != nil {
		return nil, fmt.Errorf("create the state directory %s: %w", dir, err)
	}
	s := &Store{dir: dir, closed: make(chan struct{})}
	if err := s.raiseFormat(); err != nil {
		return nil, err
	}
	err = s.exclusively(func() (err error) {
		s.db, err = openDatabase(dir)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("open the state in %s: %w", dir, asOutage(err))
	}
	s.inbound, s.turns = newQueue(s, "inbound"), newQueue(s, "turns")
	s.background = newQueue(s, "background")
	s.timers = &timers{store: s, changed: make(chan struct{}, 1)}
	s.changes = newQueue(s, "workflow")
	s.openRunners()
	return s, nil
}

// Platform returns the store's services. Its Epoch is empty until [Store.Own] has succeeded.
func (s *Store) Platform() platform.Platform {
	p := platform.Platform{
		Inbound:        s.inbound,
		Turns:          s.turns,
		Background:     s.background,
		Timers:         s.timers,
		Table:          table{s.db},
		Workflow:       s.workflow(),
		Host:           host{s},
		Blobs:          blobs{dir: s.blobDir()},
		Secrets:        secrets{blobs{dir: s.secretDir()}},
		Workspace:      func(_ ids.Agent, dir string) platform.Blobs { return host{s}.Dir(dir) },
		Sandboxes:      s.sandboxes,
		Shell:          s.shell,
		Probe:          s.probeDatabase,
		LocalProcesses: true,
		StatedTraits:   new(platform.MachineTraits()),
	}
	if o := s.owner.Load(); o != nil {
		p.Epoch = o.epoch
	}
	return p
}

func (s *Store) noticeMessages() {
	for _, q := range s.queues {
		q.notice()
	}
}

func (s *Store) workflow() workflow { return workflow{table{s.db}, s.changes} }

func (s *Store) blobDir() string { return filepath.Join(s.dir, "blobs") }

func (s *Store) secretDir() string { return filepath.Join(s.dir, "secrets") }

// Sweep removes expired items, and the temporary files of writes that a crash cut off.
func (s *Store) Sweep(ctx context.Context) error {
	errs := []error{table{s.db}.sweep(ctx)}
	for dir, deep := range map[string]bool{s.dir: false, s.blobDir(): true, s.secretDir(): true} {
		_, err := sweepTemporary(ctx, dir, deep)
		errs = append(errs, err)
	}
	var again []any
	s.written.Range(func(dir, _ any) bool {
		s.written.Delete(dir)
		left, err := sweepTemporary(ctx, dir.(string), false)
		if errs = append(errs, err); left {
			again = append(again, dir)
		}
		return true
	})
	for _, dir := range again {
		s.written.Store(dir, nil)
	}
	return errors.Join(errs...)
}

// Close finishes the writes under way, ends every Receive and sandbox, and gives up ownership.
// Closing twice is harmless.
func (s *Store) Close() error {
	s.lifecycle.Lock()
	defer s.lifecycle.Unlock()
	if s.isClosed() {
		return nil
	}
	s.sandboxes.Close()
	s.shell.Close()
	close(s.closed)
	s.firing.Wait()
	err := s.db.close()
	if o := s.owner.Load(); o != nil {
		err = errors.Join(err, o.release())
	}
	return err
}

func (s *Store) isClosed() bool {
	select {
	case <-s.closed:
		return true
	default:
		return false
	}
}

// nudge leaves a signal in a channel that has room for one, unless one is there already.
func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
