package store

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sketchdb/sketchdb/internal/codec"
)

func sampleDump(t testing.TB) []byte {
	w, r := newTestWindow(), rand.New(rand.NewPCG(1, 2))
	for i := range 300 {
		_, _ = w.Add(int64(i%3*i%7)*6000, []uint64{r.Uint64()}, 0)
	}
	_, _ = w.Add(1e9, []uint64{r.Uint64()}, 0)
	b, err := AppendDump(nil, w, math.MaxInt)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := AppendDump(nil, w, len(b)-1); !errors.Is(err, ErrDumpTooLarge) {
		t.Fatalf("past the limit: %v", err)
	}
	return b
}

func TestDumpMustBeWhole(t *testing.T) {
	whole := sampleDump(t)
	object, err := DecodeDump(whole)
	if err != nil {
		t.Fatal(err)
	}
	if again, _ := AppendDump(nil, object, math.MaxInt); !bytes.Equal(again, whole) {
		t.Error("the dump changed on its way through")
	}
	bad := [][]byte{append(bytes.Clone(whole), 0), append([]byte{dumpFormat + 1}, whole[1:]...), {dumpFormat, 2, 0, 'x'}}
	for n := range whole {
		bad = append(bad, whole[:n])
	}
	// The second is the same number in a longer varint.
	for _, keep := range []string{"\x02\x00\x01", "\x82\x00\x00\x01"} {
		b := codec.AppendBytes(bytes.Clone(whole[:len(whole)-2]), keep)
		bad = append(bad, append(b, 1, partEnd))
	}
	for _, b := range bad {
		if _, err := DecodeDump(b); err == nil {
			t.Errorf("accepted %q", b)
		}
	}
}

func FuzzDecodeDump(f *testing.F) {
	f.Add(sampleDump(f))
	empty, _ := AppendDump(nil, newTestWindow(), math.MaxInt)
	f.Add(empty)
	f.Fuzz(func(t *testing.T, b []byte) {
		object, err := DecodeDump(b)
		if err != nil {
			return
		}
		if w, ok := object.(*Window); ok {
			_, _ = w.Add(0, []uint64{1}, 0)
			if len(w.Cover(0, EndOfTime, nil)) == 0 {
				t.Fatal("an add was lost")
			}
		}
		again, err := AppendDump(nil, object, math.MaxInt)
		if err == nil {
			_, err = DecodeDump(again)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}

// meddler changes the store each time the export gives it bytes.
type meddler struct {
	bytes.Buffer
	meddle func() error
}

func (m *meddler) Write(b []byte) (int, error) {
	if err := m.meddle(); err != nil {
		return 0, err
	}
	return m.Buffer.Write(b)
}

func TestExportIsOneInstantAndLeavesSnapshotsAlone(t *testing.T) {
	s, r := New(), rand.New(rand.NewPCG(3, 4))
	var layers [][]byte
	expect := func(what string, want map[string]string, layers ...[]byte) {
		t.Helper()
		if loaded, err := load(layers...); err != nil || !maps.Equal(contents(t, loaded), want) {
			t.Fatalf("%s differs from the store; error: %v", what, err)
		}
	}
	for round := range 20 {
		scramble(s, r, 500)
		var failure error
		if round%3 == 2 {
			failure = io.ErrClosedPipe
		}
		want := contents(t, s)
		out := meddler{meddle: func() error { scramble(s, r, 100); return failure }}
		if err := s.Export(t.Context(), &out, func() {}); !errors.Is(err, failure) {
			t.Fatalf("got %v, want %v", err, failure)
		} else if err == nil {
			expect("the export", want, out.Bytes())
		}

		var layer bytes.Buffer
		if err := s.Snapshot(round == 0, nil, func(l io.WriterTo) error { _, err := l.WriteTo(&layer); return err }); err != nil {
			t.Fatal(err)
		}
		layers = append(layers, layer.Bytes())
		expect("the snapshot", contents(t, s), layers...)
	}
}
