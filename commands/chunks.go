package commands

import (
	"encoding/binary"
	"errors"

	"github.com/cespare/xxhash/v2"
	"github.com/sketchdb/sketchdb/internal/header"
	"github.com/sketchdb/sketchdb/internal/paged"
	"github.com/sketchdb/sketchdb/internal/resp"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

// A chunk of SCANDUMP and LOADCHUNK is
//
//	0..3   "SKC" and the version, 1
//	4..11  checksum, little-endian: XXH64 of the filter's header, the chunk's
//	       iterator (8 bytes, little-endian) and the payload
//	12..   payload
//
// The payload of iterator 1 is the header. Each later one is the next chunkBytes
// of the array, or what is left, and its iterator is 1 more than the offset of
// its end. So a chunk loads only into a filter with the header it was taken
// under, and only in its own place.

const (
	chunkMagic     = "SKC\x01"
	chunkPrefix    = len(chunkMagic) + 8
	chunkBytes     = 1 << 20
	headerIterator = 1
)

var errBadChunk = errors.New("received bad data")

// chunkDialect is where RedisBloom answers differently for the two filters.
type chunkDialect struct {
	scanIterator, loadIterator, badHeader, secondHeader, badChunk error
	end                                                           func(*resp.Writer) // writes the data after the last chunk
}

var (
	bloomDialect = chunkDialect{
		scanIterator: codedError("Second argument must be numeric"),
		loadIterator: errors.New("Second argument must be numeric"),
		badHeader:    errBadChunk, secondHeader: errBadChunk, badChunk: errBadChunk,
		end: func(w *resp.Writer) { w.Bulk(nil) },
	}
	cuckooDialect = chunkDialect{
		scanIterator: codedError("Invalid position"),
		loadIterator: codedError("Invalid position"),
		badHeader:    codedError("Invalid header"), secondHeader: errItemExists, badChunk: codedError("Couldn't load chunk!"),
		end: (*resp.Writer).Null,
	}
)

func dialectOf[T any]() *chunkDialect {
	if _, bloom := any((*T)(nil)).(*sketch.Bloom); bloom {
		return &bloomDialect
	}
	return &cuckooDialect
}

func chunkSum(head []byte, iterator int64, payload []byte) uint64 {
	d := xxhash.New()
	for _, part := range [][]byte{head, binary.LittleEndian.AppendUint64(nil, uint64(iterator)), payload} {
		_, _ = d.Write(part) // never fails
	}
	return d.Sum64()
}

func scanDump[T any, P header.Sketch[T]](s *Session, args [][]byte) error {
	filter, err := objectOf[*store.Paged[T, P]](s.tx.Read(args[1]))
	if err != nil {
		return err
	} else if filter == nil {
		return errNotFound
	}
	dialect := dialectOf[T]()
	iterator, err := parseInt(args[2])
	if err != nil || iterator < 0 {
		return dialect.scanIterator
	}

	s.out.Array(2)
	array := paged.Of(filter.Sketch)
	if iterator > int64(array.Len()) {
		s.out.Int(0)
		dialect.end(&s.out)
		return nil
	}
	head, chunk := header.Append(nil, filter.Sketch), make([]byte, chunkPrefix)
	if iterator == 0 {
		iterator, chunk = headerIterator, append(chunk, head...)
	} else {
		from := int(iterator-headerIterator) / chunkBytes * chunkBytes
		to := min(from+chunkBytes, array.Len())
		chunk = make([]byte, chunkPrefix, chunkPrefix+to-from)
		iterator, chunk = int64(headerIterator+to), array.AppendRange(chunk, from, to)
	}
	binary.LittleEndian.PutUint64(chunk[copy(chunk, chunkMagic):], chunkSum(head, iterator, chunk[chunkPrefix:]))
	s.out.Int(iterator)
	s.out.Bulk(chunk)
	return nil
}

func loadChunk[T any, P header.Sketch[T]](s *Session, args [][]byte) error {
	dialect := dialectOf[T]()
	iterator, err := parseInt(args[2])
	if err != nil || iterator <= 0 {
		return dialect.loadIterator
	}
	e := s.tx.Find(args[1])
	filter, err := objectOf[*store.Paged[T, P]](e)
	if err != nil {
		return err
	}
	refusal := dialect.badChunk
	switch {
	case filter == nil && iterator != headerIterator:
		return errNotFound
	case filter == nil:
		refusal = dialect.badHeader
	case iterator == headerIterator:
		return dialect.secondHeader
	}
	chunk := args[3]
	if len(chunk) <= chunkPrefix || string(chunk[:len(chunkMagic)]) != chunkMagic {
		return refusal
	}
	sum, payload := binary.LittleEndian.Uint64(chunk[len(chunkMagic):]), chunk[chunkPrefix:]

	if filter == nil {
		filter = &store.Paged[T, P]{Sketch: new(T)}
		if sum != chunkSum(payload, iterator, payload) || header.Unmarshal(filter.Sketch, payload) != nil {
			return refusal
		}
		if err := s.affords(int64(filter.Size())); err != nil {
			return err
		}
		s.tx.Create(args[1], filter)
		s.out.OK()
		return nil
	}

	array := paged.Of(filter.Sketch)
	if iterator <= int64(len(payload)) || iterator-headerIterator > int64(array.Len()) ||
		sum != chunkSum(header.Append(nil, filter.Sketch), iterator, payload) {
		return refusal
	}
	s.tx.Edit(e)
	array.SetRange(int(iterator-headerIterator)-len(payload), payload)
	s.tx.Changed(e)
	s.out.OK()
	return nil
}
