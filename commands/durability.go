package commands

import (
	"fmt"

	"github.com/sketchdb/sketchdb/internal/cluster"
)

// admit says why the disk cannot take a write of this size, if it cannot.
func (s *Session) admit(size int) error {
	var err error
	switch e := s.engine; {
	case s.replaying():
	case e.disk != nil:
		err = e.disk.Admit(size)
	case e.node != nil && size > cluster.MaxWrite:
		return fmt.Errorf("a write in a cluster takes at most %d bytes", cluster.MaxWrite)
	case e.node != nil:
		err = e.node.Admit(size)
	}
	if err != nil {
		return codedError("MISCONF Writes are refused until the data directory can take them: " + err.Error())
	}
	return nil
}

// awaitJournal holds a batch's replies back until all that they depend on is
// safe. That includes other clients' writes: an add that changed nothing is
// only as safe as the one it duplicates.
func (s *Session) awaitJournal() {
	position := s.tx.Position()
	if position <= s.safe {
		return
	}
	err := s.engine.disk.Wait(position)
	if err == nil {
		s.safe = position
	}
	if err == nil || !s.batch.wrote {
		return
	}
	// The writes are in memory, and reach the journal if it recovers. They can
	// be neither acknowledged nor called undone.
	s.retract(codedError("MISCONF The write could not be journaled, and may or may not last: " + err.Error()))
}

// retract replaces a batch's replies with an error. If there were several, the
// client can no longer match replies to commands, and is disconnected.
func (s *Session) retract(err error) {
	s.out.Buffer = s.out.Buffer[:0]
	s.fail(err)
	s.finished = s.finished || s.batch.commands > 1
}
