package commands

import (
	"errors"

	"github.com/sketchdb/sketchdb/internal/hyll"
	"github.com/sketchdb/sketchdb/store"
)

const policyNote = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

func objectCommand() *command {
	key := keySpec{first: 2, last: 2, step: 1}
	return &command{name: "object", arity: -2, summary: "Describes how a key is held.", subcommands: []*command{
		{name: "object|encoding", arity: 3, flags: readonly, keys: key, run: inspect(objectEncoding),
			syntax: "key", summary: "Returns the encoding that Redis would give the value."},
		{name: "object|freq", arity: 3, flags: readonly, keys: key, run: inspect(objectFrequency),
			syntax: "key", summary: "Returns a key's logarithmic use counter, under an LFU policy."},
		{name: "object|idletime", arity: 3, flags: readonly, keys: key, run: inspect(objectIdleTime),
			syntax: "key", summary: "Returns the seconds since a key was last used."},
		{name: "object|refcount", arity: 3, flags: readonly, keys: key, run: inspect(objectReferences),
			syntax: "key", summary: "Returns 1: values are not shared."},
	}}
}

func inspect(describe func(*Session, *store.Entry) error) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		if e := s.tx.Peek(args[2]); e != nil {
			return describe(s, e)
		}
		s.out.Null()
		return nil
	}
}

func objectEncoding(s *Session, e *store.Entry) error {
	encoding := "raw"
	if encoded, ok := e.Object().(interface{ Encoding() string }); ok {
		encoding = encoded.Encoding()
	} else if b := e.Bytes(); e.Object() == nil && len(b) <= 44 && hyll.Check(b) != nil {
		if encoding = "int"; !isInt(b) {
			encoding = "embstr"
		}
	}
	s.out.String(encoding)
	return nil
}

func isInt(b []byte) bool {
	_, err := parseInt(b)
	return err == nil
}

func objectFrequency(s *Session, e *store.Entry) error {
	if !countsFrequency(s.settings) {
		return errors.New("An LFU maxmemory policy is not selected, access frequency not tracked." + policyNote)
	}
	s.out.Int(s.tx.Frequency(e))
	return nil
}

func objectIdleTime(s *Session, e *store.Entry) error {
	if countsFrequency(s.settings) {
		return errors.New("An LFU maxmemory policy is selected, idle time not tracked." + policyNote)
	}
	s.out.Int(s.tx.Idle(e) / 1000)
	return nil
}

func objectReferences(s *Session, _ *store.Entry) error {
	s.out.Int(1)
	return nil
}
