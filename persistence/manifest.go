package persistence

// The MANIFEST says what is committed. Integers are little-endian.
//
//	 0  8  "SKETCHDB"
//	 8  4  format version
//	12  8  number of the snapshot database, 0 if there is none yet
//	20  8  journal position that the snapshot covers
//	28  8  memory in use when the full layer was taken
//	36  4  number of layers
//	40  4  number of files
//	44     each layer: chunks (4), bytes (8), checksum (8)
//	       each file: size (8), checksum (8), name length (1), name
//	-8  8  xxhash64 of all that comes before
//
// Every version keeps the first 12 bytes and the last 8, so that a newer format
// can be told from damage.

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/layerdb"
	"github.com/sketchdb/sketchdb/persistence/internal/journal"
)

const (
	manifestMagic   = "SKETCHDB"
	manifestVersion = 1

	manifestHeaderSize = 44
	layerRecordSize    = 20
	fileRecordSize     = 17 // before the name
)

var (
	errNewerFormat = journal.ErrNewerFormat
	errMalformed   = errors.New("malformed")
)

type manifest struct {
	snapshot        layerdb.Contents
	journalPosition uint64
	memoryAtFull    int64
}

func (m manifest) encode() []byte {
	le := binary.LittleEndian
	b := le.AppendUint32([]byte(manifestMagic), manifestVersion)
	b = le.AppendUint64(b, m.snapshot.ID)
	b = le.AppendUint64(b, m.journalPosition)
	b = le.AppendUint64(b, uint64(m.memoryAtFull))
	b = le.AppendUint32(b, uint32(len(m.snapshot.Layers)))
	b = le.AppendUint32(b, uint32(len(m.snapshot.Files)))
	for _, l := range m.snapshot.Layers {
		b = le.AppendUint32(b, l.Chunks)
		b = le.AppendUint64(b, uint64(l.Bytes))
		b = le.AppendUint64(b, l.Checksum)
	}
	for _, f := range m.snapshot.Files {
		b = le.AppendUint64(b, uint64(f.Size))
		b = le.AppendUint64(b, f.Checksum)
		b = append(append(b, byte(len(f.Name))), f.Name...)
	}
	return le.AppendUint64(b, xxhash.Sum64(b))
}

func decodeManifest(b []byte) (manifest, error) {
	le := binary.LittleEndian
	if len(b) < len(manifestMagic)+4+8 || !bytes.HasPrefix(b, []byte(manifestMagic)) {
		return manifest{}, errors.New("not a SketchDB manifest")
	}
	b, sum := b[:len(b)-8], le.Uint64(b[len(b)-8:])
	if sum != xxhash.Sum64(b) {
		return manifest{}, errors.New("checksum mismatch")
	}
	version := le.Uint32(b[8:])
	if version > manifestVersion {
		return manifest{}, fmt.Errorf("%w (format %d; this one reads up to %d)", errNewerFormat, version, manifestVersion)
	}
	if version == 0 || len(b) < manifestHeaderSize {
		return manifest{}, errMalformed
	}
	m := manifest{journalPosition: le.Uint64(b[20:]), memoryAtFull: int64(le.Uint64(b[28:]))}
	s := &m.snapshot
	s.ID = le.Uint64(b[12:])
	layers, files := le.Uint32(b[36:]), le.Uint32(b[40:])
	if (s.ID == 0) != (layers == 0) || (s.ID == 0) != (files == 0) {
		return manifest{}, errMalformed
	}
	b = b[manifestHeaderSize:]
	for range layers {
		if len(b) < layerRecordSize {
			return manifest{}, errMalformed
		}
		s.Layers = append(s.Layers, layerdb.Layer{Chunks: le.Uint32(b), Bytes: int64(le.Uint64(b[4:])), Checksum: le.Uint64(b[12:])})
		b = b[layerRecordSize:]
	}
	for range files {
		if len(b) < fileRecordSize {
			return manifest{}, errMalformed
		}
		end := fileRecordSize + int(b[fileRecordSize-1])
		if len(b) < end {
			return manifest{}, errMalformed
		}
		f := layerdb.File{Size: int64(le.Uint64(b)), Checksum: le.Uint64(b[8:]), Name: string(b[fileRecordSize:end])}
		if f.Size < 0 || !filepath.IsLocal(f.Name) {
			return manifest{}, errMalformed
		}
		s.Files, b = append(s.Files, f), b[end:]
	}
	if len(b) != 0 {
		return manifest{}, errMalformed
	}
	return m, nil
}
