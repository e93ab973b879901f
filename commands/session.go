package commands

import (
	"net"
	"time"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/resp"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

const (
	// lockLease is how long a run of pipelined commands on the same keys may
	// keep their locks.
	lockLease = time.Millisecond
	// keptScratch is the largest buffer, in elements, that a session reuses.
	keptScratch = 256 << 10
)

// Client is a session's connection. Any goroutine may call its methods.
type Client interface {
	Addresses() (remote, local net.Addr)
	// Kill makes the connection close soon. It does not block.
	Kill()
}

// Session is the state of one client. One goroutine at a time may use it.
type Session struct {
	engine        *Engine
	client        Client
	settings      *config.Settings // as of this batch
	tx            *store.Tx
	out           resp.Writer
	finished      bool
	authenticated bool
	// atomic is set while commands run inside a larger whole, which holds the
	// locks for them.
	atomic bool
	backup *backupStream

	identity
	tally tally

	batch batch

	// The last command, which in a pipeline is usually the next one too.
	last     *command
	lastName []byte

	hashes []uint64 // of the current command's elements, with Redis's hash

	operation []byte // scratch for the journal
	logged    int64  // the transaction's changes that the journal accounts for
	safe      uint64 // a journal position known to be committed
}

// batch is the commands that arrived together.
type batch struct {
	// It reads the wall clock once, and the monotonic clock once a command.
	start             time.Time
	elapsed, leaseEnd time.Duration

	commands int
	wrote    bool // some reply acknowledges a write
}

// Connect returns a session for a new client. The caller must Close it.
func (e *Engine) Connect(client Client) *Session {
	s := &Session{engine: e, client: client, tx: e.store.NewTx(), authenticated: e.settings.Get().RequirePass == ""}
	e.clients.add(s)
	return s
}

// Close forgets the session.
func (s *Session) Close() {
	s.endBackup()
	s.engine.clients.remove(s)
}

// Finished reports whether the connection should close after its replies.
func (s *Session) Finished() bool { return s.finished }

// Replies returns the replies of the last Run, valid until the next.
func (s *Session) Replies() []byte {
	replies := s.out.Buffer
	if s.out.Buffer = replies[:0]; cap(replies) > keptScratch {
		s.out.Buffer = nil
	}
	return replies
}

// Run executes the complete commands in a reader as one batch. It stops early
// and returns true once the replies pass limit bytes. It holds no lock when it
// returns, even by a panic.
func (s *Session) Run(in *resp.Reader, limit int) (more bool) {
	s.beginBatch()
	defer s.endBatch()
	for !s.finished {
		if len(s.out.Buffer) > limit {
			return true
		}
		limits := s.limits()
		args, err := in.Next(&limits)
		if err != nil {
			s.fail(err)
			s.finished = true
		}
		if args == nil {
			break
		}
		s.execute(args)
	}
	return false
}

func (s *Session) beginBatch() {
	s.busy.Store(true)
	s.settings = s.engine.settings.Get()
	s.batch = batch{start: time.Now(), leaseEnd: lockLease}
}

func (s *Session) endBatch() {
	s.tx.Unlock()
	s.awaitJournal()
	s.tally.flush(&s.engine.stats)
	s.publish()
	s.busy.Store(false)
	if cap(s.hashes) > keptScratch {
		s.hashes = nil
	}
}

func (s *Session) execute(args [][]byte) {
	s.batch.commands++
	c, err := s.resolve(args)
	if err == nil {
		err = s.permit(c, args)
	}
	if err != nil {
		s.reject(c, err)
		return
	}
	if c.elements > 0 {
		s.hashElements(sketch.HashRedis, args[c.elements:])
	}
	locks := c.locks(args)
	s.tx.Lock(locks)
	if c.flags&write != 0 && s.engine.stopping.Load() && !s.outlastShutdown(locks) {
		return
	}
	s.tx.Now = (s.batch.start.UnixNano() + int64(s.batch.elapsed)) / 1e6

	err = s.call(c, args)

	started := s.batch.elapsed
	s.batch.elapsed = time.Since(s.batch.start)
	s.tally.add(&s.engine.stats, c, s.batch.elapsed-started, err != nil)
	if s.batch.elapsed > s.batch.leaseEnd {
		s.tx.Unlock()
		s.batch.leaseEnd = s.batch.elapsed + lockLease
	}
}

// permit says why a command may not run now, if it may not.
func (s *Session) permit(c *command, args [][]byte) error {
	if !s.authenticated && c.flags&noAuth == 0 && s.settings.RequirePass != "" {
		return errNoAuth
	}
	if c.flags&write != 0 {
		return s.admit(args)
	}
	return nil
}

// call runs a handler whose locks are held, and writes its error as the reply.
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

// reject answers a command that was not run; c is nil if it is unknown.
func (s *Session) reject(c *command, err error) {
	if c != nil {
		s.engine.stats.commands[c.id].rejected.Add(1)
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
