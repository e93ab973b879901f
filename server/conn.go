package server

import (
	"errors"
	"io"
	"net"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/resp"
)

const (
	// flushSize is how many bytes of replies may gather within one batch.
	flushSize = 64 << 10
	// readAhead is how much is read from a client whose replies are backed up.
	// Many clients write a whole pipeline before they read anything, and would
	// wait for ever if the server stopped reading too.
	readAhead = 64 << 20
	// strangerBacklog is all that is held for a client with no password.
	strangerBacklog = 1 << 20
	// recheckDelay: see readable.
	recheckDelay = 50 * time.Millisecond
)

// errFinished ends a connection whose replies should still be delivered.
var errFinished = errors.New("no more commands are accepted")

var longAgo = time.Unix(1, 0)

// conn is one client. Its own goroutine calls everything but the methods of commands.Client.
type conn struct {
	server  *Server
	socket  net.Conn
	session *commands.Session
	in      resp.Reader
	out     outbox

	fd         int  // valid inside readable; otherwise -1
	rechecking bool // a read deadline is set
	err        error

	killed atomic.Bool
	mu     sync.Mutex // orders changes to the read deadline
	woken  bool
}

func newConn(s *Server, socket net.Conn) *conn {
	c := &conn{server: s, socket: socket, fd: -1}
	c.out.init(c)
	return c
}

// Addresses implements commands.Client.
func (c *conn) Addresses() (remote, local net.Addr) {
	return c.socket.RemoteAddr(), c.socket.LocalAddr()
}

// Kill implements commands.Client. It never blocks, as closing the socket may.
func (c *conn) Kill() {
	c.killed.Store(true)
	_ = c.socket.SetWriteDeadline(longAgo) // fails only if already closed
	c.Wake()
}

// Wake implements commands.Client: it interrupts the wait for input.
func (c *conn) Wake() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.woken = true
	_ = c.socket.SetReadDeadline(longAgo)
}

// LastSent implements commands.Client.
func (c *conn) LastSent() time.Time { return time.UnixMilli(c.out.sent.Load()) }

func (c *conn) setReadDeadline(t time.Time, awake bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.woken = c.woken && !awake; !c.woken {
		_ = c.socket.SetReadDeadline(t)
	}
}

func (c *conn) serve() {
	c.session = c.server.engine.Connect(c)
	defer c.session.Close()
	defer func() {
		if cause := recover(); cause != nil {
			c.server.log.Error("Closing a connection after a panic", "panic", cause, "stack", string(debug.Stack()))
			c.Kill()
		}
	}()

	err := c.read()
	for errors.Is(err, os.ErrDeadlineExceeded) {
		c.rechecking = false
		c.setReadDeadline(time.Time{}, true)
		if err = c.execute(); err == nil {
			err = c.read()
		}
	}
	if errors.Is(err, io.EOF) {
		// The client may have closed only its own half.
		for c.out.wait(backlogLimit) && c.execute() == nil && c.out.backedUp() {
		}
	}
	if c.out.wait(0) && errors.Is(err, errFinished) {
		c.linger()
	}
}

// linger discards input for a moment. Closing a socket with bytes unread
// resets it, which can destroy the last reply before the client reads it.
func (c *conn) linger() {
	if half, ok := c.socket.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		c.setReadDeadline(time.Now().Add(250*time.Millisecond), !c.killed.Load())
		_, _ = io.Copy(io.Discard, c.socket)
	}
}

// read serves input until there is an error, which a wake also causes.
func (c *conn) read() error {
	if socket, ok := c.socket.(syscall.Conn); ok {
		raw, err := socket.SyscallConn()
		if err == nil {
			c.err = nil
			err = raw.Read(c.readable)
			c.fd = -1
		}
		return errors.Join(err, c.err)
	}
	for {
		n, err := c.socket.Read(c.in.Space())
		c.in.Filled(n)
		if err := c.execute(); err != nil {
			return err
		}
		if err != nil {
			return err
		}
	}
}

// readable runs each time the poller says that input has arrived, and returns
// true to stop.
//
// net.Conn.Read would learn that the socket is empty from a failed read before
// each wait: a third of the system calls of a client that does not pipeline. A
// short read says as much, except that it hides a hang-up that came with the
// data, so a deadline makes the connection look once more a little later.
func (c *conn) readable(fd uintptr) bool {
	c.fd = int(fd)
	for {
		space := c.in.Space()
		n, errno := readNow(c.fd, space)
		switch {
		case errno == syscall.EINTR:
			continue
		case errno == syscall.EAGAIN:
			return false
		case errno != 0:
			c.err = errno
		case n == 0:
			c.err = io.EOF
		default:
			c.in.Filled(n)
			c.err = c.execute()
		}
		if c.err != nil {
			return true
		}
		if n < len(space) {
			if !c.rechecking {
				c.rechecking = true
				c.setReadDeadline(time.Now().Add(recheckDelay), false)
			}
			return false
		}
	}
}

// execute runs the complete commands received and sends their replies. It
// leaves some for later if the client is not reading; the outbox then wakes
// the connection once it has drained.
func (c *conn) execute() error {
	for !c.killed.Load() {
		if c.out.backlog.Load() > strangerBacklog && !c.session.Trusted() {
			break
		}
		if c.out.backedUp() {
			if c.in.Buffered() < readAhead {
				return nil
			}
			c.out.wait(backlogLimit)
			continue
		}
		more := c.session.Run(&c.in, flushSize)
		c.out.send(c.session.Replies(), c.fd)
		if c.session.Finished() {
			return errFinished
		}
		if !more {
			return nil
		}
	}
	c.Kill()
	return net.ErrClosed
}
