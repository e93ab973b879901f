package commands

import (
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

// execute runs, queues or refuses one command from the client.
func (s *Session) execute(args [][]byte) {
	s.batch.commands++
	c, err := s.resolve(args)
	if c != s.tally.command {
		s.endRun()
	}
	if err == nil {
		err = s.permit(c, args)
	}
	if err != nil {
		if isHTTP(args[0]) {
			s.dropHTTP()
		} else if !s.relays || !s.relay(c, args, err) {
			s.reject(c, err)
		}
		return
	}
	if s.transaction != nil && c.flags&immediate == 0 {
		s.enqueue(c, args)
		return
	}
	if c.elements > 0 {
		s.hashElements(sketch.HashRedis, args[c.elements:])
	}
	locks, f := c.locks(args), c.flags
	if s.spanning {
		locks, f = 0, 0
	} else if locks == 0 && f&readonly != 0 && s.engine.node != nil {
		locks = store.AllLocks // or the node's role could change, or a reload start, halfway through
	}
	if err = s.acquire(locks, f); err == nil {
		err = s.call(c, args)
	} else {
		s.fail(err)
	}

	if s.sharesReading(c, args) {
		s.batch.untimed++
		s.tally.add(&s.engine.stats, c, 0, err != nil)
	} else {
		s.account(c, args, s.lap(), err)
	}
}

// resolve finds the command that args name and checks their number.
func (s *Session) resolve(args [][]byte) (*command, error) {
	c := s.last
	if c == nil || string(args[0]) != string(s.lastName) {
		var known bool
		if c, known = findCommand(args); !known {
			return nil, errUnknown(c, args)
		}
		if c.subcommands == nil && !c.isSubcommand() {
			s.last, s.lastName = c, append(s.lastName[:0], args[0]...)
		}
	}
	s.lastRun = c
	if !c.accepts(len(args)) {
		return c, errArity(c.name)
	}
	return c, nil
}

// permit says why a command may not run now, if it may not.
func (s *Session) permit(c *command, args [][]byte) error {
	switch {
	case !s.authenticated && c.flags&noAuth == 0 && s.settings.RequirePass != "":
		return errNoAuth
	case s.transaction != nil && c.flags&noMulti != 0:
		return codedError("ERR Command not allowed inside a transaction")
	case s.onlyListens() && c.flags&whileSubscribed == 0:
		return fmt.Errorf("Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", c.name)
	}
	if s.engine.script.Load() != nil && c.flags&whileBusy == 0 {
		if err := s.awaitScript(); err != nil {
			return err
		}
	}
	if s.engine.node != nil {
		if err := s.route(c, args); err != nil {
			return err
		}
	}
	if c.flags&(write|scripted) == 0 {
		return nil
	}
	return s.makeRoom(c.flags, requestSize(args))
}

func requestSize(args [][]byte) (size int) {
	for _, arg := range args {
		size += len(arg)
	}
	return size
}

// acquire takes the locks for a command with these flags and sets its clock,
// unless the server has shut down or stopped leading its shard.
func (s *Session) acquire(locks store.Locks, f flags) error {
	s.tx.Lock(locks)
	if f&(write|scripted) != 0 && s.engine.stopping.Load() && !s.outlastShutdown(locks) {
		return errShuttingDown
	}
	if s.engine.node != nil && f&touchesData != 0 {
		if err := s.holdRole(f); err != nil {
			return err
		}
	}
	s.tx.Now = (s.batch.start.UnixNano() + int64(s.batch.elapsed)) / 1e6
	return nil
}

// call runs a handler whose locks are held, journals what it changed, and
// writes its error as the reply.
func (s *Session) call(c *command, args [][]byte) error {
	start := len(s.out.Buffer)
	err := c.run(s, args)
	if err != nil {
		s.out.Buffer = s.out.Buffer[:start]
		s.fail(err)
		s.logged = s.tx.Changes()
		return err
	}
	if c.elements == 0 {
		s.logCommand(args...)
	}
	s.batch.wrote = s.batch.wrote || c.flags&write != 0
	return nil
}

// callNested is call for a command inside a transaction or a script, which
// shares its locks and its clock reading, and sets s.atomic.
func (s *Session) callNested(c *command, args [][]byte) error {
	started := time.Since(s.batch.start)
	if c.elements > 0 {
		s.hashElements(sketch.HashRedis, args[c.elements:])
	}
	err := s.call(c, args)
	s.account(c, args, time.Since(s.batch.start)-started, err)
	return err
}

// reject answers a command that was not run; c is nil if it is unknown.
func (s *Session) reject(c *command, err error) {
	if c != nil {
		s.engine.stats.commands[c.id].rejected.Add(1)
	}
	if c != nil && c.flags&container != 0 {
		s.endTransaction()
		err = errExecAborted(err)
	} else if s.transaction != nil {
		s.transaction.aborted, s.transaction.queue = true, nil
	}
	s.fail(err)
}

func (s *Session) fail(err error) {
	text := errorText(err)
	s.engine.stats.countError(text)
	s.out.Error(text)
}

func (s *Session) hashElements(hash sketch.Hash, elements [][]byte) {
	if cap(s.hashes) < len(elements) {
		s.hashes = make([]uint64, len(elements), max(len(elements), 8))
	}
	s.hashes = s.hashes[:len(elements)]
	for i, element := range elements {
		s.hashes[i] = hash.Sum(element)
	}
}

// unlockEarly lets other clients at the keys while a handler finishes work that
// no longer needs them.
func (s *Session) unlockEarly() {
	if !s.atomic {
		s.tx.Unlock()
	}
}
