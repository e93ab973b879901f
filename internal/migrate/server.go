package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/remote"
)

// errChanged is a refusal of our own: a watched key was written to.
const errChanged = remote.Error("it kept changing; stop what writes to it and run again")

type command = []string

// server is a connection whose errors say which end they come from.
type server struct {
	*remote.Conn
	role    string
	unwatch func() bool
}

func connect(ctx context.Context, role string, o *remote.Options) (*server, error) {
	conn, err := remote.Dial(ctx, o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", role, err)
	}
	s := &server{conn, role, context.AfterFunc(ctx, func() { conn.Close() })}
	if db, _ := o.Database(); db != 0 { // a migration selects its own
		if _, err := s.do("SELECT", "0"); err != nil {
			s.close()
			return nil, err
		}
	}
	return s, nil
}

func (s *server) close() {
	s.unwatch()
	s.Close()
}

// isRefusal reports whether err concerns one command and leaves the connection good.
func isRefusal(err error) bool {
	_, ok := errors.AsType[remote.Error](err)
	return ok
}

func (s *server) receive() (remote.Reply, error) {
	reply, err := s.Receive()
	if refusal, _ := errors.AsType[remote.Error](err); refusal.LeaderChanged() {
		// No mere refusal: the shard's every other key would get it too.
		err = fmt.Errorf("%s: a shard has changed or lost its leader; it is safe to run again: %s", s.role, refusal.Error())
	} else if err != nil {
		err = fmt.Errorf("%s: %w", s.role, err)
	}
	return reply, err
}

func (s *server) do(args ...string) (remote.Reply, error) {
	s.Send(args...)
	return s.receive()
}

// receiveAll takes n replies even if some are refusals, and returns the first of those.
func (s *server) receiveAll(n int) (replies []remote.Reply, refusal error) {
	for range n {
		reply, err := s.receive()
		if err != nil && !isRefusal(err) {
			return nil, err
		}
		replies, refusal = append(replies, reply), cmp.Or(refusal, err)
	}
	return replies, refusal
}

// begin queues a transaction, and returns its length for finish.
func (s *server) begin(commands ...command) int {
	s.Send("MULTI")
	for _, c := range commands {
		s.Send(c...)
	}
	s.Send("EXEC")
	return len(commands)
}

// finish returns the results of a transaction, and the first refusal in it.
func (s *server) finish(length int) ([]remote.Reply, error) {
	replies, err := s.receiveAll(length + 2)
	if err != nil {
		return nil, err
	}
	results := replies[length+1]
	if results.Null {
		return nil, errChanged
	}
	for _, result := range results.Elems {
		if result.Err != nil {
			return results.Elems, fmt.Errorf("%s: %w", s.role, result.Err)
		}
	}
	return results.Elems, nil
}

func (s *server) transact(commands ...command) ([]remote.Reply, error) {
	return s.finish(s.begin(commands...))
}

func (s *server) info() (map[string]string, error) {
	reply, err := s.do("INFO")
	if refusal, _ := errors.AsType[remote.Error](err); refusal.Code() == "NOAUTH" {
		return nil, fmt.Errorf("the %s needs a password: give it as redis://:PASSWORD@HOST:PORT", s.role)
	}
	fields := map[string]string{}
	for line := range strings.Lines(string(reply.Bytes)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		fields[name] = value
	}
	return fields, err
}

type database struct {
	number int
	keys   int64
	// fieldsExpire says that some of its hashes have fields with TTLs.
	fieldsExpire bool
}

func databasesIn(info map[string]string) (all []database) {
	for name, value := range info {
		db := database{fieldsExpire: expiringFields.MatchString(value)}
		if _, err := fmt.Sscanf(name+":"+value, "db%d:keys=%d", &db.number, &db.keys); err == nil {
			all = append(all, db)
		}
	}
	slices.SortFunc(all, func(a, b database) int { return a.number - b.number })
	return all
}

// scan visits the keys of the selected database in batches, none of them empty.
func (s *server) scan(match string, visit func(names []string) error) error {
	for cursor := "0"; ; {
		reply, err := s.do("SCAN", cursor, "MATCH", match, "COUNT", strconv.Itoa(batchKeys))
		if err != nil {
			return err
		}
		var names []string
		if cursor, names = page(reply); len(names) > 0 {
			err = visit(names)
		}
		if err != nil || cursor == "0" {
			return err
		}
	}
}

// page reads a reply of the SCAN family.
func page(reply remote.Reply) (cursor string, items []string) {
	if len(reply.Elems) != 2 {
		return "0", nil
	}
	return string(reply.Elems[0].Bytes), texts(reply.Elems[1])
}

func texts(array remote.Reply) []string {
	items := make([]string, len(array.Elems))
	for i, element := range array.Elems {
		items[i] = string(element.Bytes)
	}
	return items
}
