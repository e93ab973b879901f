package commands

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/internal/counter"
)

// maxSegmentBytes is the most that one shard sends for one query.
const maxSegmentBytes = 256 << 20

// shardQuery is a PFQUERY as other shards are told of it.
type shardQuery struct {
	Args [][]byte
	Span span
}

func (q shardQuery) parse(keys selection) (*queryOptions, error) {
	o, err := parseQuery(q.Args)
	o.selection = keys
	return &o, err
}

// queryShards is query for keys on any shard. Each shard outlines its buckets,
// from which the rows are laid out, and then sends a sketch for each stretch of
// time that the rows need.
func (s *Session) queryShards(o *queryOptions, sp span, args [][]byte) ([]series, error) {
	if err := s.locate(&sp, o.selection); err != nil {
		return nil, err
	}
	if err := setRange(&o.Period, sp, nil); err != nil {
		return nil, err
	}
	if o.each {
		return s.queryEach(o, shardQuery{args, sp})
	}
	outlines, err := askShards(s, o.selection, outlineQuestion{shardQuery{args, sp}})
	if err != nil {
		return nil, err
	}
	plan, err := o.Plan(outlines)
	if err != nil {
		return nil, err
	}
	cuts := o.Cuts(plan)
	parts, err := askShards(s, o.selection, segmentsQuestion{plan.Spec, cuts})
	if err != nil {
		return nil, err
	}
	segments := make([][]counter.Sketch, len(parts))
	for shard, part := range parts {
		segments[shard] = make([]counter.Sketch, len(part))
		for i, encoded := range part {
			if len(encoded) > 0 && err == nil {
				segments[shard][i], err = plan.Spec.Decode(encoded)
			}
		}
	}
	if err != nil {
		return nil, err
	}
	rows, err := o.RunSegments(s.engine.alive, plan, segments)
	return []series{{Rows: rows}}, err
}

func (s *Session) queryEach(o *queryOptions, q shardQuery) ([]series, error) {
	parts, err := askShards(s, o.selection, eachQuestion{q})
	if err != nil {
		return nil, err
	}
	answer := slices.Concat(parts...)
	if o.Steps()*len(answer) > analytics.MaxRows {
		return nil, analytics.ErrTooManyRows
	}
	slices.SortFunc(answer, func(a, b series) int { return strings.Compare(a.Key, b.Key) })
	return answer, nil
}

// eachQuestion asks for finished rows, as no key needs another's sketches.
type eachQuestion struct{ Query shardQuery }

func (q eachQuestion) answer(s *Session, keys selection) ([]series, error) {
	o, err := q.Query.parse(keys)
	if err != nil {
		return nil, err
	}
	return s.query(o, q.Query.Span)
}

type outlineQuestion struct{ Query shardQuery }

func (q outlineQuestion) answer(s *Session, keys selection) (outline analytics.Outline, err error) {
	o, err := q.Query.parse(keys)
	if err != nil {
		return outline, err
	}
	streams, err := s.openQuery(o, q.Query.Span)
	if err != nil {
		return outline, err
	}
	return o.Outline(windowsOf(streams...))
}

type segmentsQuestion struct {
	Spec counter.Spec
	Cuts []int64
}

func (q segmentsQuestion) answer(s *Session, keys selection) ([][]byte, error) {
	streams, err := s.findStreams(keys)
	if err != nil {
		return nil, err
	}
	s.freeze(streams)
	windows := windowsOf(streams...)
	for _, w := range windows {
		if _, err := q.Spec.Join(w.Settings().Parts()); err != nil {
			return nil, err // the key is newer than the outline
		}
	}
	encoded := make([][]byte, max(len(q.Cuts)-1, 0))
	var size atomic.Int64
	return encoded, windows.Segments(s.engine.alive, q.Spec, q.Cuts, func(i int, segment counter.Sketch) (err error) {
		if encoded[i], err = segment.AppendBinary(nil); size.Add(int64(len(encoded[i]))) > maxSegmentBytes {
			err = fmt.Errorf("a shard would send more than %d bytes of sketches; use a longer STEP or a shorter range", maxSegmentBytes)
		}
		return err
	})
}
