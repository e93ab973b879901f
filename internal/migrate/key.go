package migrate

import (
	"errors"
	"strconv"
	"time"

	"github.com/sketchdb/sketchdb/internal/hyll"
	"github.com/sketchdb/sketchdb/internal/remote"
)

const (
	pieceItems = 512
	vanished   = "it expired or was deleted before it was read"
)

// kinds gives the commands that read and write each type that SketchDB has.
var kinds = map[string]struct{ read, write string }{
	"string": {"GET", "SET"},
	"list":   {"LRANGE", "RPUSH"},
	"hash":   {"HSCAN", "HSET"},
	"set":    {"SSCAN", "SADD"},
	"zset":   {"ZSCAN", "ZADD"},
}

// key is a key of the source.
type key struct {
	name, kind string
	ttl        int64 // milliseconds after seen, as PTTL gives it
	seen       time.Time
	sketch     bool // a valid HyperLogLog; known once it has been read

	to      *server // of the target
	staging string  // the name under which it is built there
}

// read returns the command for the piece at a cursor. "0" is the first.
func (k *key) read(cursor string) command {
	switch read := kinds[k.kind].read; k.kind {
	case "string":
		return command{read, k.name}
	case "list":
		from, _ := strconv.Atoi(cursor)
		return command{read, k.name, cursor, strconv.Itoa(from + pieceItems - 1)}
	default:
		return command{read, k.name, cursor, "COUNT", strconv.Itoa(pieceItems)}
	}
}

// write turns the reply to read into a command that stages the piece, or
// nil if it is empty. The next cursor is "0" after the last piece.
func (k *key) write(cursor string, reply remote.Reply) (write command, next string) {
	var items []string
	switch next = "0"; k.kind {
	case "string":
		if !reply.Null {
			items, k.sketch = []string{string(reply.Bytes)}, isSketch(reply.Bytes)
		}
	case "list":
		if items = texts(reply); len(items) == pieceItems {
			from, _ := strconv.Atoi(cursor)
			next = strconv.Itoa(from + pieceItems)
		}
	default:
		next, items = page(reply)
	}
	if len(items) == 0 {
		return nil, next
	}
	for i := 1; k.kind == "zset" && i < len(items); i += 2 {
		items[i-1], items[i] = items[i], items[i-1] // ZADD takes the score first
	}
	return append(command{kinds[k.kind].write, k.staging}, items...), next
}

// expiry returns the command that gives the staged value the time that k has left,
// or nil if it has none left.
func (k *key) expiry() command {
	if k.ttl == -1 {
		return command{"PERSIST", k.staging}
	}
	if left := k.ttl - time.Since(k.seen).Milliseconds(); left > 0 {
		return command{"PEXPIRE", k.staging, strconv.FormatInt(left, 10)}
	}
	return nil
}

func isSketch(s []byte) bool {
	if hyll.Check(s) != nil {
		return false
	}
	_, err := hyll.Count(s)
	return err == nil
}

// occupant is what the target holds under a key's name.
type occupant struct {
	kind   string
	sketch bool
}

func (s *server) askOccupant(name string) {
	s.Send("TYPE", name)
	s.Send("GETRANGE", name, "0", "3")
}

func (s *server) occupant() (occupant, error) {
	replies, err := s.receiveAll(2)
	// Only a string takes GETRANGE. After any other refusal, a sketch could pass for text.
	if refusal, _ := errors.AsType[remote.Error](err); err != nil && refusal.Code() != "WRONGTYPE" {
		return occupant{}, err
	}
	return occupant{string(replies[0].Bytes), string(replies[1].Bytes) == "HYLL"}, nil
}

// action is what to do about a key, given its occupant.
type action int

const (
	create action = iota
	merge
	replace
	keep
)

// decide also gives the reason for keep.
func decide(sketch bool, o occupant, mayReplace bool) (action, string) {
	switch {
	case o.kind == "none":
		return create, ""
	case o.kind == "pfwindow":
		return keep, "the target has a windowed key of that name, which is never replaced"
	case sketch && o.sketch:
		return merge, ""
	case mayReplace:
		return replace, ""
	}
	return keep, "it exists in the target; --replace overwrites it"
}
