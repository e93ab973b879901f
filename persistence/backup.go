package persistence

// A backup file holds one full layer. Integers are little-endian.
//
//	header  "SKETCHBK" | format version (4) | checksum (8)
//	frame   length (4) | up to 64 KiB of the layer | checksum (8)
//
// The last frame, and no other, has length 0. Each checksum is the xxhash64 of
// every byte of the file before it, so frames cannot be lost or reordered. Every
// version keeps the header, so that a newer format can be told from damage.

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	backupMagic      = "SKETCHBK"
	backupVersion    = 1
	backupHeaderSize = 20
	backupFrameLimit = 64 << 10
)

type backupWriter struct {
	w       io.Writer
	sum     *xxhash.Digest
	pending []byte // the header, until the first frame
}

// NewBackupWriter returns a writer that makes a backup file of a full layer.
// Close writes the file's end, and leaves w open.
func NewBackupWriter(w io.Writer) io.WriteCloser {
	b := &backupWriter{w: w, sum: xxhash.New()}
	b.pending = b.seal(binary.LittleEndian.AppendUint32([]byte(backupMagic), backupVersion), 0)
	return b
}

// seal appends the checksum that follows buf[from:].
func (b *backupWriter) seal(buf []byte, from int) []byte {
	_, _ = b.sum.Write(buf[from:]) // a hash never fails
	buf = binary.LittleEndian.AppendUint64(buf, b.sum.Sum64())
	_, _ = b.sum.Write(buf[len(buf)-8:])
	return buf
}

func (b *backupWriter) frame(p []byte) error {
	buf := b.seal(append(binary.LittleEndian.AppendUint32(b.pending, uint32(len(p))), p...), len(b.pending))
	b.pending = buf[:0]
	_, err := b.w.Write(buf)
	return err
}

func (b *backupWriter) Write(p []byte) (n int, err error) {
	for n < len(p) {
		size := min(len(p)-n, backupFrameLimit)
		if err := b.frame(p[n : n+size]); err != nil {
			return n, err
		}
		n += size
	}
	return n, nil
}

func (b *backupWriter) Close() error { return b.frame(nil) }

// backupReader yields the layer in a backup file, and no byte of it unchecked.
type backupReader struct {
	r      *bufio.Reader
	sum    *xxhash.Digest
	offset int64
	buf    []byte
	unread []byte
	err    error
}

// OpenBackup returns the layer in a backup file. It yields no byte unchecked.
func OpenBackup(file io.Reader) (io.Reader, error) { return newBackupReader(file) }

func newBackupReader(r io.Reader) (*backupReader, error) {
	b := &backupReader{r: bufio.NewReader(r), sum: xxhash.New(), buf: make([]byte, backupFrameLimit)}
	magic, err := b.r.Peek(len(backupMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(magic) != backupMagic {
		return nil, errors.New("not a SketchDB backup")
	}
	header := b.buf[:backupHeaderSize-8]
	if err := b.readChecked(header); err != nil {
		return nil, err
	}
	if version := binary.LittleEndian.Uint32(header[len(backupMagic):]); version != backupVersion {
		return nil, fmt.Errorf("the backup has format version %d and this SketchDB reads version %d; upgrade to read it", version, backupVersion)
	}
	return b, nil
}

func (b *backupReader) fill(p []byte) error {
	n, err := io.ReadFull(b.r, p)
	b.offset += int64(n)
	_, _ = b.sum.Write(p[:n])
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the backup is cut short at byte %d", b.offset)
	}
	return err
}

// readChecked fills p, and compares the checksum after it.
func (b *backupReader) readChecked(p []byte) error {
	if err := b.fill(p); err != nil {
		return err
	}
	want := b.sum.Sum64()
	var stored [8]byte
	if err := b.fill(stored[:]); err != nil {
		return err
	}
	if binary.LittleEndian.Uint64(stored[:]) != want {
		return fmt.Errorf("the backup is damaged: checksum mismatch before byte %d", b.offset)
	}
	return nil
}

// nextFrame returns io.EOF only at the end of a sound file.
func (b *backupReader) nextFrame() ([]byte, error) {
	if err := b.fill(b.buf[:4]); err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint32(b.buf)
	if length > backupFrameLimit {
		return nil, fmt.Errorf("the backup is damaged: impossible length before byte %d", b.offset)
	}
	if err := b.readChecked(b.buf[:length]); err != nil {
		return nil, err
	}
	if length > 0 {
		return b.buf[:length], nil
	}
	if _, err := b.r.Peek(1); err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("the backup is damaged: data follows its end at byte %d", b.offset)
}

func (b *backupReader) Read(p []byte) (int, error) {
	if len(b.unread) == 0 && b.err == nil {
		b.unread, b.err = b.nextFrame()
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, b.err
}

// SaveBackup stores the backup file that r yields at path, and returns its size.
// What was at path is replaced only by a file that is whole, checked and synced.
func SaveBackup(path string, r io.Reader) (size int64, err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return 0, fmt.Errorf("%s is not a regular file", path)
	}
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.tmp") // mode 0600
	if err != nil {
		return 0, err
	}
	defer func() {
		if err != nil {
			f.Close()
			os.Remove(f.Name())
		}
	}()
	layer, err := newBackupReader(io.TeeReader(r, f))
	if err != nil {
		return 0, err
	}
	if _, err := io.Copy(io.Discard, layer); err != nil {
		return 0, err
	}
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return 0, err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return 0, err
	}
	return layer.offset, volume.Sync(filepath.Dir(path))
}
