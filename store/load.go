package store

import (
	"fmt"
	"io"
	"iter"
	"math"
	"time"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// Load applies layers in order while no transaction runs, and takes
// the result as saved.
func (s *Store) Load(layers iter.Seq2[io.Reader, error]) error {
	l := loader{tx: s.NewTx()}
	l.tx.Lock(AllLocks)
	defer l.tx.Unlock()
	for layer, err := range layers {
		if err == nil {
			err = l.layer(layer)
		}
		if err != nil {
			return err
		}
	}

	clock := Tx{store: s, Now: time.Now().UnixMilli()}
	for l.tx.DB = range Databases {
		l.tx.Scan(0, math.MaxInt64, func(e *Entry) {
			clock.SetUsage(e, 0, newFrequency)
			if w, ok := e.object.(parted); ok {
				w.settle()
				l.tx.Changed(e)
				w.versions().saved.Store(w.freeze().versions().version)
			}
		})
	}
	s.snapshots.savedChanges.Store(l.tx.Counts().changes)
	s.snapshots.savedEpoch, s.lastCut = s.epoch, s.epoch
	s.epoch++
	return nil
}

// loader applies records. Its clock stands at 0, so that no key expires.
type loader struct {
	tx    *Tx
	in    layerReader
	parts func([]byte) (bool, error) // of the last key, until its last part
}

func (l *loader) layer(r io.Reader) error {
	err := l.in.each(r, l.apply)
	if err == nil && l.parts != nil {
		err = fmt.Errorf("%w: the last key is cut short", codec.ErrMalformed)
	}
	return err
}

func (l *loader) apply(tag byte, r *codec.Reader) error {
	if (l.parts != nil) != (tag == recordPart) {
		return fmt.Errorf("%w: %q is out of place", codec.ErrMalformed, tag)
	}
	switch tag {
	case recordClear:
		l.tx.Flush(int(r.Uint(Databases - 1)))
	case recordSelect:
		l.tx.DB = int(r.Uint(Databases - 1))
	case recordDelete:
		if e := l.tx.Find(r.Bytes()); e != nil {
			l.tx.Delete(e)
		}
	case recordKey, recordUpdate:
		key := r.Bytes()
		if err := l.key(key, tag == recordUpdate, r); err != nil {
			return fmt.Errorf("key %.100q: %w", key, err)
		}
	case recordPart:
		done, err := l.parts(r.Rest())
		if done {
			l.parts = nil
		}
		return err
	default:
		return fmt.Errorf("%w: unknown tag %q", codec.ErrMalformed, tag)
	}
	return nil
}

func (l *loader) key(key []byte, update bool, r *codec.Reader) error {
	expiry := r.Uint(math.MaxInt64)
	object, bytes, err := decodeValue(r)
	if err != nil {
		return err
	}
	p, isParted := object.(parted)
	if update {
		if e := l.tx.Peek(key); e == nil || !isParted || !p.adopt(e.object) {
			return fmt.Errorf("%w: it updates a key that no earlier layer holds", codec.ErrMalformed)
		}
	}
	if isParted {
		l.parts = p.partReader()
	}
	l.tx.put(l.tx.DB, key, object, bytes, expiry)
	return nil
}
