package raftstore

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/hashicorp/raft"
)

// readMark finds how many commits must be there. Badger silently cuts a memtable's
// log at the first damage, and a node that forgot a vote could elect two leaders.
func (s *Store) readMark() error {
	value, err := io.ReadAll(s.mark)
	if err != nil || len(value) == 0 {
		return err
	}
	body, err := unseal([]byte(markName), value)
	if err == nil {
		_, err = binary.Decode(body, binary.BigEndian, &s.synced)
	}
	return err
}

// checkTables looks at the two lengths that end each table. No checksum covers
// them, and Badger panics on a wrong one in a goroutine of its own.
func checkTables(o badger.Options) error {
	file, err := os.Open(filepath.Join(o.Dir, badger.ManifestFilename))
	if os.IsNotExist(err) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	manifest, _, err := badger.ReplayManifestFile(file, o.ExternalMagicVersion, o)
	if err != nil {
		return err
	}
	for id := range manifest.Tables {
		if err := checkFooter(table.NewFilename(id, o.Dir)); err != nil {
			return err
		}
	}
	return nil
}

func checkFooter(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	for range 2 { // the checksum, then the index
		var length [4]byte
		_, err := file.ReadAt(length[:], end-4)
		n := int64(binary.BigEndian.Uint32(length[:]))
		if end -= 4 + n; err != nil || n == 0 || end < 0 {
			return fmt.Errorf("%s does not end as a table does", path)
		}
	}
	return nil
}

// verify loads the head and reads the whole log, because Raft panics on an entry
// that it cannot read.
func (s *Store) verify(txn *badger.Txn) error {
	h, err := readHead(txn)
	if err != nil {
		return err
	}
	if h.Commits < s.synced {
		return fmt.Errorf("the Raft log ends after %d commits, but %d were synced", h.Commits, s.synced)
	}
	s.head.Store(&h)
	for index := max(h.First, 1); index <= h.Last; index++ {
		if err := readEntry(txn, index, new(raft.Log)); err != nil {
			return err
		}
	}
	return nil
}
