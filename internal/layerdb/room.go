package layerdb

// Badger writes its logs through mappings, from goroutines of its own, where a
// full disk ends the process with SIGBUS. So their blocks are allocated before
// each batch. That cannot be done for a table or for the header of a new log,
// since Badger insists on creating the file. The best that they can get is
// space given back just before: Badger itself cuts a value log to size before it
// starts the next, and spent logs are emptied before the last table.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	memLogSize = 2 * memTableSize
	// tableRoom is enough for the table of one memtable.
	tableRoom = memTableSize
	// entryOverhead is more than a value log adds to a chunk, its own header included.
	entryOverhead = 128

	// Reserve is the free space that a Writer needs beyond the layer itself.
	Reserve = memLogSize + volume.FaultUnit + tableRoom
)

// mappedLog follows the one of a series of numbered logs that Badger is writing.
type mappedLog struct {
	dir, pattern    string
	number          int
	used, allocated int64
}

// newestLog finds the last log in dir whose name has the given pattern.
func newestLog(dir, pattern string) (mappedLog, error) {
	l := mappedLog{dir: dir, pattern: pattern}
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		var number int
		if _, err := fmt.Sscanf(e.Name(), pattern, &number); err == nil {
			l.number = max(l.number, number)
		}
	}
	return l, err
}

func (l *mappedLog) path(number int) string {
	return filepath.Join(l.dir, fmt.Sprintf(l.pattern, number))
}

// follow moves on to the next log, if Badger has. It does so once a batch at most.
func (l *mappedLog) follow() error {
	_, err := os.Stat(l.path(l.number + 1))
	if err == nil {
		l.number, l.used, l.allocated = l.number+1, 0, 0
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// lacks returns the space that must be allocated for the log to reach a size.
func (l *mappedLog) lacks(size int64) int64 {
	return (size+volume.FaultUnit-1)/volume.FaultUnit*volume.FaultUnit - l.allocated
}

func (l *mappedLog) allocate(bytes int64) error {
	if bytes == 0 {
		return nil
	}
	err := volume.AllocatePath(l.path(l.number), l.allocated, bytes)
	if err == nil {
		l.allocated += bytes
	}
	return err
}

// findLogs starts following the logs of a database that has just been opened.
func (w *Writer) findLogs() (err error) {
	if w.memLog, err = newestLog(w.dir, "%05d.mem"); err == nil {
		w.valueLog, err = newestLog(w.dir, "%06d.vlog")
	}
	return err
}

// makeRoom has the next batch admitted, and allocates the blocks that it takes.
func (w *Writer) makeRoom() error {
	if err := errors.Join(w.memLog.follow(), w.valueLog.follow()); err != nil {
		return err
	}
	for _, value := range w.batch[:w.full] {
		w.valueLog.used += int64(len(value)) + entryOverhead
	}
	forIndex, forValues := w.memLog.lacks(memLogSize), w.valueLog.lacks(w.valueLog.used)
	if err := w.admit(forIndex + forValues + tableRoom); err != nil {
		return err
	}
	if err := w.memLog.allocate(forIndex); err != nil {
		return err
	}
	return w.valueLog.allocate(forValues)
}

// freeRoomForTable empties the logs that are of no more use, since Badger builds
// its last table from memory: the memtable's and, unless the layer is whole, the
// layer's own value logs. A failure here only leaves less room.
func (w *Writer) freeRoomForTable(whole bool) {
	committed := w.before.filesByName()
	infos, _ := listFiles(w.dir)
	for _, info := range infos {
		name := info.Name()
		if _, keep := committed[name]; !keep && (filepath.Ext(name) == ".mem" || !whole && isValueLog(name)) {
			_ = os.Truncate(filepath.Join(w.dir, name), 0)
		}
	}
}
