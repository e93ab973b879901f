package layerdb

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/dgraph-io/badger/v4"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// File describes one of Badger's files.
type File struct {
	Name     string
	Size     int64
	Checksum uint64 // xxhash of Size bytes; 0 for a value log, whose chunks carry their own
}

func isValueLog(name string) bool { return strings.HasSuffix(name, ".vlog") }

// isBlankValueLog reports a value log that is a header and nothing else. Badger
// deletes those as it likes, so they cannot be listed. They are left in place,
// since a blank last one spares it from scanning the one before.
func isBlankValueLog(info fs.FileInfo) bool {
	const valueLogHeader = 20
	return isValueLog(info.Name()) && info.Size() == valueLogHeader
}

// DiskBytes is the space that the database takes, in whole 4 KiB blocks.
func (c Contents) DiskBytes() int64 {
	const block = 4096
	var n int64
	for _, f := range c.Files {
		n += (f.Size + block - 1) / block * block
	}
	return n
}

func (c Contents) filesByName() map[string]File {
	files := make(map[string]File, len(c.Files))
	for _, f := range c.Files {
		files[f.Name] = f
	}
	return files
}

// Verify checks that each file of c is in dir and whole. It does not read the
// value logs.
func Verify(dir string, c Contents) error {
	buf := make([]byte, 32<<10)
	for _, f := range c.Files {
		path := filepath.Join(dir, f.Name)
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if info.Size() < f.Size {
			return fmt.Errorf("%s has %d bytes, not %d", path, info.Size(), f.Size)
		}
		if isValueLog(f.Name) {
			continue
		}
		sum, err := fileChecksum(path, f.Size, buf)
		if err != nil {
			return err
		}
		if sum != f.Checksum {
			return fmt.Errorf("%s: checksum mismatch", path)
		}
	}
	return nil
}

func fileChecksum(path string, size int64, buf []byte) (uint64, error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	h := xxhash.New()
	_, err = io.CopyBuffer(h, io.LimitReader(f, size), buf)
	return h.Sum64(), err
}

// Rollback cuts dir back to c. That takes with it whatever a failure or a crash
// left behind, including the empty files that Badger refuses to open.
func Rollback(dir string, c Contents) error {
	infos, err := listFiles(dir)
	if err != nil {
		return err
	}
	committed := c.filesByName()
	for _, info := range infos {
		path := filepath.Join(dir, info.Name())
		if f, ok := committed[info.Name()]; !ok {
			err = os.Remove(path)
		} else if info.Size() > f.Size {
			err = os.Truncate(path, f.Size)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// listFiles returns the regular files of dir, except blank value logs.
func listFiles(dir string) ([]fs.FileInfo, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	infos := make([]fs.FileInfo, 0, len(entries))
	for _, e := range entries {
		info, err := e.Info()
		if err != nil {
			return nil, err
		}
		if info.Mode().IsRegular() && !isBlankValueLog(info) {
			infos = append(infos, info)
		}
	}
	return infos, nil
}

// syncFiles makes a closed database durable and lists its files. Badger's Close
// is not enough: it truncates files after it has synced them.
func syncFiles(dir string, before Contents) ([]File, error) {
	// Badger's statistics for value-log GC, which never runs: 1 MiB of zeros.
	if err := os.Remove(filepath.Join(dir, "DISCARD")); err != nil {
		return nil, err
	}
	infos, err := listFiles(dir)
	if err != nil {
		return nil, err
	}
	committed := before.filesByName()
	files := make([]File, 0, len(infos))
	buf := make([]byte, 32<<10)
	for _, info := range infos {
		f := File{Name: info.Name(), Size: info.Size()}
		if old, ok := committed[f.Name]; ok && f.Name != badger.ManifestFilename {
			files = append(files, old)
			continue
		}
		path := filepath.Join(dir, f.Name)
		if err := volume.Sync(path); err != nil {
			return nil, err
		}
		if !isValueLog(f.Name) {
			if f.Checksum, err = fileChecksum(path, f.Size, buf); err != nil {
				return nil, err
			}
		}
		files = append(files, f)
	}
	return files, volume.Sync(dir)
}
