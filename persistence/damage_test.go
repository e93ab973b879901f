package persistence

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/layerdb"
)

func flipByte(t *testing.T, path string, offset int) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	data[offset] ^= 0xff
	must(t, os.WriteFile(path, data, 0o600))
}

// closedDirectory returns a directory with layers in both value log and tables.
func closedDirectory(t *testing.T) (*Disk, values) {
	d, k := open(t, t.TempDir())
	for i, size := range []int{150_000, 100, 30_000} {
		k.set(string(rune('a'+i)), size)
		must(t, d.Save())
	}
	must(t, d.Close())
	return d, k.state()
}

// wantRefusal checks that Open fails with the given words and removes nothing.
func wantRefusal(t *testing.T, dir string, words ...string) {
	t.Helper()
	before := sizeOnDisk(t, dir)
	d, err := Open(newFake(), Options{Dir: dir})
	if err == nil {
		d.Close()
		t.Fatal("Open succeeded")
	}
	for _, w := range words {
		if !strings.Contains(err.Error(), w) {
			t.Fatalf("no %q in: %v", w, err)
		}
	}
	if after := sizeOnDisk(t, dir); after != before {
		t.Fatalf("a refused Open changed the directory from %d to %d bytes", before, after)
	}
}

func TestDamageStopsOpen(t *testing.T) {
	t.Parallel()
	d, saved := closedDirectory(t)
	paths := []string{d.path(manifestName)}
	for _, f := range d.committed.snapshot.Files {
		paths = append(paths, filepath.Join(d.snapshotPath(1), f.Name))
	}
	for _, path := range paths {
		t.Run(path[len(d.dir)+1:], func(t *testing.T) {
			data, err := os.ReadFile(path)
			must(t, err)
			refuses := func() {
				t.Helper()
				wantRefusal(t, d.dir, "is damaged", "restore it from a backup")
				must(t, os.WriteFile(path, data, 0o600))
			}
			// Bytes 8 to 19 of a value log are an unused initialization vector,
			// and 20 onward are its first entry's header.
			for _, offset := range []int{0, 7, 20, 22, 23, 25, len(data) / 2, len(data) - 5, len(data) - 1} {
				if strings.HasSuffix(path, ".vlog") || offset < len(data) {
					flipByte(t, path, offset)
					refuses()
				}
			}
			for _, size := range []int{0, 20, len(data) - 1} {
				must(t, os.Truncate(path, int64(size)))
				refuses()
			}
			must(t, os.Remove(path))
			refuses()
		})
	}
	wantStored(t, d.dir, saved)

	must(t, os.Rename(d.snapshotPath(1), d.snapshotPath(2)))
	wantRefusal(t, d.dir, "is damaged", snapshotName(1))
}

// Each chunk here is sound in itself, and so is each of Badger's files.
func TestLayerMustMatchManifest(t *testing.T) {
	t.Parallel()
	for words, change := range map[string]func(*layerdb.Layer){
		"layer 1 is not the one":    func(l *layerdb.Layer) { l.Checksum++ },
		"layer 1, chunk 1: missing": func(l *layerdb.Layer) { l.Chunks++ },
	} {
		d, _ := closedDirectory(t)
		change(&d.committed.snapshot.Layers[1])
		must(t, d.commit(d.committed))
		wantRefusal(t, d.dir, "is damaged", words)
	}
}

func withChecksum(body []byte) []byte {
	return binary.LittleEndian.AppendUint64(bytes.Clone(body), xxhash.Sum64(body))
}

func TestNewerFormatStopsOpen(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, manifestName), withChecksum([]byte("SKETCHDB\x02\x00\x00\x00new")), 0o600))
	wantRefusal(t, dir, "format 2", "upgrade SketchDB")
}

type refusingKeyspace struct {
	*fakeKeyspace
	err error
}

func (k refusingKeyspace) Load(layers iter.Seq2[io.Reader, error]) error {
	for _, err := range layers {
		return errors.Join(err, k.err)
	}
	return nil
}

func TestKeyspaceErrorStopsOpen(t *testing.T) {
	t.Parallel()
	d, saved := closedDirectory(t)
	k := refusingKeyspace{newFake(), errors.New("unknown type")}
	if _, err := Open(k, Options{Dir: d.dir}); !errors.Is(err, k.err) {
		t.Fatalf("got %v", err)
	}
	if _, k := open(t, d.dir); !k.state().equal(saved) {
		t.Fatal("the failed Open changed the data")
	}
}

func FuzzDecodeManifest(f *testing.F) {
	for _, m := range []manifest{{}, {
		journalPosition: 7, memoryAtFull: 1 << 30,
		snapshot: layerdb.Contents{
			ID:     3,
			Layers: []layerdb.Layer{{Chunks: 2, Bytes: 70_000, Checksum: 9}},
			Files:  []layerdb.File{{Name: "000001.sst", Size: 300, Checksum: 5}},
		},
	}} {
		encoded := m.encode()
		if _, err := decodeManifest(encoded); err != nil {
			f.Fatal(err)
		}
		for n := range len(encoded) - 7 {
			f.Add(encoded[:n])
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, encoded := range [][]byte{body, withChecksum(body)} {
			if m, err := decodeManifest(encoded); err == nil && !bytes.Equal(m.encode(), encoded) {
				t.Fatalf("%x decodes to %+v, which encodes differently", encoded, m)
			}
		}
	})
}
