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

// holdRole repeats route's check of this node's role now that it cannot change,
// and notes the reign that the batch's replies will depend on.
func (s *Session) holdRole(f flags) error {
	node := s.engine.node
	switch reign := node.Reign(); {
	case reign == 0 && (f&write != 0 || s.peer || s.needsLeader || !node.Readable()):
		return errNotLeading
	case s.batch.reign == 0:
		s.batch.reign = reign
	case s.batch.reign != reign:
		return errNotLeading
	}
	return nil
}

// awaitMajority holds a batch's replies back until a majority has all that they
// show, and has agreed that this node still leads.
func (s *Session) awaitMajority() {
	if s.batch.reign != 0 && s.engine.node.Confirm(s.batch.reign) != nil {
		if s.broadcasts, s.batch.unsent = nil, nil; s.batch.wrote {
			s.retract(errLeaderLost)
		} else {
			s.retract(errNotLeading)
		}
	}
	for _, m := range s.batch.unsent {
		s.engine.broker.publish(m)
	}
	s.batch.unsent = nil
	for _, request := range s.broadcasts {
		s.engine.node.Broadcast(request)
	}
	s.broadcasts = nil
}

// retract replaces a batch's replies with an error. If there were several, the
// client can no longer match replies to commands, and is disconnected.
func (s *Session) retract(err error) {
	s.out.Buffer = s.out.Buffer[:0]
	s.fail(err)
	s.finished = s.finished || s.batch.commands > 1
}
