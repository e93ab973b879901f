package journal

// A group is the records of one commit, each a uvarint length and then its
// bytes. It is stored as one Badger entry for each 256 KiB.
//
//	key    0  1  'J'
//	       1  8  position of the group's first record, big-endian
//	       9  4  index in the group, from 0, big-endian
//	value  0  8  checksum, little-endian
//	       8  1  format version
//	       9  1  1 in the group's last entry, otherwise 0
//	      10  4  a random number for each run of the server
//	      14     bytes of the group
//
// The checksum is xxhash64, seeded with the segment's number, of the key and of
// the value from offset 8. Every version keeps it, and the version, in place.
//
// Badger's value log is a header of 20 bytes, and then for each entry: two flag
// bytes; the uvarint lengths of key and value; a uvarint expiry; the key with 8
// bytes of version; the value; and a CRC of 4 bytes.

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/cespare/xxhash/v2"
)

const (
	formatVersion = 1
	keySize       = 13
	headerSize    = 14
	maxFragment   = 256 << 10

	logHeaderSize = 20
	logKeySize    = keySize + 8
	logCRCSize    = 4
	maxLogPrefix  = 2 + 3*binary.MaxVarintLen32
)

// ErrNewerFormat means that the data is whole but from a later version.
var ErrNewerFormat = errors.New("written by a newer SketchDB")

func newerFormat(version uint32) error {
	return fmt.Errorf("%w (format %d; this one reads up to %d)", ErrNewerFormat, version, formatVersion)
}

// A fragment is the part of a group that one entry holds.
type fragment struct {
	first uint64
	index uint32
	run   uint32 // keeps a group that a crash cut short from joining a later one
	final bool
	bytes []byte
}

func entryChecksum(segment uint64, key, value []byte) uint64 {
	var h xxhash.Digest
	h.ResetWithSeed(segment)
	_, _ = h.Write(key)
	_, _ = h.Write(value[8:])
	return h.Sum64()
}

// appendEntry appends the key and then the value to b, which must be empty.
func (f fragment) appendEntry(b []byte, segment uint64) []byte {
	b = binary.BigEndian.AppendUint64(append(b, 'J'), f.first)
	b = binary.BigEndian.AppendUint32(b, f.index)
	b = append(binary.LittleEndian.AppendUint64(b, 0), formatVersion, 0)
	if f.final {
		b[len(b)-1] = 1
	}
	b = append(binary.LittleEndian.AppendUint32(b, f.run), f.bytes...)
	binary.LittleEndian.PutUint64(b[keySize:], entryChecksum(segment, b[:keySize], b[keySize:]))
	return b
}

// scanLog passes on the fragments of a value log, up to the first entry that is
// not whole, and returns that entry's offset.
//
// Badger is not asked to do this, because it opens a database that was never
// closed only by rewriting it. That needs free space, and cuts off the damage
// that the next start must find again.
func scanLog(log io.Reader, segment uint64, visit func(fragment) error) (end int64, err error) {
	r := bufio.NewReaderSize(log, 2*maxFragment)
	if _, err := r.Discard(logHeaderSize); err != nil {
		return 0, unlessEOF(err)
	}
	for end = logHeaderSize; ; {
		b, err := r.Peek(maxLogPrefix)
		if err != nil {
			return end, unlessEOF(err)
		}
		valueSize, n := binary.Uvarint(b[3:])
		if b[2] != logKeySize || n <= 0 || valueSize < headerSize || valueSize > headerSize+maxFragment {
			return end, nil
		}
		keyAt := 3 + n + 1
		size := keyAt + logKeySize + int(valueSize) + logCRCSize
		if b, err = r.Peek(size); err != nil {
			return end, unlessEOF(err)
		}
		key, value := b[keyAt:keyAt+keySize], b[keyAt+logKeySize:size-logCRCSize]
		if binary.LittleEndian.Uint64(value) != entryChecksum(segment, key, value) {
			return end, nil
		}
		if value[8] != formatVersion {
			return end, newerFormat(uint32(value[8]))
		}
		err = visit(fragment{
			first: binary.BigEndian.Uint64(key[1:]), index: binary.BigEndian.Uint32(key[9:]),
			final: value[9] == 1, run: binary.LittleEndian.Uint32(value[10:]), bytes: value[headerSize:],
		})
		if err != nil {
			return end, err
		}
		_, _ = r.Discard(size)
		end += int64(size)
	}
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
