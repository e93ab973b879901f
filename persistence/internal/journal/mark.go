package journal

// The mark says how far the journal must reach, which tells damage from a write
// that was cut short. Integers are little-endian.
//
//	 0  8  "SKETCHJL"
//	 8  4  format version
//	12  8  xxhash64 of the kernel's boot ID, 0 if unknown
//	20  8  last position written, which binds only during that boot
//	28  8  last position synced
//	36  8  xxhash64 of all that comes before
//
// It is overwritten in place, by one write within one sector.

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	markName  = "JOURNAL"
	markMagic = "SKETCHJL"
	markSize  = 44
)

type mark struct{ boot, written, synced uint64 }

func thisBoot() uint64 {
	if id := volume.BootID(); id != "" {
		return xxhash.Sum64String(id)
	}
	return 0
}

// promised is the last position that cannot have been lost without damage.
func (m mark) promised(boot uint64) uint64 {
	if boot != 0 && boot == m.boot {
		return m.written
	}
	return m.synced
}

func (m mark) append(b []byte) []byte {
	le := binary.LittleEndian
	b = le.AppendUint32(append(b, markMagic...), formatVersion)
	b = le.AppendUint64(le.AppendUint64(le.AppendUint64(b, m.boot), m.written), m.synced)
	return le.AppendUint64(b, xxhash.Sum64(b))
}

func decodeMark(b []byte) (mark, error) {
	le := binary.LittleEndian
	if len(b) < 20 || !bytes.HasPrefix(b, []byte(markMagic)) || le.Uint64(b[len(b)-8:]) != xxhash.Sum64(b[:len(b)-8]) {
		return mark{}, errors.New("checksum mismatch")
	}
	version := le.Uint32(b[8:])
	if version > formatVersion {
		return mark{}, newerFormat(version)
	}
	if version == 0 || len(b) != markSize {
		return mark{}, errors.New("malformed")
	}
	return mark{boot: le.Uint64(b[12:]), written: le.Uint64(b[20:]), synced: le.Uint64(b[28:])}, nil
}

// writeMark stores j.mark. The caller holds j.files.
func (j *Journal) writeMark() error {
	if err := j.Reach(StepMark); err != nil {
		return err
	}
	j.scratch = j.mark.append(j.scratch[:0])
	if j.markFile != nil {
		_, err := j.markFile.WriteAt(j.scratch, 0)
		return err
	}
	path := filepath.Join(j.Dir, markName)
	err := volume.WriteFile(path+".new", j.scratch)
	if err == nil {
		err = os.Rename(path+".new", path)
	}
	if err == nil {
		j.markFile, err = os.OpenFile(path, os.O_WRONLY, 0)
	}
	return err
}
