package importer

import (
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/ingest"
	"github.com/sketchdb/sketchdb/internal/remote"
)

// A batch is full at either size. It is large so that, among thousands of
// streams, each has several commands in it; see byStream.
const (
	batchRows  = 1 << 16
	batchBytes = 1 << 20
)

const recentBits = 13

// batch is rows grouped into commands, by key and second. No bucket is shorter
// than a second, so that suits a key of any settings.
type batch struct {
	ids     []byte
	rows    []row
	groups  []group // in the order of the input
	streams []stream
	named   map[string]int32 // places in streams, by the events' By
	current int32            // the last row's stream
	// recent finds a row's group by a hash of its stream and second. It costs far
	// less than a map, and a collision only makes one more command.
	recent [1 << recentBits]struct {
		moment
		end int32 // the group's place plus one
	}
	order []int32
	bytes int
}

type stream struct {
	key, by string
	groups  int32
}

type moment struct {
	at     int64
	stream int32
}

// row is an identifier's place in ids, and the next row of its group or 0.
type row struct{ start, end, next int32 }

type group struct {
	moment
	first, last, size int32
	file              string // of the first row
	line              int64
}

func newBatch() *batch { return &batch{named: map[string]int32{}} }

func (b *batch) full() bool { return len(b.rows) >= batchRows || b.bytes >= batchBytes }

// add puts an event under the key that is prefix and its By.
func (b *batch) add(prefix, file string, e *ingest.Event) {
	n := int32(len(b.rows))
	b.rows = append(b.rows, row{start: int32(len(b.ids)), end: int32(len(b.ids) + len(e.ID))})
	b.ids = append(b.ids, e.ID...)
	b.bytes += len(e.ID)
	if n == 0 || b.streams[b.current].by != string(e.By) {
		b.choose(prefix, e.By)
	}
	m := moment{e.Time, b.current}
	const goldenRatio = 0x9e3779b97f4a7c15
	seen := &b.recent[(uint64(m.at)+uint64(m.stream)<<32)*goldenRatio>>(64-recentBits)]
	if seen.end == 0 || seen.moment != m {
		b.groups = append(b.groups, group{m, n, n, 1, file, e.Line})
		b.streams[m.stream].groups++
		seen.moment, seen.end = m, int32(len(b.groups))
		return
	}
	g := &b.groups[seen.end-1]
	b.rows[g.last].next = n
	g.last, g.size = n, g.size+1
}

func (b *batch) choose(prefix string, by []byte) {
	var known bool
	if b.current, known = b.named[string(by)]; !known {
		key := prefix + string(by)
		s := stream{key: key, by: key[len(prefix):]}
		b.current, b.bytes = int32(len(b.streams)), b.bytes+len(key)
		b.streams, b.named[s.by] = append(b.streams, s), b.current
	}
}

// byStream returns the places of the groups, with each stream's together: a
// server spends most of an add to a key that has left its processor's cache in
// waiting for memory. Within a stream they keep the order of the input, on which
// a key's tiers depend.
func (b *batch) byStream() []int32 {
	next, total := make([]int32, len(b.streams)), int32(0)
	for i, s := range b.streams {
		next[i], total = total, total+s.groups
	}
	b.order = slices.Grow(b.order[:0], len(b.groups))[:len(b.groups)]
	for i := range b.groups {
		place := &next[b.groups[i].stream]
		b.order[*place] = int32(i)
		*place++
	}
	return b.order
}

// send queues a command for each of the groups. ids is b.ids as a string, which
// is one allocation for every argument.
func (b *batch) send(to *remote.Router, ids string, groups []int32) {
	var args []string
	for _, i := range groups {
		g := &b.groups[i]
		key := b.streams[g.stream].key
		args = append(args[:0], "PFADDAT", key, strconv.FormatInt(g.at, 10))
		for r, left := g.first, g.size; left > 0; r, left = b.rows[r].next, left-1 {
			args = append(args, ids[b.rows[r].start:b.rows[r].end])
		}
		to.Send(key, args...)
	}
}

func (b *batch) reset() {
	b.ids, b.rows, b.groups, b.streams, b.bytes = b.ids[:0], b.rows[:0], b.groups[:0], b.streams[:0], 0
	clear(b.named)
	clear(b.recent[:])
}
