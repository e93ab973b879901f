package commands

import (
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/store"
)

func trieCommands() []*command {
	return []*command{
		{name: "trie.add", arity: -3, flags: write | grows | fast, keys: oneKey, run: trieAdd,
			syntax: "key word [word ...]", summary: "Adds words to a trie, and counts the new ones."},
		{name: "trie.del", arity: -3, flags: write | fast, keys: oneKey, run: trieDel,
			syntax: "key word [word ...]", summary: "Removes words from a trie, and counts them."},
		{name: "trie.exists", arity: 3, flags: readonly | fast, keys: oneKey, run: trieExists,
			syntax: "key word", summary: "Says whether a trie holds a word."},
		{name: "trie.count", arity: -2, flags: readonly | fast, keys: oneKey, run: trieCount,
			syntax: "key [prefix]", summary: "Counts the words that start with a prefix."},
		{name: "trie.prefix", arity: -3, flags: readonly, keys: oneKey, run: triePrefix,
			syntax: "key prefix [LIMIT count]", summary: "Lists the words that start with a prefix, in byte order."},
	}
}

func trieAdd(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	t, err := objectOf[*store.Trie](e)
	if err != nil {
		return err
	}
	if t == nil {
		t = new(store.Trie)
		e = s.tx.Create(args[1], t)
	}
	s.editTrie(e, args[2:], t.Add)
	return nil
}

func trieDel(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	t, err := objectOf[*store.Trie](e)
	if t == nil {
		s.out.Int(0)
		return err
	}
	if s.editTrie(e, args[2:], t.Delete); t.Count(nil) == 0 {
		s.tx.Delete(e)
	}
	return nil
}

func (s *Session) editTrie(e *store.Entry, words [][]byte, edit func([]byte) bool) {
	s.tx.Edit(e)
	changed := 0
	for _, word := range words {
		if edit(word) {
			changed++
		}
	}
	if changed > 0 {
		s.tx.Changed(e)
	}
	s.out.Count(changed)
}

// readTrie gives a missing key as an empty trie.
func (s *Session) readTrie(key []byte) (*store.Trie, error) {
	t, err := objectOf[*store.Trie](s.tx.Read(key))
	if t == nil {
		t = new(store.Trie)
	}
	return t, err
}

func trieExists(s *Session, args [][]byte) error {
	t, err := s.readTrie(args[1])
	s.out.Flag(t.Contains(args[2]))
	return err
}

func trieCount(s *Session, args [][]byte) error {
	var prefix []byte
	if len(args) > 3 {
		return errArity("trie.count")
	} else if len(args) == 3 {
		prefix = args[2]
	}
	t, err := s.readTrie(args[1])
	s.out.Count(t.Count(prefix))
	return err
}

func triePrefix(s *Session, args [][]byte) (err error) {
	limit := int64(math.MaxInt64)
	if len(args) > 3 {
		if len(args) != 5 || !is(args[3], "limit") {
			return errOption(args, args[3])
		}
		if limit, err = parseInt(args[4]); err != nil || limit < 0 {
			return fmt.Errorf("LIMIT %.64q is not a number from 0 up", args[4])
		}
	}
	t, err := s.readTrie(args[1])
	left := min(int64(t.Count(args[2])), limit)
	if left > analytics.MaxRows {
		return fmt.Errorf("the reply would have more than %d words; use a longer prefix or a LIMIT", analytics.MaxRows)
	}
	s.out.Array(int(left))
	for word := range t.WithPrefix(args[2]) {
		if left--; left < 0 {
			break
		}
		s.out.Bulk(word)
	}
	return err
}
