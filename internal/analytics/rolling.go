package analytics

import (
	"slices"

	"github.com/sketchdb/sketchdb/internal/counter"
)

// maxBlock bounds the unions that a worker keeps at once.
const maxBlock = 32

// countWindows merges each stretch of time once, however many windows hold it.
//
// The windows' edges cut time into segments. Rows are then taken in blocks whose
// windows all share some segments, the core. A window is a suffix, from its
// start through the core, and a prefix of what follows; each suffix and prefix
// is one merge away from its neighbour.
func (q *Query) countWindows(w *worker, c chunk) {
	rows, starts := c.rows[c.from:c.to], c.starts[c.from:c.to]
	if len(rows) == 1 || starts[1] >= rows[0].To || !slices.IsSorted(starts) {
		for i := range rows { // nothing is shared
			rows[i].Estimate = w.estimate(w.add(w.reset(&w.running), starts[i], rows[i].To), q.Bounds)
		}
		return
	}

	cuts := q.Cuts(&Plan{rows: rows, starts: starts})
	cut := segments{cuts, make([]counter.Sketch, len(cuts)-1)}
	for i := range cut.sketches {
		cut.sketches[i] = w.sketch(cuts[i], cuts[i+1])
	}

	suffixes := w.block()
	for len(rows) > 0 {
		n := 1
		for n < min(len(rows), maxBlock) && starts[n] <= rows[0].To {
			n++
		}
		w.reset(&suffixes[n-1]).Add(cut.between(starts[n-1], rows[0].To)...)
		for i := n - 2; i >= 0; i-- {
			w.reset(&suffixes[i]).AddUnion(&suffixes[i+1])
			suffixes[i].Add(cut.between(starts[i], starts[i+1])...)
		}
		prefix := w.reset(&w.running)
		for i := range n {
			if i > 0 {
				prefix.Add(cut.between(rows[i-1].To, rows[i].To)...)
				suffixes[i].AddUnion(prefix)
			}
			rows[i].Estimate = w.estimate(&suffixes[i], q.Bounds)
		}
		rows, starts = rows[n:], starts[n:]
	}
}
