package remote

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
)

const maxDepth = 32

var (
	errProtocol = errors.New("the reply is not RESP2; is this the right port, and does it need --tls?")
	// errHungUp is not io.EOF, which a caller could take for the end of its data.
	errHungUp = errors.New("the server closed the connection")
)

// Error is an error reply. The connection is still good after one.
type Error string

func (e Error) Error() string { return string(e) }

// Code returns the first word, such as NOAUTH.
func (e Error) Code() string {
	code, _, _ := strings.Cut(string(e), " ")
	return code
}

// LeaderChanged reports whether the refusal comes of a change of leader in a cluster.
func (e Error) LeaderChanged() bool {
	return slices.Contains([]string{"MOVED", "CLUSTERDOWN", "TRYAGAIN", "UNCERTAIN"}, e.Code())
}

// Reply is one RESP2 value. It owns its memory.
type Reply struct {
	Bytes []byte // of a simple or a bulk string
	Int   int64
	Elems []Reply
	Null  bool
	Err   error // an Error inside an array
}

// readReply takes memory as bytes arrive, never on a header's word.
func readReply(in *bufio.Reader, depth int) (reply Reply, err error) {
	line, err := in.ReadSlice('\n')
	if err != nil {
		return Reply{}, readError(err)
	}
	line, ended := bytes.CutSuffix(line, []byte("\r\n"))
	if !ended || len(line) == 0 || depth > maxDepth {
		return Reply{}, errProtocol
	}
	kind, text := line[0], string(line[1:])
	switch kind {
	case '+':
		return Reply{Bytes: []byte(text)}, nil
	case '-':
		return Reply{Err: Error(text)}, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	switch {
	case err == nil && kind == ':':
		reply.Int = n
	case err != nil || n < -1 || kind != '$' && kind != '*':
		err = errProtocol
	case n == -1:
		reply.Null = true
	case kind == '$':
		reply.Bytes, err = readBulk(in, int(n))
	default:
		for ; n > 0 && err == nil; n-- {
			var element Reply
			element, err = readReply(in, depth+1)
			reply.Elems = append(reply.Elems, element)
		}
	}
	return reply, err
}

func readBulk(in *bufio.Reader, length int) (b []byte, err error) {
	for len(b) < length && err == nil {
		have := len(b)
		more := min(length-have, max(3*have, bufferSize))
		b = slices.Grow(b, more)[:have+more]
		_, err = io.ReadFull(in, b[have:])
	}
	var end [2]byte
	if err == nil {
		_, err = io.ReadFull(in, end[:])
	}
	if err == nil && string(end[:]) != "\r\n" {
		err = errProtocol
	}
	return b, readError(err)
}

func readError(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errHungUp
	case errors.Is(err, bufio.ErrBufferFull):
		return errProtocol
	}
	return err
}
