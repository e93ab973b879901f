package commands

import (
	"encoding/binary"
	"math/bits"

	"github.com/sketchdb/sketchdb/internal/codec"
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
