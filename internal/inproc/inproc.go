// Package inproc is a client inside the server's own process. Its commands pass
// through the same checks and handlers as any other client's.
package inproc

import (
	"bytes"
	"math"
	"net"
	"time"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/resp"
)

// Client is one session. One goroutine at a time may use it.
type Client struct {
	session *commands.Session
	pending resp.Writer
}

// origin is both ends of a connection that has no socket.
type origin string

func (o origin) Network() string                     { return "inproc" }
func (o origin) String() string                      { return string(o) }
func (o origin) Addresses() (remote, local net.Addr) { return o, o }
func (origin) Kill()                                 {}
func (origin) Wake()                                 {}
func (origin) LastSent() time.Time                   { return time.Time{} }

// Connect opens a session, which CLIENT LIST shows as coming from an address.
// The caller must Close it.
func Connect(engine *commands.Engine, from string) *Client {
	session := engine.Connect(origin(from))
	session.RelayReads()
	return &Client{session: session}
}

// ConnectTrusted is Connect for a caller that needs no password.
func ConnectTrusted(engine *commands.Engine, settings *config.Live, from string) *Client {
	c := Connect(engine, from)
	if password := settings.Get().RequirePass; password != "" {
		c.Do("AUTH", password)
	}
	return c
}

// Close ends the session.
func (c *Client) Close() { c.session.Close() }

// Send adds a command to the next Flush.
func (c *Client) Send(args ...string) { c.pending.Strings(args) }

// Flush runs the commands sent, and returns their replies in RESP2.
func (c *Client) Flush() []byte {
	in := resp.NewReader(c.pending.Buffer)
	c.session.Run(&in, math.MaxInt)
	c.pending.Buffer = c.pending.Buffer[:0]
	return bytes.Clone(c.session.Replies())
}

// Do runs one command.
func (c *Client) Do(args ...string) []byte {
	c.Send(args...)
	return c.Flush()
}
