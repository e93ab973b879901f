package server

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// backlogLimit is how many bytes of replies may wait for a client before
	// its commands stop being run.
	backlogLimit = 16 << 20
	// stallTimeout disconnects a client that accepts none of its replies.
	stallTimeout = time.Minute
	// writeSize is the unit in which progress is measured.
	writeSize = 256 << 10
)

// outbox writes a connection's replies in order without ever blocking the
// sender: what the socket does not take at once is queued for a goroutine.
type outbox struct {
	conn    *conn
	backlog atomic.Int64 // bytes not yet written; while above 0, drain runs
	sent    atomic.Int64 // when drain last wrote, in Unix milliseconds

	mu       sync.Mutex
	progress sync.Cond
	queue    [][]byte
}

func (o *outbox) init(c *conn) { o.conn, o.progress.L = c, &o.mu }

func (o *outbox) backedUp() bool { return o.backlog.Load() > backlogLimit }

// send writes b, or a copy of it later. fd is the socket's descriptor if the
// caller may use it, else -1.
func (o *outbox) send(b []byte, fd int) {
	if len(b) == 0 {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	idle := o.backlog.Load() == 0
	if idle && fd >= 0 {
		// On an error, drain meets it again and deals with it.
		if n, errno := writeNow(fd, b); errno == 0 {
			if b = b[n:]; len(b) == 0 {
				return
			}
		}
	}
	if last := len(o.queue) - 1; last >= 0 && len(o.queue[last])+len(b) <= writeSize {
		o.queue[last] = append(o.queue[last], b...)
	} else {
		o.queue = append(o.queue, bytes.Clone(b))
	}
	o.backlog.Add(int64(len(b)))
	if idle {
		go o.drain()
	}
}

func (o *outbox) drain() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queue) > 0 {
		b := o.queue[0]
		if len(b) > writeSize {
			b, o.queue[0] = b[:writeSize], b[writeSize:]
		} else {
			o.queue[0], o.queue = nil, o.queue[1:]
		}
		o.mu.Unlock()
		o.write(b)
		o.sent.Store(time.Now().UnixMilli())
		o.mu.Lock()
		wasBackedUp := o.backedUp()
		if o.backlog.Add(-int64(len(b))); wasBackedUp && !o.backedUp() {
			o.conn.Wake()
		}
		o.progress.Broadcast()
	}
}

// write discards b once the connection has been killed.
func (o *outbox) write(b []byte) {
	c := o.conn
	// Checking after the deadline is set keeps it from undoing a Kill.
	if c.socket.SetWriteDeadline(time.Now().Add(stallTimeout)) != nil || c.killed.Load() {
		return
	}
	if _, err := c.socket.Write(b); err != nil {
		if errors.Is(err, os.ErrDeadlineExceeded) && !c.killed.Load() {
			c.server.log.Warn("Closing a client that does not read its replies", "client", c.socket.RemoteAddr().String())
		}
		c.Kill()
	}
}

// wait returns once at most limit bytes are unwritten, and reports whether the
// connection is still alive.
func (o *outbox) wait(limit int64) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.backlog.Load() > limit {
		o.progress.Wait()
	}
	return !o.conn.killed.Load()
}
