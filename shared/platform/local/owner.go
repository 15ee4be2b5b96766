package local

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// ownerFile is locked by the owner, and holds its [Holder] record.
const ownerFile = "owner.lock"

// OwnedError reports that someone else owns the directory. PID is zero and Purpose empty if
// the owner's record could not be read.
type OwnedError struct {
	PID     int
	Purpose string
	Dir     string
}

func (e *OwnedError) Error() string {
	who := "another process"
	if e.PID != 0 {
		who = fmt.Sprintf("%s (process %d)", e.Purpose, e.PID)
	}
	return fmt.Sprintf("%s is in use by %s; stop that first, or choose another directory with --state-dir", e.Dir, who)
}

type owner struct {
	epoch   string
	purpose string
	lock    *os.File
	bell    *doorbell // nil on a file system without named pipes
}

// Own makes this store the one that receives from the queues, until it is closed or the process
// dies. It does not wait: if there is an owner, it returns an [*OwnedError] with the purpose that
// the owner gave, such as "spiny gateway". Messages that an earlier owner hid are visible at once.
func (s *Store) Own(purpose string) error {
	s.lifecycle.Lock()
	defer s.lifecycle.Unlock()
	if s.isClosed() {
		return errClosed
	}
	lock, err := s.takeOwnerLock(purpose)
	if err != nil {
		return err
	}
	// A salvage may have replaced the files since they were opened.
	if err := s.Damage(); err != nil {
		return errors.Join(err, (&owner{lock: lock}).release())
	}
	s.db.guard.owning.Store(true)
	bell := listen(s.doorbellPath(), func() {
		s.noticeMessages()
		s.timers.notice()
	})
	s.owner.Store(&owner{epoch: rand.Text(), purpose: purpose, lock: lock, bell: bell})
	s.firing.Go(s.timers.run)
	return nil
}

func (s *Store) takeOwnerLock(purpose string) (*os.File, error) {
	lock, err := os.OpenFile(filepath.Join(s.dir, ownerFile), os.O_RDWR|os.O_CREATE, fileMode)
	if err != nil {
		return nil, fmt.Errorf("take over the state directory: %w", err)
	}
	if err := s.exclusively(func() error { return s.claim(lock, purpose) }); err != nil {
		_ = lock.Close()
		return nil, err
	}
	return lock, nil
}

func (s *Store) claim(lock *os.File, purpose string) error {
	locked, err := tryLock(lock)
	if err != nil {
		return err
	}
	// The lock alone decides. The record only improves a message, so a full disk may lose it.
	if !locked {
		var h Holder
		_ = json.NewDecoder(lock).Decode(&h)
		return &OwnedError{PID: h.PID, Purpose: h.Purpose, Dir: s.dir}
	}
	if lock.Truncate(0) == nil {
		_ = json.NewEncoder(lock).Encode(thisProcess(purpose, Presence{}))
	}
	return nil
}

func (o *owner) release() error {
	var err error
	if o.bell != nil {
		err = o.bell.close()
	}
	unlock(o.lock)
	return errors.Join(err, o.lock.Close())
}
