package importer

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/sketchdb/sketchdb/internal/ingest"
)

func TestBatchKeepsStreamsTogetherAndInOrder(t *testing.T) {
	random, b := rand.New(rand.NewPCG(1, 2)), newBatch()
	// The first has more moments than recent has room for.
	for _, size := range []struct{ streams, seconds, mostGroups int }{{300, 100, batchRows}, {3, 2, 6}, {1, 1, 1}} {
		var events []ingest.Event
		for b.reset(); !b.full(); {
			line := len(events)
			events = append(events, ingest.Event{
				ID: []byte(strconv.Itoa(line)), By: []byte(strconv.Itoa(random.IntN(size.streams))),
				Time: int64(random.IntN(size.seconds)), Line: int64(line),
			})
			b.add("k:", "f", &events[line])
		}
		unsent, begun := len(events), map[string]bool{}
		before := group{moment: moment{stream: -1}}
		for _, i := range b.byStream() {
			g := b.groups[i]
			key := b.streams[g.stream].key
			if same := g.stream == before.stream; same && g.line <= before.line || !same && begun[key] {
				t.Fatalf("%v: line %d, of %s, follows line %d", size, g.line, key, before.line)
			}
			before, begun[key] = g, true
			for r, left := g.first, g.size; left > 0; r, left = b.rows[r].next, left-1 {
				e := &events[r]
				if id := b.ids[b.rows[r].start:b.rows[r].end]; string(id) != string(e.ID) || key != "k:"+string(e.By) || g.at != e.Time {
					t.Fatalf("%v: line %d goes as %s to %s at %d", size, r, id, key, g.at)
				}
				e.ID = nil // so that it cannot go twice
				unsent--
			}
		}
		if unsent != 0 || len(b.groups) > size.mostGroups {
			t.Errorf("%v: %d commands leave %d rows unsent", size, len(b.groups), unsent)
		}
	}
}
