package commands

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"github.com/sketchdb/sketchdb/persistence"
)

const (
	// backupChunk is the most that one reply carries.
	backupChunk = 1 << 20
	// backupIdleLimit is how long a chunk waits to be fetched. Snapshots wait
	// for a backup, so one whose client has stalled must end.
	backupIdleLimit = 30 * time.Second
	// backupPatience is how long BACKUP NEXT waits before it replies with no
	// bytes, which tells the client that the server is alive.
	backupPatience = time.Second
	// backupPoll is how soon a backup notices a shutdown.
	backupPoll = 20 * time.Millisecond
)

var errNoBackup = errors.New("no backup is in progress on this connection; send BACKUP START")

func backupCommands() []*command {
	return []*command{
		{name: "backup", arity: -2, summary: "Streams a copy of all the data, for sketchdb backup.", subcommands: []*command{
			{name: "backup|start", arity: 2, flags: admin | noMulti, run: backupStart,
				summary: "Starts a backup on this connection."},
			{name: "backup|next", arity: 2, flags: admin | noMulti, run: backupNext,
				summary: "Returns the next bytes of the backup file, which may be none, or null at its end."},
			{name: "backup|abort", arity: 2, flags: admin | noMulti, run: backupAbort,
				summary: "Gives up this connection's backup."},
		}},
	}
}

// backupStream carries a backup file from the goroutine that writes it to the
// session that sends it, a chunk at a time.
type backupStream struct {
	ctx       context.Context
	cancel    context.CancelCauseFunc
	idleLimit time.Duration
	chunks    chan []byte
	err       error // set before chunks is closed
}

func (e *Engine) startBackup(idleLimit time.Duration) *backupStream {
	b := &backupStream{idleLimit: idleLimit, chunks: make(chan []byte)}
	b.ctx, b.cancel = context.WithCancelCause(context.Background())
	go b.run(e)
	go b.yieldToShutdown(e)
	return b
}

func (b *backupStream) run(e *Engine) {
	defer close(b.chunks)
	defer b.cancel(nil)
	defer func() {
		if cause := recover(); cause != nil {
			e.log.Error("ending a backup after a panic", "panic", cause, "stack", string(debug.Stack()))
			b.err = errors.New("internal error; see the server's log")
		}
	}()
	out := bufio.NewWriterSize(b, backupChunk)
	file := persistence.NewBackupWriter(out)
	if b.err = e.export(b.ctx, file); b.err == nil {
		b.err = file.Close()
	}
	if b.err == nil {
		b.err = out.Flush()
	}
	if b.err != nil {
		e.log.Warn("backup abandoned", "error", b.err)
	}
}

// yieldToShutdown keeps the final snapshot from waiting for a backup.
func (b *backupStream) yieldToShutdown(e *Engine) {
	for !e.stopping.Load() {
		select {
		case <-b.ctx.Done():
			return
		case <-time.After(backupPoll):
		}
	}
	b.cancel(errShuttingDown)
}

// Write returns once the session has taken p.
func (b *backupStream) Write(p []byte) (int, error) {
	select {
	case b.chunks <- bytes.Clone(p):
		return len(p), nil
	case <-b.ctx.Done():
		return 0, context.Cause(b.ctx)
	case <-time.After(b.idleLimit):
		return 0, fmt.Errorf("the client fetched nothing for %v", b.idleLimit)
	}
}

// endBackup gives up the session's backup, if it has one. It does not wait.
func (s *Session) endBackup() {
	if s.backup != nil {
		s.backup.cancel(errors.New("the client gave up"))
		s.backup = nil
	}
}

func backupStart(s *Session, _ [][]byte) error {
	if s.backup != nil {
		return errors.New("a backup is already in progress on this connection; BACKUP ABORT ends it")
	}
	if node := s.engine.node; node != nil && node.Reign() == 0 {
		return errNotLeading
	}
	s.backup = s.engine.startBackup(backupIdleLimit)
	s.out.OK()
	return nil
}

func backupNext(s *Session, _ [][]byte) error {
	b := s.backup
	if b == nil {
		return errNoBackup
	}
	select {
	case chunk, more := <-b.chunks:
		if more {
			s.out.Bulk(chunk)
			return nil
		}
		s.endBackup()
		if b.err != nil {
			return fmt.Errorf("the backup was abandoned: %w", b.err)
		}
		s.out.Null()
	case <-time.After(backupPatience):
		s.out.Bulk(nil)
	}
	return nil
}

func backupAbort(s *Session, _ [][]byte) error {
	if s.backup == nil {
		return errNoBackup
	}
	s.endBackup()
	s.out.OK()
	return nil
}

// export writes all the data. In a cluster only a leader does, and only once a
// majority has all that it wrote.
func (e *Engine) export(ctx context.Context, w io.Writer) error {
	if e.node == nil {
		return e.store.Export(ctx, w, func() {})
	}
	var reign uint64
	if err := e.store.Export(ctx, w, func() { reign = e.node.Reign() }); err != nil {
		return err
	}
	if reign == 0 {
		return errNotLeading
	}
	return e.node.Confirm(reign)
}
