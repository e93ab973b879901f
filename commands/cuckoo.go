package commands

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

const errCuckooExpansions = codedError("Maximum expansions reached")

func cuckooCommands() []*command {
	const insertSyntax = "key [CAPACITY capacity] [NOCREATE] ITEMS item [item ...]"
	return []*command{
		{name: "cf.reserve", arity: -3, flags: write | grows, keys: oneKey, run: cfReserve,
			syntax:  "key capacity [BUCKETSIZE bucketsize] [MAXITERATIONS maxiterations] [EXPANSION expansion]",
			summary: "Creates an empty cuckoo filter."},
		{name: "cf.add", arity: 3, flags: write | grows | fast, keys: oneKey, run: cuckooAdder{}.one,
			syntax: "key item", summary: "Adds a copy of an item to a cuckoo filter."},
		{name: "cf.addnx", arity: 3, flags: write | grows | fast, keys: oneKey, run: cuckooAdder{ifAbsent: true}.one,
			syntax: "key item", summary: "Adds an item to a cuckoo filter unless it may be there."},
		{name: "cf.insert", arity: -4, flags: write | grows, keys: oneKey, run: cuckooAdder{}.many,
			syntax: insertSyntax, summary: "Adds a copy of each item to a cuckoo filter."},
		{name: "cf.insertnx", arity: -4, flags: write | grows, keys: oneKey, run: cuckooAdder{ifAbsent: true}.many,
			syntax: insertSyntax, summary: "Adds each item to a cuckoo filter unless it may be there."},
		{name: "cf.exists", arity: 3, flags: readonly | fast, keys: oneKey, run: cfExists,
			syntax: "key item", summary: "Says whether an item may be in a cuckoo filter."},
		{name: "cf.mexists", arity: -3, flags: readonly | fast, keys: oneKey, run: cfMExists,
			syntax: "key item [item ...]", summary: "Says whether each item may be in a cuckoo filter."},
		{name: "cf.count", arity: 3, flags: readonly | fast, keys: oneKey, run: cfCount,
			syntax: "key item", summary: "Estimates, never too low, the copies of an item in a cuckoo filter."},
		{name: "cf.del", arity: 3, flags: write | fast, keys: oneKey, run: cfDel,
			syntax: "key item", summary: "Removes one copy of an item from a cuckoo filter."},
		{name: "cf.info", arity: 2, flags: readonly | fast, keys: oneKey, run: cfInfo,
			syntax: "key", summary: "Describes a cuckoo filter."},
		{name: "cf.scandump", arity: 3, flags: readonly, keys: oneKey, run: scanDump[sketch.Cuckoo],
			syntax: "key iterator", summary: "Returns the next chunk of a cuckoo filter."},
		{name: "cf.loadchunk", arity: 4, flags: write | grows, keys: oneKey, run: loadChunk[sketch.Cuckoo],
			syntax: "key iterator data", summary: "Restores a chunk that CF.SCANDUMP returned."},
	}
}

func cfReserve(s *Session, args [][]byte) error {
	capacity, options, err := parseCuckooReserve(args)
	if err != nil {
		return err
	}
	if f, err := objectOf[*store.Cuckoo](s.tx.Find(args[1])); f != nil || err != nil {
		return cmp.Or(err, errItemExists)
	}
	_, _, err = s.createCuckoo(args[1], capacity, options)
	s.out.OK()
	return err
}

func (s *Session) createCuckoo(key []byte, capacity int64, options sketch.CuckooOptions) (*store.Entry, *sketch.Cuckoo, error) {
	f, err := sketch.NewCuckoo(capacity, options)
	if err != nil {
		return nil, nil, fmt.Errorf("Insufficient memory to create filter: %w", err)
	}
	if err := s.affords(int64(f.Size())); err != nil {
		return nil, nil, err
	}
	return s.tx.Create(key, &store.Cuckoo{Sketch: f}), f, nil
}

// openCuckoo opens a filter for editing. It creates a missing one unless
// capacity is 0.
func (s *Session) openCuckoo(key []byte, capacity int64) (*store.Entry, *sketch.Cuckoo, error) {
	e := s.tx.Find(key)
	f, err := objectOf[*store.Cuckoo](e)
	switch {
	case f != nil:
		s.tx.Edit(e)
		return e, f.Sketch, nil
	case err != nil || capacity == 0:
		return nil, nil, cmp.Or(err, errNotFound)
	}
	return s.createCuckoo(key, capacity, cuckooDefaults)
}

// cuckooAdder is the four commands that add.
type cuckooAdder struct{ ifAbsent bool }

func (a cuckooAdder) one(s *Session, args [][]byte) error {
	e, f, err := s.openCuckoo(args[1], cuckooDefaultCapacity)
	if err != nil {
		return err
	}
	s.prefetchRun(args, f)
	if a.ifAbsent && f.Contains(args[2]) {
		s.out.Bool(false)
		return nil
	}
	switch err := f.AddIf(args[2], s.affords); {
	case err == nil:
		s.tx.Changed(e)
		s.out.Bool(true)
		return nil
	case errors.Is(err, errOutOfMemory):
		return err
	case errors.Is(err, sketch.ErrCuckooFull):
		return codedError("Filter is full")
	case errors.Is(err, sketch.ErrCuckooExpansions):
		return errCuckooExpansions
	default:
		return codedError("Filter is full: " + err.Error())
	}
}

func (a cuckooAdder) many(s *Session, args [][]byte) error {
	capacity, items, err := parseCuckooInsert(args)
	if err != nil {
		return err
	}
	e, f, err := s.openCuckoo(args[1], capacity)
	if err != nil {
		return err
	}
	s.out.Array(len(items))
	var added, exhausted bool
	allow := s.affords
	for _, item := range items {
		if a.ifAbsent && f.Contains(item) {
			s.out.Int(0)
			continue
		}
		err := f.AddIf(item, allow)
		switch {
		case errors.Is(err, errOutOfMemory):
			return err
		case err == nil:
			// The command will now be replayed whole, so maxmemory has no more say.
			added, allow = true, nil
		case errors.Is(err, sketch.ErrCuckooExpansions):
			exhausted = true
		}
		switch {
		case s.out.RESP3 && !a.ifAbsent:
			s.out.Bool(err == nil)
		case err == nil:
			s.out.Int(1)
		default:
			s.out.Int(-1)
		}
	}
	if added {
		s.tx.Changed(e)
	} else if exhausted {
		return errCuckooExpansions
	}
	return nil
}

// readCuckoo returns nil for a missing key and, as RedisBloom's look-ups treat
// the two alike, for a key of another type.
func (s *Session) readCuckoo(key []byte) *sketch.Cuckoo {
	if f, _ := objectOf[*store.Cuckoo](s.tx.Read(key)); f != nil {
		return f.Sketch
	}
	return nil
}

func cfExists(s *Session, args [][]byte) error {
	f := s.readCuckoo(args[1])
	if f != nil {
		s.prefetchRun(args, f)
	}
	s.out.Bool(f != nil && f.Contains(args[2]))
	return nil
}

func cfMExists(s *Session, args [][]byte) error {
	f := s.readCuckoo(args[1])
	s.out.Array(len(args) - 2)
	for _, item := range args[2:] {
		s.out.Bool(f != nil && f.Contains(item))
	}
	return nil
}

func cfCount(s *Session, args [][]byte) error {
	copies := 0
	if f := s.readCuckoo(args[1]); f != nil {
		copies = f.Count(args[2])
	}
	s.out.Count(copies)
	return nil
}

func cfDel(s *Session, args [][]byte) error {
	e, f, err := s.openCuckoo(args[1], 0)
	if err != nil {
		return codedError("Not found")
	}
	deleted := f.Delete(args[2])
	if deleted {
		s.tx.Changed(e)
	}
	s.out.Bool(deleted)
	return nil
}

func cfInfo(s *Session, args [][]byte) error {
	filter, err := objectOf[*store.Cuckoo](s.tx.Read(args[1]))
	if filter == nil {
		return cmp.Or(err, errNotFound)
	}
	f := filter.Sketch
	field := func(name string, n int64) {
		s.out.Status(name)
		s.out.Int(n)
	}
	s.out.Map(8)
	field("Size", int64(f.Size()))
	field("Number of buckets", int64(f.Buckets()))
	field("Number of filters", int64(f.Tables()))
	field("Number of items inserted", f.Items())
	field("Number of items deleted", f.Deletes())
	field("Bucket size", int64(f.Options().BucketSize))
	field("Expansion rate", int64(f.Options().Expansion))
	field("Max iterations", int64(f.Options().MaxKicks))
	return nil
}
