package persistence

import (
	"bytes"
	"io"
	"testing"
)

func backupOf(t testing.TB, pieces ...[]byte) []byte {
	var file bytes.Buffer
	w := NewBackupWriter(&file)
	for _, piece := range pieces {
		if _, err := w.Write(piece); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func layerInBackup(file []byte) ([]byte, error) {
	r, err := newBackupReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func TestBackupFileShowsAnyDamage(t *testing.T) {
	file := backupOf(t, []byte("first"), []byte("second"))
	const firstFrame = 4 + len("first") + 8
	bad := [][]byte{
		append(bytes.Clone(file), 0),
		append(bytes.Clone(file[:backupHeaderSize]), file[backupHeaderSize+firstFrame:]...),
	}
	for i := range file {
		flipped := bytes.Clone(file)
		flipped[i] ^= 1
		bad = append(bad, file[:i], flipped)
	}
	for _, b := range bad {
		if _, err := layerInBackup(b); err == nil {
			t.Errorf("accepted %q", b)
		}
	}
}

func FuzzBackupFile(f *testing.F) {
	f.Add(backupOf(f))
	f.Add(backupOf(f, []byte("layer")))
	f.Add(make([]byte, backupFrameLimit+1))
	f.Fuzz(func(t *testing.T, b []byte) {
		if layer, _ := layerInBackup(b); len(layer) > len(b) {
			t.Fatalf("%d bytes gave %d", len(b), len(layer))
		}
		if layer, err := layerInBackup(backupOf(t, b)); err != nil || !bytes.Equal(layer, b) {
			t.Fatalf("the layer changed; error: %v", err)
		}
	})
}
