// Package remote is the RESP2 client that the command-line tools share. One
// goroutine at a time may use a Conn, though any may close it. No error holds
// a password.
package remote

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
)

const bufferSize = 64 << 10

// Conn is a connection to SketchDB or Redis. After any error but an Error, it
// is good only for closing.
type Conn struct {
	socket net.Conn
	in     *bufio.Reader
	out    *bufio.Writer
}

// Dial connects, authenticates and selects the database that o names. ctx
// bounds only that.
func Dial(ctx context.Context, o *Options) (*Conn, error) {
	e, err := parseAddress(o.Addr)
	if err != nil {
		return nil, err
	}
	config, err := o.tlsConfig(e)
	if err != nil {
		return nil, err
	}
	dialer := &net.Dialer{Timeout: o.Timeout}
	dial := dialer.DialContext
	if config != nil {
		dial = (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext
	}
	socket, err := dial(ctx, e.network, e.address)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w", e.address, err)
	}
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	timed := timedSocket{socket, o.Timeout}
	c := &Conn{socket, bufio.NewReaderSize(timed, bufferSize), bufio.NewWriterSize(timed, bufferSize)}
	if err = c.authenticate(e.user, cmp.Or(o.Password, e.password), o.FallbackPassword); err == nil && e.db != 0 {
		_, err = c.Do("SELECT", strconv.Itoa(e.db))
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("%s: %w", e.address, err)
	}
	return c, nil
}

func (c *Conn) authenticate(user, given, fallback string) error {
	password := cmp.Or(given, fallback)
	if password == "" {
		return nil
	}
	args := []string{"AUTH", password}
	if user != "" {
		args = []string{"AUTH", user, password}
	}
	_, err := c.Do(args...)
	refusal, refused := errors.AsType[Error](err)
	switch {
	case !refused:
		return err
	case given == "" && refusal.Code() == "ERR":
		return nil // if the server does want a password, the next command says so
	case strings.Contains(string(refusal), "unknown command"):
		return Error("ERR the server does not know AUTH") // its own words quote the arguments
	}
	return refusal
}

// Close closes the connection, and interrupts a call that waits on it.
func (c *Conn) Close() error { return c.socket.Close() }

// Send queues a command. Each needs a Receive, which also reports a failure to
// send. Keep a pipeline within a few megabytes: a server may stop reading from
// a client that takes no replies.
func (c *Conn) Send(args ...string) {
	c.header('*', len(args))
	for _, arg := range args {
		c.header('$', len(arg))
		_, _ = c.out.WriteString(arg) // Flush returns the first error
		_, _ = c.out.WriteString("\r\n")
	}
}

func (c *Conn) header(kind byte, n int) {
	_, _ = c.out.Write(append(strconv.AppendInt(append(c.out.AvailableBuffer(), kind), int64(n), 10), "\r\n"...))
}

// Receive sends what is queued and returns the next reply. An error reply is
// returned as an Error.
func (c *Conn) Receive() (Reply, error) {
	if err := c.out.Flush(); err != nil {
		return Reply{}, err
	}
	reply, err := readReply(c.in, 0)
	if err == nil && reply.Err != nil {
		return Reply{}, reply.Err
	}
	return reply, err
}

// Do is Send and Receive, for when no other reply is due.
func (c *Conn) Do(args ...string) (Reply, error) {
	c.Send(args...)
	return c.Receive()
}

// timedSocket limits each wait rather than a whole exchange, which may be large.
type timedSocket struct {
	socket  net.Conn
	timeout time.Duration
}

func (t timedSocket) extend() {
	if t.timeout > 0 {
		_ = t.socket.SetDeadline(time.Now().Add(t.timeout)) // fails only if closed, as the transfer will
	}
}

func (t timedSocket) Read(p []byte) (int, error) {
	t.extend()
	return t.socket.Read(p)
}

func (t timedSocket) Write(p []byte) (int, error) {
	t.extend()
	return t.socket.Write(p)
}
