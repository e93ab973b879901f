package commands

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/hyll"
	"github.com/sketchdb/sketchdb/store"
)

func hyperLogLogCommands() []*command {
	return []*command{
		{name: "pfadd", arity: -2, flags: write | grows | fast, keys: oneKey, elements: 2, run: pfAdd,
			syntax: "key [element [element ...]]", summary: "Adds elements to a HyperLogLog, or to a windowed key at the present time."},
		{name: "pfcount", arity: -2, flags: readonly | spans, keys: everyKey, run: pfCount,
			syntax: "key [key ...]", summary: "Counts the distinct elements in the union of keys."},
		{name: "pfmerge", arity: -2, flags: write | grows | spans, keys: everyKey, run: pfMerge,
			syntax: "dest [source [source ...]]", summary: "Merges keys into one; into a windowed key, bucket by bucket."},
		{name: "pfdebug", arity: 3, flags: write | grows | admin, keys: keySpec{first: 2, last: 2, step: 1}, run: pfDebug,
			syntax: "(GETREG | DECODE | ENCODING | TODENSE) key", summary: "Shows the inside of a plain HyperLogLog."},
		{name: "pfselftest", arity: 1, flags: admin, run: pfSelfTest,
			summary: "Checks the HyperLogLog code on this processor."},
	}
}

// sketchOf returns the windowed key or the plain HyperLogLog in e, or neither
// if e is nil.
func sketchOf(e *store.Entry) (w *store.Window, plain []byte, err error) {
	if e != nil && e.Object() == nil {
		return nil, e.Bytes(), hyll.Check(e.Bytes())
	}
	w, err = objectOf[*store.Window](e)
	return w, nil, err
}

func pfAdd(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	w, plain, err := sketchOf(e)
	if err != nil {
		return err
	}
	var changed bool
	if w != nil {
		changed, err = s.addToWindow(e, w, s.tx.Now/1000, args[2:])
	} else {
		changed, err = s.addToPlain(e, args[1], plain, s.settings.HLLSparseMaxBytes)
	}
	s.out.Flag(changed)
	return err
}

// addToPlain adds s.hashes to the HyperLogLog in e, or to a new one if e is nil.
func (s *Session) addToPlain(e *store.Entry, key, plain []byte, sparseMax int64) (bool, error) {
	hashes := s.hashes
	if e == nil {
		plain = hyll.New()
	} else {
		for len(hashes) > 0 && hyll.Covers(plain, hashes[0]) {
			hashes = hashes[1:]
		}
		if len(hashes) == 0 {
			return false, nil
		}
		s.tx.Edit(e)
	}
	plain, changed, err := hyll.Add(plain, hashes, int(sparseMax))
	if err != nil || !changed && e != nil {
		return false, err
	}
	if e == nil {
		e = s.tx.Create(key, nil)
	}
	s.tx.SetBytes(e, plain)
	s.logAdd(opAddPlain, e, sparseMax)
	return true, nil
}

func pfCount(s *Session, args [][]byte) error {
	if len(args) == 2 && !s.spanning {
		if e := s.tx.Peek(args[1]); e != nil && e.Object() == nil {
			return s.countPlain(s.tx.Read(args[1]))
		}
	}
	u := newUnion()
	defer u.release()
	if err := s.gatherKeys(u, args[1:], false); err != nil {
		return err
	}
	count, err := u.count(s.unlockEarly)
	s.out.Int(int64(count))
	return err
}

// countPlain keeps the count in the string's header, as Redis does.
func (s *Session) countPlain(e *store.Entry) error {
	_, plain, err := sketchOf(e)
	if err != nil {
		return err
	}
	count, cached := hyll.Cached(plain)
	if !cached {
		if count, err = hyll.Count(plain); err != nil {
			return err
		}
	}
	if !cached && (!s.tx.Following() || s.replaying()) && s.admit(0) == nil {
		s.tx.Edit(e)
		hyll.SetCached(plain, count)
		s.tx.Changed(e)
	}
	s.out.Int(int64(count))
	return nil
}

func pfMerge(s *Session, args [][]byte) error {
	dest, err := s.findDestination(args[1])
	switch {
	case err != nil:
		return err
	case dest.window != nil && dest.settings.Timeless():
		return s.mergeAt(dest, 0, args[2:], false)
	case dest.window != nil:
		return s.mergeWindows(dest, args[2:])
	}
	return s.mergePlain(dest, func(u *union) error { return s.gatherKeys(u, args[2:], false) })
}

// mergePlain merges what gather adds into a plain or missing key.
func (s *Session) mergePlain(d destination, gather func(u *union) error) (err error) {
	u := newUnion()
	defer u.release()
	if !s.spanning {
		err = u.addKey(d.entry) // first, as Redis reports the first bad key
	}
	if err == nil {
		err = gather(u)
	}
	if err == nil && s.spanning {
		if err = s.regain(&d); d.window != nil {
			return errReplaced
		}
		err = cmp.Or(err, u.addKey(d.entry))
	}
	if err != nil {
		return err
	}
	return s.storePlain(d.entry, d.key, u)
}

// storePlain makes key the plain HyperLogLog of u, which includes dest, the
// entry now at key.
func (s *Session) storePlain(dest *store.Entry, key []byte, u *union) error {
	registers, err := u.plainRegisters()
	if err != nil {
		return err
	}
	var plain []byte
	if dest == nil {
		plain = hyll.New()
	} else {
		s.tx.Edit(dest)
		plain = dest.Bytes()
	}
	if plain, err = hyll.Store(plain, registers, u.anyDense, int(s.settings.HLLSparseMaxBytes)); err != nil {
		return err
	}
	if dest == nil {
		dest = s.tx.Create(key, nil)
	}
	s.tx.SetBytes(dest, plain)
	s.logCommand([]byte("SET"), key, plain, []byte("KEEPTTL"))
	s.out.OK()
	return nil
}

func pfDebug(s *Session, args [][]byte) error {
	e := s.tx.Find(args[2])
	w, plain, err := sketchOf(e)
	switch {
	case e == nil:
		return errors.New("The specified key does not exist")
	case err != nil:
		return err
	case w != nil:
		return errWrongType
	}

	wasDense := hyll.IsDense(plain)
	switch action := args[1]; {
	case is(action, "encoding") && wasDense:
		s.out.Status("dense")
	case is(action, "encoding"):
		s.out.Status("sparse")
	case is(action, "decode"):
		text, err := hyll.Decode(plain)
		s.out.String(text)
		return err
	case is(action, "todense"):
		s.out.Flag(!wasDense)
		return s.makeDense(e)
	case is(action, "getreg"):
		if err := s.makeDense(e); err != nil {
			return err
		}
		var registers hyll.Registers
		err := hyll.Union(&registers, e.Bytes())
		s.out.Array(len(registers))
		for _, rank := range registers {
			s.out.Int(int64(rank))
		}
		return err
	default:
		return fmt.Errorf("Unknown PFDEBUG subcommand '%s'", excerpt(action, 128))
	}
	return nil
}

func (s *Session) makeDense(e *store.Entry) error {
	if hyll.IsDense(e.Bytes()) {
		return nil
	}
	dense, err := hyll.ToDense(e.Bytes())
	if err == nil {
		s.tx.SetBytes(e, dense)
	}
	return err
}

func pfSelfTest(s *Session, _ [][]byte) error {
	s.out.OK()
	return hyll.SelfTest()
}
