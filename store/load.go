package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// Load applies layers in order to a store that is not yet in use, and takes
// the result as saved.
func (s *Store) Load(layers iter.Seq2[io.Reader, error]) error {
	l := loader{tx: s.NewTx(), in: bufio.NewReaderSize(nil, stepBytes)}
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
	s.snapshots.savedChanges.Store(l.tx.Counts().Changes)
	s.snapshots.savedEpoch, s.lastCut = s.epoch, s.epoch
	s.epoch++
	return nil
}

// loader applies records. Its clock stands at 0, so that no key expires.
type loader struct {
	tx    *Tx
	in    *bufio.Reader
	body  []byte
	parts func([]byte) (bool, error) // of the last key, until its last part
}

func (l *loader) layer(r io.Reader) error {
	l.in.Reset(r)
	for first := true; ; first = false {
		tag, err := l.next()
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return err
		}
		if first != (tag == recordFormat) || (l.parts != nil) != (tag == recordPart) {
			return fmt.Errorf("%w: %q is out of place", codec.ErrMalformed, tag)
		}
		body := codec.NewReader(l.body)
		if err := l.apply(tag, &body); err != nil {
			return err
		}
		if err := body.Close(); err != nil {
			return err
		}
		if tag == recordEnd {
			return l.expectEOF()
		}
	}
}

// expectEOF also lets the reader finish checking what it has delivered.
func (l *loader) expectEOF() error {
	_, err := l.in.ReadByte()
	switch {
	case err == nil:
		return fmt.Errorf("%w: data follows the end of the layer", codec.ErrMalformed)
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

// next reads a record, taking memory as its bytes arrive.
func (l *loader) next() (tag byte, err error) {
	header, err := l.in.Peek(recordHeaderSize)
	if err != nil {
		return 0, err
	}
	tag = header[0]
	length := int(binary.LittleEndian.Uint32(header[1:])) | int(header[5])<<32
	_, err = l.in.Discard(recordHeaderSize)
	for l.body = l.body[:0]; len(l.body) < length && err == nil; {
		have := len(l.body)
		more := min(length-have, max(have, stepBytes))
		l.body = slices.Grow(l.body, more)[:have+more]
		_, err = io.ReadFull(l.in, l.body[have:])
	}
	return tag, err
}

func (l *loader) apply(tag byte, r *codec.Reader) error {
	switch tag {
	case recordFormat:
		if format := r.Uint(math.MaxInt32); format != layerFormat && r.Err() == nil {
			return fmt.Errorf("the data has format version %d and this SketchDB reads version %d; upgrade to read it", format, layerFormat)
		}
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
	case recordEnd:
		r.Uint(0)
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
