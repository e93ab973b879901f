package commands

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/sketchdb/sketchdb/store"
)

func transactionCommands() []*command {
	return []*command{
		{name: "multi", arity: 1, flags: fast | noScript | whileBusy | immediate, run: multi,
			summary: "Starts a transaction."},
		{name: "exec", arity: 1, flags: noScript | immediate | container, run: exec,
			summary: "Runs the queued commands as one."},
		{name: "discard", arity: 1, flags: fast | noScript | whileBusy | immediate, run: discard,
			summary: "Drops the queued commands."},
		{name: "watch", arity: -2, flags: fast | noScript | whileBusy | immediate, keys: everyKey, run: watch,
			syntax: "key [key ...]", summary: "Makes the next EXEC fail if any of the keys changes first."},
		{name: "unwatch", arity: 1, flags: fast | noScript, run: unwatch,
			summary: "Stops watching keys."},
	}
}

// transaction is the commands between MULTI and EXEC.
type transaction struct {
	queue   []queued
	locks   store.Locks
	flags   flags // of any queued command
	size    int
	aborted bool

	// In a cluster:
	slot                   int // of its keys
	manySlots, needsLeader bool
}

// note records where a command to be queued was routed.
func (t *transaction) note(slot int, needsLeader bool) {
	if t.needsLeader = t.needsLeader || needsLeader; slot != noSlot {
		t.manySlots, t.slot = t.manySlots || t.slot != noSlot && t.slot != slot, slot
	}
}

type queued struct {
	command *command
	args    [][]byte
}

// enqueue keeps a copy of a command for EXEC.
func (s *Session) enqueue(c *command, args [][]byte) {
	t := s.transaction
	// All of it is held in memory and then journaled as one, like one request.
	if t.size += requestSize(args) + 24*len(args); int64(t.size) > s.settings.MaxRequest {
		s.reject(c, fmt.Errorf("the transaction is larger than %d bytes", s.settings.MaxRequest))
		return
	}
	s.out.Status("QUEUED")
	if t.aborted {
		return
	}
	kept := make([][]byte, len(args))
	for i, arg := range args {
		kept[i] = bytes.Clone(arg)
	}
	locks := c.locks(args)
	if locks == 0 {
		locks = store.AllLocks // commands such as SCAN and INFO visit every shard
	}
	t.queue, t.locks, t.flags = append(t.queue, queued{c, kept}), t.locks|locks, t.flags|c.flags
}

func multi(s *Session, _ [][]byte) error {
	if s.transaction != nil {
		return errors.New("MULTI calls can not be nested")
	}
	s.transaction = &transaction{slot: noSlot}
	s.out.OK()
	return nil
}

func discard(s *Session, _ [][]byte) error {
	if s.transaction == nil {
		return errors.New("DISCARD without MULTI")
	}
	s.endTransaction()
	s.out.OK()
	return nil
}

func (s *Session) endTransaction() {
	s.transaction = nil
	s.forgetWatched()
}

func (s *Session) forgetWatched() {
	if locks := s.watch.Locks(); locks != 0 {
		s.tx.Lock(locks)
		s.tx.Unwatch(&s.watch)
	}
}

func errExecAborted(cause error) error {
	return codedError("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(errorText(cause), "ERR "))
}

func exec(s *Session, _ [][]byte) error {
	t := s.transaction
	if t == nil {
		return errors.New("EXEC without MULTI")
	}
	defer s.endTransaction()
	if t.aborted {
		return codedError("EXECABORT Transaction discarded because of previous errors.")
	}
	if s.needsLeader = t.needsLeader; t.manySlots {
		return errCrossSlot
	}
	if err := s.makeRoom(t.flags, t.size); err != nil {
		return errExecAborted(err)
	}
	if s.watch.Locks() != 0 { // to find that keys have not changed is to read them
		t.flags, s.needsLeader = t.flags|readonly, s.needsLeader || !s.staleReads
	}
	if err := s.acquire(t.locks|s.watch.Locks(), t.flags); err != nil {
		return err
	}
	if s.tx.Touched(&s.watch) {
		s.out.NullArray()
		return nil
	}
	s.tx.Unwatch(&s.watch)

	s.atomic = true
	defer func() { s.atomic = false }()
	s.out.Array(len(t.queue))
	for _, q := range t.queue {
		_ = s.callNested(q.command, q.args) // an error is one reply among the others
	}
	return nil
}

func watch(s *Session, args [][]byte) error {
	if s.transaction != nil {
		return errors.New("WATCH inside MULTI is not allowed")
	}
	for _, key := range args[1:] {
		s.tx.Watch(&s.watch, key)
	}
	s.out.OK()
	return nil
}

func unwatch(s *Session, _ [][]byte) error {
	s.forgetWatched()
	s.out.OK()
	return nil
}
