package harness

import (
	"bufio"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
)

// Client is a bare RESP connection. It reads RESP2 and RESP3 alike, so sending
// HELLO 3 is all it takes to switch.
type Client struct {
	conn    net.Conn
	in      *bufio.Reader
	out     []byte
	pending int
}

// Dial connects to a server.
func Dial(addr string) (*Client, error) {
	conn, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		return nil, err
	}
	return NewClient(conn), nil
}

// NewClient takes over a TCP, TLS or Unix connection.
func NewClient(conn net.Conn) *Client {
	return &Client{conn: conn, in: bufio.NewReaderSize(conn, 64<<10)}
}

// Close closes the connection.
func (c *Client) Close() error { return c.conn.Close() }

// CloseWrite closes the sending half and leaves replies readable.
func (c *Client) CloseWrite() error { return c.conn.(interface{ CloseWrite() error }).CloseWrite() }

// AppendCommand appends a command's RESP frame to buf.
func AppendCommand(buf []byte, args ...string) []byte {
	buf = append(strconv.AppendInt(append(buf, '*'), int64(len(args)), 10), "\r\n"...)
	for _, a := range args {
		buf = append(strconv.AppendInt(append(buf, '$'), int64(len(a)), 10), "\r\n"...)
		buf = append(append(buf, a...), "\r\n"...)
	}
	return buf
}

// Write sends bytes as they are.
func (c *Client) Write(p []byte) (int, error) {
	if err := c.conn.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return 0, err
	}
	return c.conn.Write(p)
}

// Read reads one reply. It returns io.EOF if the server has closed the connection.
func (c *Client) Read() (Reply, error) {
	if err := c.conn.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return Reply{}, err
	}
	return readReply(c.in)
}

// Queue adds a command to the pipeline that Flush sends.
func (c *Client) Queue(args ...string) {
	c.out = AppendCommand(c.out, args...)
	c.pending++
}

// Queued returns the size of the pipeline in bytes.
func (c *Client) Queued() int { return len(c.out) }

// Flush writes the whole pipeline and then reads its replies. An error reply is
// a reply; the error returned is the connection's.
func (c *Client) Flush() ([]Reply, error) {
	replies := make([]Reply, c.pending)
	_, err := c.Write(c.out)
	c.out, c.pending = c.out[:0], 0
	for i := 0; i < len(replies) && err == nil; i++ {
		replies[i], err = c.Read()
	}
	return replies, err
}

// FlushOK is Flush for commands that must succeed: an error reply is an error.
func (c *Client) FlushOK() ([]Reply, error) {
	replies, err := c.Flush()
	for i, r := range replies {
		if r.IsError() {
			return replies, fmt.Errorf("command %d of %d: %s", i+1, len(replies), r.Text)
		}
	}
	return replies, err
}

// Do sends a command, after any that are queued, and returns its reply.
func (c *Client) Do(args ...string) (Reply, error) {
	c.Queue(args...)
	replies, err := c.Flush()
	return replies[len(replies)-1], err
}

// Info returns the fields of one section of INFO.
func (c *Client) Info(section string) (map[string]string, error) {
	r, err := c.Do("INFO", section)
	if err != nil {
		return nil, err
	}
	if r.IsError() {
		return nil, fmt.Errorf("INFO %s: %s", section, r.Text)
	}
	fields := map[string]string{}
	for line := range strings.SplitSeq(r.Text, "\r\n") {
		if name, value, ok := strings.Cut(line, ":"); ok {
			fields[name] = value
		}
	}
	return fields, nil
}
