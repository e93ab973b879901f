package harness

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Reply is one RESP2 or RESP3 value with its wire type kept.
type Reply struct {
	Type  byte    // the type's first byte on the wire, such as '+' or '%'
	Null  bool    // "$-1", "*-1" or "_"
	Text  string  // the content of every type but aggregates
	Int   int64   // the value of an integer
	Elems []Reply // of an aggregate; a map's keys and values alternate
}

// IsError reports whether the reply is a simple or a bulk error.
func (r Reply) IsError() bool { return r.Type == '-' || r.Type == '!' }

// IsAggregate reports whether the reply holds other replies.
func (r Reply) IsAggregate() bool { return !r.Null && strings.IndexByte("*%~>", r.Type) >= 0 }

// Map reads a RESP3 map, or the flat array that stands for one in RESP2.
func (r Reply) Map() map[string]Reply {
	m := make(map[string]Reply, len(r.Elems)/2)
	for i := 0; i+1 < len(r.Elems); i += 2 {
		m[r.Elems[i].Text] = r.Elems[i+1]
	}
	return m
}

// String renders the reply so that two are equal only if their strings are:
// +OK, :1, $"text", $nil, *[:1 :2].
func (r Reply) String() string {
	switch {
	case r.Null:
		return string(r.Type) + "nil"
	case r.IsAggregate():
		parts := make([]string, len(r.Elems))
		for i, e := range r.Elems {
			parts[i] = e.String()
		}
		return string(r.Type) + "[" + strings.Join(parts, " ") + "]"
	case r.Type == '$' || r.Type == '=' || r.Type == '!':
		return string(r.Type) + strconv.Quote(r.Text)
	}
	return string(r.Type) + r.Text
}

func readReply(in *bufio.Reader) (Reply, error) {
	line, err := in.ReadString('\n')
	if err != nil {
		if line != "" {
			err = fmt.Errorf("reply cut short at %q: %w", line, io.ErrUnexpectedEOF)
		}
		return Reply{}, err
	}
	if len(line) < 3 || line[len(line)-2] != '\r' {
		return Reply{}, fmt.Errorf("malformed reply %q", line)
	}
	r, body := Reply{Type: line[0]}, line[1:len(line)-2]
	switch r.Type {
	case '+', '-', ',', '#', '(':
		r.Text = body
		return r, nil
	case '_':
		r.Null = true
		return r, nil
	case ':':
		r.Text = body
		r.Int, err = strconv.ParseInt(body, 10, 64)
		return r, err
	}

	n, err := strconv.Atoi(body)
	if err != nil || n < -1 || strings.IndexByte("$=!*%~>", r.Type) < 0 {
		return r, fmt.Errorf("malformed reply %q", line)
	}
	if r.Null = n == -1; r.Null {
		return r, nil
	}
	if !r.IsAggregate() {
		buf := make([]byte, n+2)
		if _, err := io.ReadFull(in, buf); err != nil {
			return r, err
		}
		if string(buf[n:]) != "\r\n" {
			return r, fmt.Errorf("string of %d bytes ends in %q", n, buf[n:])
		}
		r.Text = string(buf[:n])
		return r, nil
	}
	if r.Type == '%' {
		n *= 2
	}
	r.Elems = make([]Reply, n)
	for i := range r.Elems {
		if r.Elems[i], err = readReply(in); err != nil {
			return r, err
		}
	}
	return r, nil
}
