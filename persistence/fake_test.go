package persistence

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"io"
	"iter"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// values maps keys to data. In a layer, an empty value is a delete.
type values map[string][]byte

func (v values) equal(w values) bool { return maps.EqualFunc(v, w, bytes.Equal) }

type fakeKeyspace struct {
	mu      sync.Mutex
	live    values
	changed values
	random  *rand.ChaCha8
}

func newFake() *fakeKeyspace {
	return &fakeKeyspace{live: values{}, changed: values{}, random: rand.NewChaCha8([32]byte{})}
}

// set gives key that many random bytes; none deletes it.
func (k *fakeKeyspace) set(key string, size int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	value := make([]byte, size)
	_, _ = k.random.Read(value)
	k.changed[key] = value
	k.apply(key, value)
}

func (k *fakeKeyspace) apply(key string, value []byte) {
	if k.live[key] = value; len(value) == 0 {
		delete(k.live, key)
	}
}

func (k *fakeKeyspace) state() values {
	k.mu.Lock()
	defer k.mu.Unlock()
	return maps.Clone(k.live)
}

func (k *fakeKeyspace) Snapshot(full bool, atCut func(), write func(io.WriterTo) error) error {
	k.mu.Lock()
	if atCut != nil {
		atCut()
	}
	taken := k.changed
	k.changed = values{}
	layer := taken
	if full {
		layer = maps.Clone(k.live)
	}
	k.mu.Unlock()

	var buf bytes.Buffer
	err := gob.NewEncoder(&buf).Encode(layer)
	if err == nil {
		err = write(&buf)
	}
	if err != nil {
		k.mu.Lock()
		defer k.mu.Unlock()
		maps.Copy(taken, k.changed)
		k.changed = taken
	}
	return err
}

func (k *fakeKeyspace) Load(layers iter.Seq2[io.Reader, error]) error {
	for r, err := range layers {
		if err != nil {
			return err
		}
		var layer values
		if err := gob.NewDecoder(r).Decode(&layer); err != nil {
			return err
		}
		for key, value := range layer {
			k.apply(key, value)
		}
	}
	return nil
}

func (k *fakeKeyspace) Changes() int64 {
	k.mu.Lock()
	defer k.mu.Unlock()
	return int64(len(k.changed))
}

func (k *fakeKeyspace) UsedMemory() (n int64) {
	for _, value := range k.state() {
		n += int64(len(value))
	}
	return n
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string) (*Disk, *fakeKeyspace) {
	t.Helper()
	k := newFake()
	d, err := Open(k, Options{Dir: dir})
	must(t, err)
	t.Cleanup(func() { must(t, d.Close()) })
	return d, k
}

// crashCopy returns a copy of dir as a kill would leave it now. The journal
// retires its files in the background, so a copy that saw them change is redone.
func crashCopy(t testing.TB, dir string) (copied string) {
	t.Helper()
	waitFor(t, "a copy of the directory", func() bool {
		copied = t.TempDir()
		before := listing(dir)
		return copyTree(dir, copied) == nil && listing(dir) == before
	})
	return copied
}

func listing(dir string) (text string) {
	_ = filepath.Walk(dir, func(path string, info os.FileInfo, err error) error {
		if err == nil {
			text += fmt.Sprintln(path, info.Size())
		}
		return nil
	})
	return text
}

func copyTree(dir, copied string) error {
	return filepath.Walk(dir, func(path string, info os.FileInfo, err error) error {
		if err != nil {
			return err
		}
		target := copied + path[len(dir):]
		if info.IsDir() {
			return os.MkdirAll(target, 0o700)
		}
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		// An open value log is mostly a hole, and no test fills more than this.
		data := make([]byte, min(info.Size(), 6<<20))
		if _, err := io.ReadFull(f, data); err != nil {
			return err
		}
		if err := os.WriteFile(target, data, 0o600); err != nil {
			return err
		}
		return os.Truncate(target, info.Size())
	})
}

// wantStored checks what a server started on a copy of dir would hold.
func wantStored(t testing.TB, dir string, want values) {
	t.Helper()
	d, k := open(t, crashCopy(t, dir))
	if !k.state().equal(want) {
		t.Fatalf("the %d keys loaded differ from the %d expected", len(k.state()), len(want))
	}
	must(t, d.Close())
}

func sizeOnDisk(t testing.TB, dir string) (n int64) {
	t.Helper()
	must(t, filepath.Walk(dir, func(_ string, info os.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			n += info.Size()
		}
		return err
	}))
	return n
}

func waitFor(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}
