package layerdb

// A chunk is one Badger entry.
//
//	key    0  1  'L'
//	       1  4  layer, from 0, big-endian
//	       5  4  index in the layer, from 0, big-endian
//	value  0  8  checksum, little-endian
//	       8  1  format version
//	       9     1 to 65,536 bytes of the layer
//
// The checksum is xxhash64, seeded with the database's ID, of the key and of
// the value from offset 8, so a chunk is valid in one place only.

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
)

const (
	chunkVersion = 1
	checksumSize = 8
	headerSize   = checksumSize + 1

	// Badger copies a value into a mapped file in one step that the scheduler
	// cannot interrupt, taking a fault for each page, so chunks are small.
	chunkSize = 64 << 10
)

type chunkKey [9]byte

func keyOf(layer int, index uint32) chunkKey {
	k := chunkKey{'L'}
	binary.BigEndian.PutUint32(k[1:], uint32(layer))
	binary.BigEndian.PutUint32(k[5:], index)
	return k
}

func chunkChecksum(id uint64, key chunkKey, value []byte) uint64 {
	var h xxhash.Digest
	h.ResetWithSeed(id)
	_, _ = h.Write(key[:])
	_, _ = h.Write(value[checksumSize:])
	return h.Sum64()
}

// sealChunk fills in the header of a value whose payload is in place.
func sealChunk(id uint64, key chunkKey, value []byte) {
	value[checksumSize] = chunkVersion
	binary.LittleEndian.PutUint64(value, chunkChecksum(id, key, value))
}

// openChunk checks a value and returns the payload within it.
func openChunk(id uint64, key chunkKey, value []byte) ([]byte, error) {
	switch {
	case len(value) <= headerSize:
		// This is also how Badger reports a value that fails its own checksum.
		return nil, errors.New("unreadable or cut short")
	case binary.LittleEndian.Uint64(value) != chunkChecksum(id, key, value):
		return nil, errors.New("checksum mismatch")
	case value[checksumSize] != chunkVersion:
		return nil, fmt.Errorf("unknown format version %d", value[checksumSize])
	}
	return value[headerSize:], nil
}
