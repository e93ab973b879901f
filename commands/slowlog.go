package commands

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// An entry keeps this many arguments, of this many bytes.
const (
	slowArguments = 32
	slowBytes     = 128
)

func slowLogCommand() *command {
	return &command{name: "slowlog", arity: -2, summary: "Reports the slowest recent commands.", subcommands: []*command{
		{name: "slowlog|get", arity: -2, flags: admin, run: slowLogGet,
			syntax: "[count]", summary: "Returns the latest entries: 10 by default, all for -1."},
		{name: "slowlog|len", arity: 2, flags: admin, run: slowLogLen,
			summary: "Counts the entries."},
		{name: "slowlog|reset", arity: 2, flags: admin, run: slowLogReset,
			summary: "Drops the entries."},
	}}
}

type slowLog struct {
	mu      sync.Mutex
	entries []slowEntry // oldest first
	nextID  int64
}

type slowEntry struct {
	id, unix, micros int64
	args             []string
	address, name    string
}

func (s *Session) logSlow(c *command, args [][]byte, took time.Duration) {
	entry := slowEntry{unix: s.tx.Now / 1000, micros: took.Microseconds(), name: s.name}
	entry.address, _ = s.addresses()
	for i, arg := range args {
		text := string(arg[:min(len(arg), slowBytes)])
		switch {
		case i == slowArguments-1 && len(args) > slowArguments:
			text = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case i > 0 && (c.flags&secret != 0 || c.name == "config|set" && is(args[i-1], "requirepass")):
			text = "(redacted)"
		case len(arg) > slowBytes:
			text += fmt.Sprintf("... (%d more bytes)", len(arg)-slowBytes)
		}
		if entry.args = append(entry.args, text); len(entry.args) == slowArguments {
			break
		}
	}

	l := &s.engine.slowLog
	l.mu.Lock()
	defer l.mu.Unlock()
	entry.id = l.nextID
	l.nextID++
	l.entries = append(l.entries, entry)
	l.entries = l.entries[max(len(l.entries)-s.settings.SlowLogLength, 0):]
}

func (l *slowLog) list() []slowEntry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.entries)
}

func slowLogGet(s *Session, args [][]byte) error {
	count := int64(10)
	if len(args) > 3 {
		return errSubcommandSyntax(args)
	}
	if len(args) == 3 {
		var err error
		if count, err = parseInt(args[2]); err != nil || count < -1 {
			return errors.New("count should be greater than or equal to -1")
		}
	}
	entries := s.engine.slowLog.list()
	if slices.Reverse(entries); count >= 0 {
		entries = entries[:min(count, int64(len(entries)))]
	}
	s.out.Array(len(entries))
	for _, e := range entries {
		s.out.Array(6)
		s.out.Int(e.id)
		s.out.Int(e.unix)
		s.out.Int(e.micros)
		s.out.Strings(e.args)
		s.out.String(e.address)
		s.out.String(e.name)
	}
	return nil
}

func slowLogLen(s *Session, _ [][]byte) error {
	s.out.Count(len(s.engine.slowLog.list()))
	return nil
}

func slowLogReset(s *Session, _ [][]byte) error {
	l := &s.engine.slowLog
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = nil
	s.out.OK()
	return nil
}
