package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/keep"
)

// contents prints every key of s, and checks the memory total on the way.
func contents(t *testing.T, s *Store) map[string]string {
	t.Helper()
	all := map[string]string{}
	var used int64
	tx := s.NewTx()
	for tx.DB = range Databases {
		tx.Scan(0, math.MaxInt64, func(e *Entry) {
			used += e.Size()
			value, err := appendValue(nil, e.object, e.bytes)
			if w, ok := e.object.(parted); ok {
				err = w.encodeParts(0, nil, func(part []byte) error { value = append(value, part...); return nil })
			}
			if err != nil {
				t.Fatal(err)
			}
			all[fmt.Sprint(tx.DB, " ", e.key)] = fmt.Sprint(e.expiry, " ", string(value))
		})
	}
	if used != s.UsedMemory() {
		t.Fatalf("keys take %d bytes, the store says %d", used, s.UsedMemory())
	}
	return all
}

func load(layers ...[]byte) (*Store, error) {
	s := New()
	return s, s.Load(func(yield func(io.Reader, error) bool) {
		for _, layer := range layers {
			if !yield(bytes.NewReader(layer), nil) {
				return
			}
		}
	})
}

func newTestWindow() *Window {
	w, _ := NewWindow(WindowSettings{Width: 60, Spec: counter.Spec{Precision: 6}})
	return w
}

// scramble makes n random changes of every kind.
func scramble(s *Store, r *rand.Rand, n int) {
	tx := s.NewTx()
	tx.Lock(AllLocks)
	defer tx.Unlock()
	name := func() []byte { return fmt.Append(nil, r.IntN(150)) }
	for range n {
		tx.DB = r.IntN(2)
		key := name()
		e := tx.Find(key)
		switch op := r.IntN(1000); {
		case op == 0:
			tx.Flush(tx.DB)
		case op == 1:
			tx.Swap(0, 1)
		case op < 100:
			tx.SetString(e, key, bytes.Repeat(name(), r.IntN(3000)), 0)
		case e == nil:
			tx.Create(key, newTestWindow())
		case op < 150:
			tx.Delete(e)
		case op < 200:
			tx.Move(e, r.IntN(2), name())
		case op < 230:
			_ = tx.Copy(e, 2, name())
		case op < 280:
			tx.SetExpiry(e, r.Int64N(3))
		case e.object == nil:
			tx.Edit(e)
			clear(e.bytes)
			tx.Changed(e)
		default:
			tx.Edit(e)
			w, at := e.object.(*Window), r.Int64N(5000)
			changed := op < 350 && w.Drop(at, at+900) > 0
			if op >= 980 {
				changed = w.SetKeep(keep.Policy{{Resolution: 30 << r.IntN(2), Span: 900}, {Resolution: 600, Span: 3000}}, 4000) == nil
			}
			if added, _ := w.Add(at, []uint64{r.Uint64N(1 << 30)}, 4000); added || changed {
				tx.Changed(e)
			}
		}
	}
}

// busyWriter changes the store whenever the snapshot writes.
type busyWriter struct {
	bytes.Buffer
	interrupt func()
}

func (w *busyWriter) Write(b []byte) (int, error) {
	w.interrupt()
	return w.Buffer.Write(b)
}

func TestLayersHoldTheStateAtTheirCut(t *testing.T) {
	errDisk := errors.New("disk failed")
	for seed := range uint64(5) {
		r := rand.New(rand.NewPCG(seed, 2))
		s := New()
		var layers [][]byte
		for round := range 30 {
			scramble(s, r, r.IntN(600))
			want := contents(t, s)
			full, fails := len(layers) == 0 || r.IntN(10) == 0, r.IntN(5) == 0
			out := busyWriter{interrupt: func() { scramble(s, r, 60) }}
			err := s.Snapshot(full, nil, func(layer io.WriterTo) error {
				out.interrupt()
				if _, err := layer.WriteTo(&out); err != nil || !fails {
					return err
				}
				return errDisk
			})
			if fails != errors.Is(err, errDisk) || !fails && err != nil {
				t.Fatal(err)
			}
			if fails {
				continue
			}
			if full {
				layers = nil
			}
			layers = append(layers, out.Bytes())
			loaded, err := load(layers...)
			if err != nil {
				t.Fatalf("seed %d round %d: %v", seed, round, err)
			}
			if !maps.Equal(contents(t, loaded), want) || loaded.Changes() != 0 {
				t.Fatalf("seed %d round %d: the loaded keys differ from those at the cut", seed, round)
			}
			if r.IntN(4) == 0 {
				s = loaded
			}
		}
	}
}

func takeLayer(t testing.TB, s *Store, full bool) []byte {
	var out bytes.Buffer
	if err := s.Snapshot(full, nil, func(layer io.WriterTo) error { _, err := layer.WriteTo(&out); return err }); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestALayerHoldsOnlyWhatChanged(t *testing.T) {
	s, w, r := New(), newTestWindow(), rand.New(rand.NewPCG(1, 1))
	fill := func(bucket int64) {
		for range 100 {
			_, _ = w.Add(bucket*60, []uint64{r.Uint64()}, 0)
		}
	}
	tx := s.NewTx()
	tx.Lock(AllLocks)
	for i := range int64(2000) {
		fill(i)
		tx.SetString(nil, fmt.Append(nil, i), make([]byte, 30), 0)
	}
	e := tx.Create([]byte("w"), w)
	tx.Unlock()
	full := takeLayer(t, s, true)

	tx.Lock(AllLocks)
	for i := range int64(20) {
		fill(1000 + i)
	}
	tx.Changed(e)
	tx.Unlock()
	if changes := takeLayer(t, s, false); len(changes) > len(full)/100 {
		t.Errorf("1%% of the buckets took %d bytes, of %d", len(changes), len(full))
	}
}

func FuzzLoad(f *testing.F) {
	s, r := New(), rand.New(rand.NewPCG(3, 3))
	scramble(s, r, 300)
	base := takeLayer(f, s, true)
	for range 4 {
		scramble(s, r, 6)
		layer := takeLayer(f, s, false)
		f.Add(layer)
		f.Add(layer[:len(layer)-3])
	}
	f.Fuzz(func(t *testing.T, layer []byte) {
		loaded, err := load(base, layer)
		if err != nil {
			return
		}
		again, err := load(takeLayer(t, loaded, true))
		if err != nil || !maps.Equal(contents(t, again), contents(t, loaded)) {
			t.Errorf("what was accepted does not survive a save: %v", err)
		}
	})
}

func TestACutShortLayerIsRefused(t *testing.T) {
	s := New()
	scramble(s, rand.New(rand.NewPCG(4, 4)), 8)
	layer := takeLayer(t, s, true)
	for n := 0; n < len(layer); n += 1 + len(layer)/200 {
		if _, err := load(layer[:n]); err == nil {
			t.Fatalf("%d of %d bytes loaded", n, len(layer))
		}
	}
}
