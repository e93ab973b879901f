package commands

import (
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/store"
)

// replayer returns a function that applies journal records, one at a time, in a
// transaction that holds every lock.
func (e *Engine) replayer() func(tx *store.Tx, record []byte) error {
	s := &Session{engine: e, settings: e.settings.Get(), atomic: true}
	return func(tx *store.Tx, record []byte) error {
		s.tx = tx
		return tx.Replay(record, s.replay)
	}
}

// recoverer is replayer for a store that is not yet in use.
func (e *Engine) recoverer() func(record []byte) error {
	replay, tx := e.replayer(), e.store.NewTx()
	return func(record []byte) error {
		tx.Lock(store.AllLocks)
		defer tx.Unlock()
		return replay(tx, record)
	}
}

func (s *Session) replay(operation []byte) error {
	s.out.Buffer = s.out.Buffer[:0]
	r := codec.NewReader(operation)
	op := r.Uint(math.MaxInt8)
	if op == opCommand {
		return s.replayCommand(&r)
	}
	key := r.Bytes()
	e := s.tx.Find(key)
	w, plain, err := sketchOf(e)
	switch {
	case err != nil || r.Err() != nil:
	case op == opAddPlain && w == nil:
		sparseMax := r.Uint(math.MaxInt64)
		s.readTokens(&r, op)
		_, err = s.addToPlain(e, key, plain, sparseMax)
	case (op == opAddWindow || op == opAddBits) && w != nil:
		at := r.Uint(store.EndOfTime - 1)
		s.readTokens(&r, op)
		_, err = s.addHashes(e, w, at)
	case op == opCreateWindow && e == nil:
		w = new(store.Window)
		if err = w.UnmarshalBinary(r.Rest()); err == nil {
			s.tx.Create(key, w)
		}
	case op == opDropBuckets && w != nil:
		s.dropBuckets(e, w, r.Uint(2*store.EndOfTime), r.Uint(2*store.EndOfTime))
	case op == opMergeSketch && w != nil:
		at := r.Uint(store.EndOfTime - 1)
		var merged counter.Sketch
		if merged, err = w.Settings().Decode(r.Rest()); err == nil {
			err = s.mergeSketch(e, w, at, merged)
		}
	case op == opMergeBuckets && w != nil:
		var sources []*store.Window
		if sources, err = readDumps(&r); err == nil {
			err = s.mergeBuckets(e, w, sources, nil)
		}
	default:
		err = codec.ErrMalformed
	}
	if err != nil {
		return fmt.Errorf("operation %d on key %.100q: %w", op, key, err)
	}
	return r.Close()
}

func (s *Session) replayCommand(r *codec.Reader) error {
	var args [][]byte
	for r.More() {
		args = append(args, r.Bytes())
	}
	if r.Err() != nil || len(args) == 0 {
		return codec.ErrMalformed
	}
	c, err := s.resolve(args)
	if err == nil && (c.flags&(write|readonly) == 0 || c.elements > 0) {
		err = codec.ErrMalformed
	}
	if err == nil {
		err = c.run(s, args)
	}
	if err != nil {
		return fmt.Errorf("command %.32q: %w", args[0], err)
	}
	return nil
}
