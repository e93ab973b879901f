package commands

import (
	"bytes"
	"cmp"

	"github.com/sketchdb/sketchdb/store"
)

func keyCommands() []*command {
	return []*command{
		{name: "del", arity: -2, flags: write, keys: everyKey, run: del,
			syntax: "key [key ...]", summary: "Deletes keys."},
		{name: "unlink", arity: -2, flags: write | fast, keys: everyKey, run: del,
			syntax: "key [key ...]", summary: "Deletes keys, as DEL does."},
		{name: "exists", arity: -2, flags: readonly | fast, keys: everyKey, run: exists,
			syntax: "key [key ...]", summary: "Counts the keys that exist."},
		{name: "touch", arity: -2, flags: readonly | fast, keys: everyKey, run: touch,
			syntax: "key [key ...]", summary: "Counts keys as just used."},
		{name: "wait", arity: 3, flags: noScript, run: wait,
			syntax: "numreplicas timeout", summary: "Returns how many followers have the writes so far; a single server has none."},
		objectCommand(),
		{name: "type", arity: 2, flags: readonly | fast, keys: oneKey, run: keyType,
			syntax: "key", summary: "Returns the type of a key's value."},
		{name: "rename", arity: 3, flags: write, keys: twoKeys, run: rename,
			syntax: "key newkey", summary: "Renames a key, replacing the new one."},
		{name: "renamenx", arity: 3, flags: write | fast, keys: twoKeys, run: rename,
			syntax: "key newkey", summary: "Renames a key unless the new one exists."},
		{name: "copy", arity: -3, flags: write | grows, keys: twoKeys, run: copyKey,
			syntax: "source destination [DB index] [REPLACE]", summary: "Copies a key."},
		{name: "move", arity: 3, flags: write | fast, keys: oneKey, run: move,
			syntax: "key db", summary: "Moves a key to another database."},
	}
}

func del(s *Session, args [][]byte) error {
	deleted := 0
	for _, key := range args[1:] {
		if e := s.tx.Find(key); e != nil {
			s.tx.Delete(e)
			deleted++
		}
	}
	s.out.Count(deleted)
	return nil
}

func exists(s *Session, args [][]byte) error { return s.countKeys(args[1:], s.tx.Inspect) }

func touch(s *Session, args [][]byte) error { return s.countKeys(args[1:], s.tx.Read) }

func (s *Session) countKeys(keys [][]byte, find func([]byte) *store.Entry) error {
	found := 0
	for _, key := range keys {
		if find(key) != nil {
			found++
		}
	}
	s.out.Count(found)
	return nil
}

func keyType(s *Session, args [][]byte) error {
	if e := s.tx.Inspect(args[1]); e != nil {
		s.out.Status(e.Type())
	} else {
		s.out.Status("none")
	}
	return nil
}

func rename(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	if e == nil {
		return errNoSuchKey
	}
	ifMissing := is(args[0], "renamenx")
	moves := !bytes.Equal(args[1], args[2]) && (!ifMissing || s.tx.Find(args[2]) == nil)
	if moves {
		s.tx.Move(e, s.tx.DB, args[2])
	}
	if ifMissing {
		s.out.Flag(moves)
	} else {
		s.out.OK()
	}
	return nil
}

func (s *Session) findIn(db int, key []byte) *store.Entry {
	defer func(selected int) { s.tx.DB = selected }(s.tx.DB)
	s.tx.DB = db
	return s.tx.Find(key)
}

func copyKey(s *Session, args [][]byte) (err error) {
	db, replace := s.tx.DB, false
	for i := 3; i < len(args); i++ {
		switch {
		case is(args[i], "replace"):
			replace = true
		case is(args[i], "db") && i+1 < len(args):
			i++
			if db, err = parseDB(args[i]); err != nil {
				return err
			}
		default:
			return errSyntax
		}
	}
	if err := s.oneDatabase("Copying to another database"); err != nil && db != 0 {
		return err
	}
	if db == s.tx.DB && bytes.Equal(args[1], args[2]) {
		return errSameObject
	}
	e := s.tx.Read(args[1])
	copies := e != nil && (replace || s.findIn(db, args[2]) == nil)
	if copies {
		err = s.tx.Copy(e, db, args[2])
	}
	s.out.Flag(copies)
	return err
}

func move(s *Session, args [][]byte) error {
	db, err := parseDB(args[2])
	if err := cmp.Or(s.oneDatabase("MOVE"), err); err != nil {
		return err
	}
	if db == s.tx.DB {
		return errSameObject
	}
	e := s.tx.Find(args[1])
	moves := e != nil && s.findIn(db, args[1]) == nil
	if moves {
		s.tx.Move(e, db, args[1])
	}
	s.out.Flag(moves)
	return nil
}

// objectOf returns the value of e, which may be nil, as a T.
func objectOf[T store.Object](e *store.Entry) (object T, err error) {
	if e == nil {
		return object, nil
	}
	object, ok := e.Object().(T)
	if !ok {
		return object, errWrongType
	}
	return object, nil
}
