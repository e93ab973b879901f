package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/cespare/xxhash/v2"
)

// threeSegments returns a closed journal with one record in each.
func threeSegments(t testing.TB) (dir string, records [][]byte) {
	o := testOptions(t.TempDir())
	j, records := open(t, o), randomRecords(20, 20, 20)
	for _, r := range records {
		j.Rotate()
		must(t, j.Wait(j.Append(r)))
	}
	must(t, j.Close())
	return o.Dir, records
}

func logOf(dir string, id uint64) string { return filepath.Join(dir, segmentName(id), valueLogName) }

func edit(t testing.TB, path string, change func([]byte) []byte) {
	b, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, change(b), 0o600))
}

func TestDamageStopsEveryStart(t *testing.T) {
	t.Parallel()
	whole, records := threeSegments(t)
	for name, damage := range map[string]func(log string){
		"flipped": func(log string) { edit(t, log, func(b []byte) []byte { b[len(b)-9] ^= 1; return b }) },
		"cut":     func(log string) { edit(t, log, func(b []byte) []byte { return b[:len(b)-9] }) },
		"emptied": func(log string) { must(t, os.Truncate(log, 0)) },
		"removed": func(log string) { must(t, os.RemoveAll(filepath.Dir(log))) },
	} {
		for i := range records {
			dir := crashCopy(t, whole)
			damage(logOf(dir, uint64(i+1)))
			for range 2 {
				if _, err := recovered(testOptions(dir), 0); !errors.Is(err, ErrIncomplete) {
					t.Fatalf("segment %d %s: %v", i+1, name, err)
				}
			}
			must(t, os.Remove(filepath.Join(dir, markName)))
			wantRecords(t, dir, 0, records[:i])
		}
	}
}

func TestNoFlippedByteChangesARecord(t *testing.T) {
	t.Parallel()
	dir, records := threeSegments(t)
	for _, path := range []string{logOf(dir, 3), filepath.Join(dir, markName)} {
		whole, err := os.ReadFile(path)
		must(t, err)
		for i := range whole {
			edit(t, path, func(b []byte) []byte { b[i] ^= 0x81; return b })
			if _, err := recovered(testOptions(dir), 0); !errors.Is(err, ErrIncomplete) {
				wantRecords(t, dir, 0, records) // one of Badger's own bytes
			}
			must(t, os.WriteFile(path, whole, 0o600))
		}
	}
}

func TestPowerCutLosesOnlyWhatWasNotSynced(t *testing.T) {
	t.Parallel()
	dir, records := threeSegments(t)
	must(t, os.Truncate(logOf(dir, 2), 30))
	setMark := func(synced uint64) {
		must(t, os.WriteFile(filepath.Join(dir, markName), mark{thisBoot() + 1, 3, synced}.append(nil), 0o600))
	}
	setMark(2)
	if _, err := recovered(testOptions(dir), 0); !errors.Is(err, ErrIncomplete) {
		t.Fatalf("losing a synced record: %v", err)
	}
	setMark(1)
	j := open(t, testOptions(dir))
	must(t, j.Wait(j.Append([]byte("new"))))
	must(t, j.Close())
	wantRecords(t, dir, 0, [][]byte{records[0], []byte("new")}) // and not the old third
}

func TestNewerFormat(t *testing.T) {
	t.Parallel()
	whole, _ := threeSegments(t)
	newEntry, newMark := crashCopy(t, whole), crashCopy(t, whole)
	edit(t, logOf(newEntry, 3), func(b []byte) []byte {
		key := b[logHeaderSize+5:]
		value := key[logKeySize : len(key)-logCRCSize]
		value[8]++
		binary.LittleEndian.PutUint64(value, entryChecksum(3, key[:keySize], value))
		return b
	})
	edit(t, filepath.Join(newMark, markName), func(b []byte) []byte {
		b[8]++
		return binary.LittleEndian.AppendUint64(b[:markSize-8], xxhash.Sum64(b[:markSize-8]))
	})
	for _, dir := range []string{newEntry, newMark} {
		if _, err := recovered(testOptions(dir), 0); !errors.Is(err, ErrNewerFormat) {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzMark(f *testing.F) {
	f.Add(mark{1, 2, 3}.append(nil)[:markSize-8])
	f.Add([]byte(markMagic + "\x01\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, b []byte) {
		b = binary.LittleEndian.AppendUint64(bytes.Clone(b), xxhash.Sum64(b))
		if m, err := decodeMark(b); err == nil && !bytes.Equal(m.append(nil), b) {
			t.Fatalf("%x decoded as %+v", b, m)
		}
	})
}

func FuzzLog(f *testing.F) {
	dir, _ := threeSegments(f)
	log, err := os.ReadFile(logOf(dir, 1))
	must(f, err)
	f.Add(log)
	f.Add(log[:40])
	f.Add(append(log[:23:23], bytes.Repeat([]byte{0xff}, 30)...))
	f.Fuzz(func(t *testing.T, b []byte) {
		if end, _ := scanLog(bytes.NewReader(b), 1, func(fragment) error { return nil }); end > int64(len(b)) {
			t.Fatalf("read %d bytes of %d", end, len(b))
		}
	})
}

func FuzzGroup(f *testing.F) {
	f.Add([]byte("\x01a\x00\x02bc"))
	f.Add([]byte("\x05a"))
	f.Add(binary.AppendUvarint(nil, 1<<63))
	f.Fuzz(func(t *testing.T, b []byte) {
		var records, size uint64
		r := reader{replay: func(record []byte) error { records++; size += uint64(len(record)) + 1; return nil }}
		if last, err := r.apply(1, b); size > uint64(len(b)) || err == nil && last != records {
			t.Fatalf("%d records of %d bytes, to position %d", records, size, last)
		}
	})
}
