package importer

import (
	"strconv"

	"github.com/sketchdb/sketchdb/internal/ingest"
	"github.com/sketchdb/sketchdb/internal/remote"
)

// A batch is full at either size. The replies to one fit in the server's buffer
// even if each is an error, so neither side waits for the other to read.
const (
	batchRows  = 8192
	batchBytes = 1 << 20
)

// batch is rows grouped into commands, by key and second. No bucket is shorter
// than a second, so that suits a key of any settings.
type batch struct {
	ids    []byte
	rows   []row
	groups []group // in the order of the input, on which a key's tiers depend
	keys   map[string]string
	index  map[moment]int32
	recent int32 // the last row's group
	bytes  int
}

type moment struct {
	by string
	at int64
}

// row is an identifier's place in ids, and the next row of its group or 0.
type row struct{ start, end, next int32 }

type group struct {
	moment
	key               string
	first, last, size int32
	file              string // of the first row
	line              int64
}

func newBatch() *batch { return &batch{keys: map[string]string{}, index: map[moment]int32{}} }

func (b *batch) full() bool { return len(b.rows) >= batchRows || b.bytes >= batchBytes }

// add puts an event under the key that is prefix and its By.
func (b *batch) add(prefix, file string, e *ingest.Event) {
	n := int32(len(b.rows))
	b.rows = append(b.rows, row{start: int32(len(b.ids)), end: int32(len(b.ids) + len(e.ID))})
	b.ids = append(b.ids, e.ID...)
	b.bytes += len(e.ID)
	if n == 0 || b.groups[b.recent].at != e.Time || b.groups[b.recent].by != string(e.By) {
		var found bool
		if b.recent, found = b.index[moment{string(e.By), e.Time}]; !found {
			key, known := b.keys[string(e.By)]
			if !known {
				key = prefix + string(e.By)
				b.keys[key[len(prefix):]] = key
			}
			g := group{moment{key[len(prefix):], e.Time}, key, n, n, 1, file, e.Line}
			b.recent, b.bytes = int32(len(b.groups)), b.bytes+len(key)
			b.groups, b.index[g.moment] = append(b.groups, g), b.recent
			return
		}
	}
	g := &b.groups[b.recent]
	b.rows[g.last].next = n
	g.last, g.size = n, g.size+1
}

// send queues a command for each group.
func (b *batch) send(to *remote.Router) {
	ids := string(b.ids) // one allocation for every argument
	var args []string
	for i := range b.groups {
		g := &b.groups[i]
		args = append(args[:0], "PFADDAT", g.key, strconv.FormatInt(g.at, 10))
		for r, left := g.first, g.size; left > 0; r, left = b.rows[r].next, left-1 {
			args = append(args, ids[b.rows[r].start:b.rows[r].end])
		}
		to.Send(g.key, args...)
	}
}

func (b *batch) reset() {
	b.ids, b.rows, b.groups, b.bytes = b.ids[:0], b.rows[:0], b.groups[:0], 0
	clear(b.keys)
	clear(b.index)
}
