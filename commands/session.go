package commands

import (
	"net"
	"time"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/resp"
	"github.com/sketchdb/sketchdb/store"
)

// keptScratch is the largest buffer, in elements, that a session reuses.
const keptScratch = 256 << 10

// Client is a session's connection. Any goroutine may call its methods.
type Client interface {
	Addresses() (remote, local net.Addr)
	// Kill makes the connection close soon. It does not block.
	Kill()
	// Wake makes the connection call Run soon, even with no input.
	Wake()
	// LastSent returns when the client last took replies that had to wait for it.
	LastSent() time.Time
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

	transaction *transaction // nil outside MULTI
	watch       store.Watch
	subscriber

	// In a cluster:
	peer        bool     // the client is another node
	staleReads  bool     // a follower may serve reads
	relays      bool     // see RelayReads
	needsLeader bool     // the present command reads keys, and may not lag
	spanning    bool     // the present command needs other shards
	broadcasts  [][]byte // for the other nodes, once the batch is safe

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
	// It reads the wall clock once, and the monotonic clock at each lap.
	start             time.Time
	elapsed, leaseEnd time.Duration
	untimed           int // commands since the last lap

	reign      uint64    // of this node as leader, if the replies depend on it
	unsent     []message // for this node's subscribers, once that reign is confirmed
	input      *resp.Reader
	commands   int
	prefetched int  // the last command that prefetchRun has seen to
	wrote      bool // some reply acknowledges a write
}

// Connect returns a session for a new client. The caller must Close it.
func (e *Engine) Connect(client Client) *Session {
	s := &Session{engine: e, client: client, tx: e.store.NewTx(), authenticated: e.settings.Get().RequirePass == ""}
	e.clients.add(s)
	return s
}

// Close forgets the session.
func (s *Session) Close() {
	s.engine.clients.remove(s)
	s.release()
	s.tx.Unlock()
}

// release gives up all that the session has begun.
func (s *Session) release() {
	s.endBackup()
	s.engine.broker.unsubscribeAll(s)
	s.endTransaction()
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
	s.batch.input = in
	defer s.endBatch()
	for !s.finished {
		if len(s.out.Buffer) > limit {
			return true
		}
		s.writeMail()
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
	s.endRun()
	s.tx.Unlock()
	if s.engine.node != nil {
		s.awaitMajority()
	} else {
		s.awaitJournal()
	}
	s.tally.flush(&s.engine.stats)
	s.publish()
	s.busy.Store(false)
	if cap(s.hashes) > keptScratch {
		s.hashes = nil
	}
}
