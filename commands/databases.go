package commands

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/glob"
	"github.com/sketchdb/sketchdb/store"
)

func databaseCommands() []*command {
	return []*command{
		{name: "dbsize", arity: 1, flags: readonly | fast | allKeys, run: dbSize,
			summary: "Counts the keys in the database."},
		{name: "keys", arity: 2, flags: readonly | allKeys, run: keys,
			syntax: "pattern", summary: "Lists the keys that match a pattern."},
		{name: "scan", arity: -2, flags: readonly, run: scan,
			syntax: "cursor [MATCH pattern] [COUNT count] [TYPE type]", summary: "Lists keys a few at a time."},
		{name: "randomkey", arity: 1, flags: readonly | allKeys, run: randomKey,
			summary: "Returns any key."},
		{name: "flushdb", arity: -1, flags: write | allKeys, run: flush,
			syntax: "[ASYNC | SYNC]", summary: "Deletes every key in the database, sketches included."},
		{name: "flushall", arity: -1, flags: write | allKeys, run: flush,
			syntax: "[ASYNC | SYNC]", summary: "Deletes every key in every database."},
		{name: "swapdb", arity: 3, flags: write | fast | allKeys, run: swapDB,
			syntax: "index1 index2", summary: "Exchanges two databases."},
	}
}

func dbSize(s *Session, _ [][]byte) error {
	s.out.Count(s.tx.Census(s.tx.DB).Keys)
	return nil
}

// scanOptions are the arguments of SCAN and its kin.
type scanOptions struct {
	cursor   uint64
	count    int64
	pattern  string
	typeName string // "" for any
}

func (o *scanOptions) matches(name string) bool {
	return o.pattern == "*" || glob.Match(o.pattern, name)
}

func parseCursor(arg []byte) (uint64, error) {
	text, negative := strings.CutPrefix(string(arg), "-")
	cursor, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 64)
	if err != nil && len(arg) > 0 {
		return 0, errors.New("invalid cursor")
	}
	if negative {
		cursor = -cursor
	}
	return cursor, nil
}

func parseScan(args [][]byte, allowType bool) (o scanOptions, err error) {
	o.count, o.pattern = 10, "*"
	if o.cursor, err = parseCursor(args[0]); err != nil {
		return o, err
	}
	for args = args[1:]; len(args) > 0; args = args[2:] {
		switch {
		case len(args) < 2:
			return o, errSyntax
		case is(args[0], "match"):
			o.pattern = string(args[1])
		case is(args[0], "type") && allowType:
			o.typeName = string(args[1])
		case is(args[0], "count"):
			if o.count, err = parseInt(args[1]); err != nil {
				return o, err
			}
			if o.count < 1 {
				return o, errSyntax
			}
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

func (s *Session) scanKeys(o scanOptions) (names []string, cursor uint64) {
	cursor = s.tx.Scan(o.cursor, o.count, func(e *store.Entry) {
		if o.matches(e.Key()) && (o.typeName == "" || strings.EqualFold(o.typeName, e.Type())) {
			names = append(names, e.Key())
		}
	})
	return names, cursor
}

func (s *Session) replyScan(items []string, cursor uint64) {
	s.out.Array(2)
	s.out.String(strconv.FormatUint(cursor, 10))
	s.out.Strings(items)
}

func keys(s *Session, args [][]byte) error {
	names, _ := s.scanKeys(scanOptions{count: math.MaxInt64, pattern: string(args[1])})
	s.out.Strings(names)
	return nil
}

func scan(s *Session, args [][]byte) error {
	o, err := parseScan(args[1:], true)
	if err == nil {
		s.replyScan(s.scanKeys(o))
	}
	return err
}

func randomKey(s *Session, _ [][]byte) error {
	if e := s.tx.RandomEntry(); e != nil {
		s.out.String(e.Key())
	} else {
		s.out.Null()
	}
	return nil
}

func flush(s *Session, args [][]byte) error {
	if len(args) > 2 || len(args) == 2 && !is(args[1], "async") && !is(args[1], "sync") {
		return errSyntax
	}
	for db := range store.Databases {
		if db == s.tx.DB || is(args[0], "flushall") {
			s.tx.Flush(db)
		}
	}
	s.out.OK()
	return nil
}

func swapDB(s *Session, args [][]byte) error {
	if err := s.oneDatabase("SWAPDB"); err != nil {
		return err
	}
	a, errA := parseDB(args[1])
	b, errB := parseDB(args[2])
	switch {
	case errA != nil && !errors.Is(errA, errDBRange):
		return errors.New("invalid first DB index")
	case errB != nil && !errors.Is(errB, errDBRange):
		return errors.New("invalid second DB index")
	case errA != nil || errB != nil:
		return errDBRange
	}
	if a != b {
		s.tx.Swap(a, b)
	}
	s.out.OK()
	return nil
}
