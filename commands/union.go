package commands

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/hyll"
	"github.com/sketchdb/sketchdb/internal/registers"
	"github.com/sketchdb/sketchdb/store"
)

// union gathers plain keys and ranges of windowed keys, and merges them once.
// It borrows their sketches, so it must be released before they change.
type union struct {
	plains   [][]byte
	plain    hyll.Registers // their union, once unpacked
	anyDense bool           // some plain key was dense

	parts     []counter.Sketch
	anyWindow bool
	spec      counter.Spec // the Join of the keys'
	from, to  int64        // what gatherRange really covered

	merged counter.Union
}

var unions = sync.Pool{New: func() any { return new(union) }}

func newUnion() *union {
	u := unions.Get().(*union)
	u.anyDense, u.anyWindow = false, false
	u.spec = counter.Plain
	return u
}

func (u *union) release() {
	clear(u.parts)
	clear(u.plains)
	u.parts, u.plains = u.parts[:0], u.plains[:0]
	unions.Put(u)
}

// addKey adds all that e holds; e may be nil.
func (u *union) addKey(e *store.Entry) error {
	switch w, plain, err := sketchOf(e); {
	case err != nil:
		return cmp.Or(u.unpack(), err) // Redis reports the first bad key
	case e == nil:
		return nil
	case w != nil:
		return u.addRange(w, 0, store.EndOfTime)
	default:
		return u.addPlain(plain)
	}
}

func (u *union) addPlain(plain []byte) error {
	if err := u.join(counter.Plain); err != nil {
		return err
	}
	u.plains, u.anyDense = append(u.plains, plain), u.anyDense || hyll.IsDense(plain)
	return nil
}

func (u *union) unpack() error { return hyll.Union(&u.plain, u.plains...) }

func (u *union) addRange(w *store.Window, from, to int64) error {
	u.parts = w.Cover(from, to, u.parts)
	return u.useSpec(w.Settings().Parts())
}

// useSpec joins that of a windowed key.
func (u *union) useSpec(spec counter.Spec) error {
	err := u.join(spec)
	u.anyWindow = true
	return err
}

func (u *union) join(spec counter.Spec) (err error) {
	if u.isEmpty() {
		u.spec = spec
	} else if spec != u.spec {
		u.spec, err = u.spec.Join(spec)
	}
	return err
}

// merge returns the union of everything added.
func (u *union) merge() (*counter.Union, error) {
	u.merged.Reset(u.spec)
	if len(u.plains) > 0 {
		if err := u.unpack(); err != nil {
			return nil, err
		}
		if err := u.merged.HLLPP().AddRegisters(u.plain[:]); err != nil {
			return nil, err
		}
	}
	u.merged.Add(u.parts...)
	return &u.merged, nil
}

// sketch returns the union as a new sketch, or nil if it is empty.
func (u *union) sketch() (counter.Sketch, error) {
	merged, err := u.merge()
	if err != nil {
		return nil, err
	}
	return merged.Sketch(), nil
}

func (u *union) isEmpty() bool { return len(u.plains) == 0 && !u.anyWindow }

// count calls unlock once it has no more need of the keys.
func (u *union) count(unlock func()) (uint64, error) {
	if !u.anyWindow {
		if err := u.unpack(); err != nil {
			return 0, err
		}
		unlock()
		return registers.Count(u.plain[:]), nil
	}
	merged, err := u.merge()
	if err != nil {
		return 0, err
	}
	unlock()
	estimate, err := merged.Estimate(false)
	return estimate.Count, err
}

// plainRegisters returns the union in the shape of a plain key.
func (u *union) plainRegisters() (*hyll.Registers, error) {
	if !u.anyWindow {
		return &u.plain, u.unpack()
	}
	if err := u.join(counter.Plain); err != nil {
		return nil, fmt.Errorf("a plain key cannot take these: %w", err)
	}
	merged, err := u.merge()
	if err != nil {
		return nil, err
	}
	if merged.HLLPP().Precision() < hyll.Precision {
		return nil, fmt.Errorf("a plain key has precision %d, and cannot take a key of precision %d", hyll.Precision, merged.HLLPP().Precision())
	}
	return (*hyll.Registers)(merged.HLLPP().Registers()), nil
}
