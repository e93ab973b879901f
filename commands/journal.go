package commands

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/store"
)

// A command that changes data is journaled as it was sent, unless its handler
// logs operations in its place. It must do so where a replay could come out
// differently (settings, zone rules, chance), and for elements, which may not
// reach the disk. After the first byte, numbers are unsigned varints and byte
// strings follow their length.
const (
	opCommand      = 1 // arguments
	opAddPlain     = 2 // key, hll-sparse-max-bytes, tokens
	opAddWindow    = 3 // key, Unix seconds, tokens
	opCreateWindow = 4 // key, settings
	opDropBuckets  = 5 // key, from, to
	opAddBits      = 6 // key, Unix seconds, the low 5 bytes of each hash: for Linear Counting
	opMergeSketch  = 7 // key, Unix seconds, a sketch from other shards
	opMergeBuckets = 8 // key, the dumps of windowed keys from other shards
)

// A token is all that a sketch of registers needs of a hash, in 4 bytes: its low 26 bits,
// and above them the number of trailing zeros of the rest.
const tokenBits = 26

const bitsToken = 5

func appendTokens(b []byte, op byte, hashes []uint64) []byte {
	for _, hash := range hashes {
		if op == opAddBits {
			b = binary.LittleEndian.AppendUint64(b, hash)[:len(b)+bitsToken]
			continue
		}
		zeros := bits.TrailingZeros64(hash>>tokenBits | 1<<(64-tokenBits))
		b = binary.LittleEndian.AppendUint32(b, uint32(hash&(1<<tokenBits-1))|uint32(zeros)<<tokenBits)
	}
	return b
}

func (s *Session) readTokens(r *codec.Reader, op int64) {
	for s.hashes = s.hashes[:0]; r.More(); {
		if op == opAddBits {
			var hash [8]byte
			copy(hash[:], r.Take(bitsToken))
			s.hashes = append(s.hashes, binary.LittleEndian.Uint64(hash[:]))
		} else if b := r.Take(4); b != nil {
			token := uint64(binary.LittleEndian.Uint32(b))
			s.hashes = append(s.hashes, token&(1<<tokenBits-1)|1<<tokenBits<<(token>>tokenBits))
		}
	}
}

func (s *Session) beginOperation(op byte, key string) []byte {
	return codec.AppendBytes(append(s.operation[:0], op), key)
}

// logOperation accounts for every change that the command has made so far.
func (s *Session) logOperation(operation []byte) {
	s.tx.Log(operation)
	if s.operation, s.logged = operation, s.tx.Changes(); cap(operation) > keptScratch {
		s.operation = nil
	}
}

// logCommand journals args as the cause of the changes not yet accounted for.
func (s *Session) logCommand(args ...[]byte) {
	if s.logged == s.tx.Changes() || !s.tx.Journaled() {
		return
	}
	b := append(s.operation[:0], opCommand)
	for _, arg := range args {
		b = codec.AppendBytes(b, arg)
	}
	s.logOperation(b)
}

// logAdd journals s.hashes as added to e.
func (s *Session) logAdd(op byte, e *store.Entry, parameter int64) {
	if s.tx.Journaled() {
		s.logOperation(appendTokens(codec.AppendUint(s.beginOperation(op, e.Key()), parameter), op, s.hashes))
	}
}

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
