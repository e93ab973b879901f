// Package resp frames requests and writes replies in the Redis protocol.
//
// Replies go through redcon's Append functions. Requests are framed here:
// input has to be bounded, and resumed rather than rescanned, before redcon's
// parser may see it, and that pass already yields the arguments.
package resp

import (
	"bytes"
	"fmt"
)

// Limits bound one request.
type Limits struct {
	Argument, Request int // in bytes
	// Stranger adds the limits of a client that has yet to authenticate.
	Stranger bool
}

const (
	maxLine           = 64 << 10
	maxArguments      = 1<<31 - 1
	strangerArguments = 10
	strangerArgument  = 16 << 10

	// argumentCost counts toward the request limit, since an argument of no
	// bytes still takes a slice header.
	argumentCost = 24

	firstBuffer  = 4 << 10
	steadyBuffer = 64 << 10 // a busy client's buffer grows to this
	keptBuffer   = 1 << 20  // a larger one is dropped once empty
)

// protocolError is input that cannot be framed. Nothing after it can be read.
type protocolError string

func (e protocolError) Error() string { return "Protocol error: " + string(e) }

// Reader cuts a client's bytes into commands. The zero value is ready.
type Reader struct {
	buffer       []byte
	start, end   int // the unread bytes
	args, peeked [][]byte

	// How far an incomplete command has been checked, so that each byte is
	// looked at twice at most however it arrives.
	checked, missing int
}

// NewReader returns a reader of the commands in b, which it may change.
func NewReader(b []byte) Reader { return Reader{buffer: b, end: len(b)} }

// Buffered returns the number of bytes received and not yet returned by Next.
func (r *Reader) Buffered() int { return r.end - r.start }

// Space returns where to put the next bytes. It invalidates the last command.
func (r *Reader) Space() []byte {
	size, unread := len(r.buffer), r.Buffered()
	wasFull := r.end == size
	switch {
	case size == 0:
		size = firstBuffer
	case unread == 0 && size > keptBuffer:
		size, r.args, r.peeked = steadyBuffer, nil, nil
	case wasFull && (size < steadyBuffer || unread > size/2):
		size *= 2
	case !wasFull && unread > steadyBuffer/4:
		return r.buffer[r.end:] // moving it on every read would be quadratic
	}
	from := r.buffer[r.start:r.end]
	if size != len(r.buffer) {
		r.buffer = make([]byte, size)
		clear(r.args[:cap(r.args)])
		clear(r.peeked[:cap(r.peeked)])
	}
	r.start, r.end = 0, copy(r.buffer, from)
	return r.buffer[r.end:]
}

// Filled records that n bytes were put in Space.
func (r *Reader) Filled(n int) { r.end += n }

// Next returns the next command, or nil if more bytes are needed. The
// arguments point into the buffer and are valid until Next or Space.
func (r *Reader) Next(limits *Limits) ([][]byte, error) {
	for r.start < r.end {
		in := r.buffer[r.start:r.end]
		r.args = r.args[:0]
		var size int
		var err error
		if in[0] == '*' {
			size, err = r.array(in, limits)
		} else {
			size, err = r.inline(in, limits)
		}
		if size == 0 {
			return nil, err
		}
		if r.start += size; len(r.args) > 0 {
			return r.args, nil
		}
	}
	return nil, nil
}

// Peek passes f the commands that Next will return, for as long as they are whole
// arrays and f returns true. The last command stays valid.
func (r *Reader) Peek(limits *Limits, f func(args [][]byte) bool) {
	ahead := Reader{args: r.peeked}
	for in := r.buffer[r.start:r.end]; len(in) > 0 && in[0] == '*'; {
		ahead.args = ahead.args[:0]
		size, _ := ahead.array(in, limits) // Next will report it
		if in = in[size:]; size == 0 || !f(ahead.args) {
			break
		}
	}
	r.peeked = ahead.args
}

// array frames an array of bulk strings, and returns its size or 0.
func (r *Reader) array(in []byte, limits *Limits) (int, error) {
	count, first := header(in, 0)
	switch {
	case first == incomplete:
		return 0, nil
	case first == invalid || count > maxArguments:
		return 0, protocolError("invalid multibulk length")
	case limits.Stranger && count > strangerArguments:
		return 0, protocolError("unauthenticated multibulk length")
	case count <= 0:
		return first, nil
	}
	room := limits.Request - count*argumentCost
	if room < 0 {
		return 0, limits.tooLarge()
	}
	if r.checked > 0 {
		if size, err := r.bulks(in, r.checked, r.missing, room, limits, false); size == 0 {
			return 0, err
		}
		r.checked = 0
		if count > cap(r.args) {
			r.args = make([][]byte, 0, count)
		}
	}
	return r.bulks(in, first, count, room, limits, true)
}

// bulks frames count bulk strings from in[at], which must end within room.
func (r *Reader) bulks(in []byte, at, count, room int, limits *Limits, keep bool) (int, error) {
	args, longest := r.args, limits.Argument
	if limits.Stranger {
		longest = strangerArgument
	}
	for ; count > 0 && at < len(in); count-- {
		if in[at] != '$' {
			return 0, protocolError(fmt.Sprintf("expected '$', got '%c'", in[at]))
		}
		length, body := shortHeader(in[at:]), at+4
		if length >= 10 {
			body++
		} else if length < 0 {
			length, body = header(in, at)
		}
		if body == incomplete {
			break
		}
		end := body + length
		if body == invalid || uint(length) > uint(longest) || end > room {
			return 0, bulkError(length, body, limits)
		}
		if end+2 > len(in) {
			break
		}
		if in[end] != '\r' || in[end+1] != '\n' {
			return 0, protocolError("bulk string is longer than its stated length")
		}
		if keep {
			args = append(args, in[body:end:end])
		}
		at = end + 2
	}
	if r.args = args; count > 0 {
		r.checked, r.missing = at, count
		return 0, nil
	}
	return at, nil
}

func bulkError(length, body int, limits *Limits) error {
	switch {
	case body == invalid || length < 0 || length > limits.Argument:
		return protocolError("invalid bulk length")
	case limits.Stranger && length > strangerArgument:
		return protocolError("unauthenticated bulk length")
	}
	return limits.tooLarge()
}

func (l *Limits) tooLarge() error {
	return protocolError(fmt.Sprintf("request is larger than %d bytes", l.Request))
}

// inline frames a command typed as one line, and returns its size or 0.
func (r *Reader) inline(in []byte, limits *Limits) (int, error) {
	in = in[:min(len(in), maxLine+2)]
	end := bytes.IndexByte(in[r.checked:], '\n')
	if end < 0 {
		if r.checked = len(in); len(in) > maxLine+1 {
			return 0, protocolError("too big inline request")
		}
		return 0, nil
	}
	end, r.checked = end+r.checked, 0
	var ok bool
	if r.args, ok = SplitLine(r.args, in[:end]); !ok {
		return 0, protocolError("unbalanced quotes in request")
	}
	if limits.Stranger && len(r.args) > strangerArguments {
		return 0, protocolError("unauthenticated multibulk length")
	}
	for _, arg := range r.args {
		if limits.Stranger && len(arg) > strangerArgument {
			return 0, protocolError("unauthenticated bulk length")
		}
	}
	return end + 1, nil
}
