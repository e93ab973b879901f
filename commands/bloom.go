package commands

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

func bloomCommands() []*command {
	return []*command{
		{name: "bf.reserve", arity: -4, flags: write | grows, keys: oneKey, run: bfReserve,
			syntax: "key error_rate capacity [EXPANSION expansion] [NONSCALING]", summary: "Creates an empty Bloom filter."},
		{name: "bf.add", arity: 3, flags: write | grows | fast, keys: oneKey, run: bfAdd,
			syntax: "key item", summary: "Adds an item to a Bloom filter, and says whether it was new."},
		{name: "bf.madd", arity: -3, flags: write | grows, keys: oneKey, run: bfMAdd,
			syntax: "key item [item ...]", summary: "Adds items to a Bloom filter, and says which were new."},
		{name: "bf.insert", arity: -4, flags: write | grows, keys: oneKey, run: bfInsert,
			syntax:  "key [CAPACITY capacity] [ERROR error] [EXPANSION expansion] [NOCREATE] [NONSCALING] ITEMS item [item ...]",
			summary: "Adds items to a Bloom filter, with options for creating it."},
		{name: "bf.exists", arity: 3, flags: readonly | fast, keys: oneKey, run: bfExists,
			syntax: "key item", summary: "Says whether an item may be in a Bloom filter."},
		{name: "bf.mexists", arity: -3, flags: readonly | fast, keys: oneKey, run: bfMExists,
			syntax: "key item [item ...]", summary: "Says which items may be in a Bloom filter."},
		{name: "bf.card", arity: 2, flags: readonly | fast, keys: oneKey, run: bfCard,
			syntax: "key", summary: "Counts the items that were new to a Bloom filter."},
		{name: "bf.info", arity: -2, flags: readonly | fast, keys: oneKey, run: bfInfo,
			syntax: "key [CAPACITY|SIZE|FILTERS|ITEMS|EXPANSION]", summary: "Describes a Bloom filter."},
		{name: "bf.scandump", arity: 3, flags: readonly, keys: oneKey, run: scanDump[sketch.Bloom],
			syntax: "key iterator", summary: "Returns the next chunk of a Bloom filter."},
		{name: "bf.loadchunk", arity: 4, flags: write | grows, keys: oneKey, run: loadChunk[sketch.Bloom],
			syntax: "key iterator data", summary: "Restores a chunk from BF.SCANDUMP."},
	}
}

func bfReserve(s *Session, args [][]byte) error {
	o, err := parseBloomReservation(args)
	if err != nil {
		return err
	}
	if old, err := objectOf[*store.Bloom](s.tx.Find(args[1])); err != nil {
		return err
	} else if old != nil {
		return errItemExists
	}
	if _, _, err := s.createBloom(args[1], &o, nil); err != nil {
		return err
	}
	s.out.OK()
	return nil
}

// createBloom makes a key, if there is memory for it and for the items to come.
func (s *Session) createBloom(key []byte, o *bloomOptions, items [][]byte) (*store.Entry, *sketch.Bloom, error) {
	f, err := sketch.NewBloom(o.capacity, o.rate, int(o.expansion))
	if err != nil {
		return nil, nil, fmt.Errorf("could not create filter: %w", err)
	}
	if err := s.affords(int64(f.Size() + f.Growth(items))); err != nil {
		return nil, nil, err
	}
	return s.tx.Create(key, &store.Bloom{Sketch: f}), f, nil
}

// editBloom opens a filter for adding items. Memory is asked for beforehand,
// because a replay would not stop part-way where the command had.
func (s *Session) editBloom(key []byte, o *bloomOptions, items [][]byte) (*store.Entry, *sketch.Bloom, error) {
	e := s.tx.Find(key)
	b, err := objectOf[*store.Bloom](e)
	switch {
	case err != nil:
		return nil, nil, err
	case b == nil && o.noCreate:
		return nil, nil, errNotFound
	case b == nil:
		return s.createBloom(key, o, items)
	}
	if growth := b.Sketch.Growth(items); growth > 0 {
		if err := s.affords(int64(growth)); err != nil {
			return nil, nil, err
		}
	}
	s.tx.Edit(e)
	return e, b.Sketch, nil
}

func bloomAddError(err error) error {
	if errors.Is(err, sketch.ErrBloomFull) {
		return err
	}
	return fmt.Errorf("problem inserting into filter: %w", err)
}

func bfAdd(s *Session, args [][]byte) error {
	e, f, err := s.editBloom(args[1], &bloomDefaults, args[2:])
	if err != nil {
		return err
	}
	s.prefetchRun(args, f)
	added, err := f.Add(args[2])
	if err != nil {
		return bloomAddError(err)
	}
	if added {
		s.tx.Changed(e)
	}
	s.out.Bool(added)
	return nil
}

func bfMAdd(s *Session, args [][]byte) error { return s.addToBloom(args[1], &bloomDefaults, args[2:]) }

// addToBloom ends its reply at the first item that does not fit, with the error.
func (s *Session) addToBloom(key []byte, o *bloomOptions, items [][]byte) error {
	e, f, err := s.editBloom(key, o, items)
	if err != nil {
		return err
	}
	before, start := f.Count(), len(s.out.Buffer)
	s.out.Array(len(items))
	first := len(s.out.Buffer)
	for i, item := range items {
		added, err := f.Add(item)
		if err != nil {
			replies := slices.Clone(s.out.Buffer[first:])
			s.out.Buffer = s.out.Buffer[:start]
			s.out.Array(i + 1)
			s.out.Buffer = append(s.out.Buffer, replies...)
			s.fail(bloomAddError(err))
			break
		}
		s.out.Bool(added)
	}
	if f.Count() != before {
		s.tx.Changed(e)
	}
	return nil
}

func bfInsert(s *Session, args [][]byte) error {
	o, nonScaling := bloomDefaults, false
	for rest := args[2:]; len(rest) > 0; rest = rest[1:] {
		switch option := rest[0]; {
		case is(option, "nocreate"):
			o.noCreate = true
		case is(option, "nonscaling"):
			nonScaling = true
		case !is(option, "items") && !is(option, "error") && !is(option, "capacity") && !is(option, "expansion"):
			return errUnknownArgument
		case len(rest) == 1:
			return errArity("bf.insert")
		case is(option, "items"):
			if nonScaling {
				o.expansion = 0
			}
			return s.addToBloom(args[1], &o, rest[1:])
		default:
			rest = rest[1:]
			if err := o.set(option, rest[0]); err != nil {
				return err
			}
		}
	}
	return errArity("bf.insert")
}

func bfExists(s *Session, args [][]byte) error {
	b, _ := objectOf[*store.Bloom](s.tx.Read(args[1])) // RedisBloom reads another type as empty
	if b != nil {
		s.prefetchRun(args, b.Sketch)
	}
	for _, item := range args[2:] {
		s.out.Bool(b != nil && b.Sketch.Contains(item))
	}
	return nil
}

func bfMExists(s *Session, args [][]byte) error {
	s.out.Array(len(args) - 2)
	return bfExists(s, args)
}

func bfCard(s *Session, args [][]byte) error {
	b, err := objectOf[*store.Bloom](s.tx.Read(args[1]))
	if b == nil {
		s.out.Int(0)
		return err
	}
	s.out.Int(b.Sketch.Count())
	return nil
}

func bfInfo(s *Session, args [][]byte) error {
	if len(args) > 3 {
		return errArity("bf.info")
	}
	b, err := objectOf[*store.Bloom](s.tx.Read(args[1]))
	if err != nil {
		return err
	} else if b == nil {
		return errNotFound
	}
	type field struct {
		option, label string
		value         int64
	}
	fields := []field{
		{"capacity", "Capacity", b.Sketch.Capacity()},
		{"size", "Size", int64(b.Size())},
		{"filters", "Number of filters", int64(b.Sketch.Layers())},
		{"items", "Number of items inserted", b.Sketch.Count()},
		{"expansion", "Expansion rate", int64(b.Sketch.Expansion())},
	}
	if len(args) == 3 {
		if fields = slices.DeleteFunc(fields, func(f field) bool { return !is(args[2], f.option) }); len(fields) == 0 {
			return codedError("Invalid information value")
		}
	}
	labelled := len(args) == 2 || s.out.RESP3
	if labelled {
		s.out.Map(len(fields))
	} else {
		s.out.Array(1)
	}
	for _, f := range fields {
		if labelled {
			s.out.Status(f.label)
		}
		if f.option == "expansion" && f.value == 0 {
			s.out.Null()
		} else {
			s.out.Int(f.value)
		}
	}
	return nil
}
