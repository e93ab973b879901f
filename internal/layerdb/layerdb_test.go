package layerdb

import (
	"bytes"
	"encoding/binary"
	"io"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
)

var quiet = slog.New(slog.DiscardHandler)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// addLayer stores data, repeated, as one layer.
func addLayer(t testing.TB, dir string, c Contents, data []byte, repeat int) Contents {
	t.Helper()
	w, err := NewWriter(dir, c, quiet, func(int64) error { return nil })
	must(t, err)
	for range repeat {
		_, err = w.Write(data)
		must(t, err)
	}
	c, err = w.Finish()
	must(t, err)
	return c
}

func TestLayersAtChunkAndBatchBoundaries(t *testing.T) {
	const batch = chunkSize * chunksPerBatch
	sizes := []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, 0, batch - 1, batch, batch + 1}
	data := make([]byte, batch+1+len(sizes))
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	dir, c := t.TempDir(), Contents{ID: 1}
	for i, size := range sizes {
		c = addLayer(t, dir, c, data[i:i+size], 1)
	}
	r, err := NewReader(dir, c, quiet)
	must(t, err)
	defer r.Close()
	for i, size := range sizes {
		if !r.Next() {
			t.Fatalf("no layer %d: %v", i, r.Err())
		}
		got, err := io.ReadAll(r)
		must(t, err)
		if !bytes.Equal(got, data[i:i+size]) {
			t.Fatalf("layer %d: the %d bytes read differ from the %d written", i, len(got), size)
		}
	}
	if r.Next() || r.Err() != nil {
		t.Fatalf("no clean end: %v", r.Err())
	}
}

// The layer is large enough to span value-log files.
func TestLargeLayerMakesLittleGarbage(t *testing.T) {
	const size = 80 << 20
	allocated := func() uint64 {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		return m.TotalAlloc
	}
	dir, block := t.TempDir(), make([]byte, 1<<20)
	before := allocated()
	c := addLayer(t, dir, Contents{ID: 1}, block, size/len(block))
	if n := readAll(t, dir, c); n != size {
		t.Fatalf("read %d bytes", n)
	}
	if n := allocated() - before; n > size/4 {
		t.Fatalf("writing and reading %d bytes allocated %d", size, n)
	}
}

func readAll(t testing.TB, dir string, c Contents) (total int64) {
	r, err := NewReader(dir, c, quiet)
	must(t, err)
	for r.Next() {
		n, err := io.Copy(io.Discard, r)
		must(t, err)
		total += n
	}
	must(t, r.Err())
	must(t, r.Close())
	return total
}

func sealed(payload []byte) []byte {
	value := append(make([]byte, headerSize), payload...)
	sealChunk(1, keyOf(2, 3), value)
	return value
}

func TestChunkIsValidInOnePlaceAndVersion(t *testing.T) {
	value := sealed([]byte("payload"))
	for _, place := range []struct {
		id  uint64
		key chunkKey
	}{{9, keyOf(2, 3)}, {1, keyOf(9, 3)}, {1, keyOf(2, 9)}} {
		if _, err := openChunk(place.id, place.key, value); err == nil {
			t.Errorf("accepted at %v", place)
		}
	}
	value[checksumSize] = 2
	binary.LittleEndian.PutUint64(value, chunkChecksum(1, keyOf(2, 3), value))
	if _, err := openChunk(1, keyOf(2, 3), value); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a newer chunk: %v", err)
	}
}

func FuzzOpenChunk(f *testing.F) {
	value := sealed([]byte("payload"))
	for n := range len(value) + 1 {
		f.Add(value[:n])
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if payload, err := openChunk(1, keyOf(2, 3), b); err == nil && !bytes.Equal(sealed(payload), b) {
			t.Fatalf("accepted %x", b)
		}
		if payload, _ := openChunk(1, keyOf(2, 3), sealed(b)); !bytes.Equal(payload, b) {
			t.Fatalf("%x came back as %x", b, payload)
		}
	})
}

func BenchmarkLayer(b *testing.B) {
	const blocks = 256
	block := make([]byte, 1<<20)
	b.Run("write", func(b *testing.B) {
		b.SetBytes(blocks << 20)
		for b.Loop() {
			addLayer(b, b.TempDir(), Contents{ID: 1}, block, blocks)
		}
	})
	b.Run("read", func(b *testing.B) {
		dir := b.TempDir()
		c := addLayer(b, dir, Contents{ID: 1}, block, blocks)
		b.SetBytes(blocks << 20)
		for b.Loop() {
			readAll(b, dir, c)
		}
	})
}
