package commands

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/store"
)

func analyticsCommands() []*command {
	return []*command{
		{name: "pfquery", arity: -5, flags: readonly | spans, keys: keySpec{counted: queryKeys}, run: pfQuery,
			syntax: "from to (KEYS numkeys key [key ...] | MATCH pattern) [STEP duration] [WINDOW duration | CUMULATIVE | NEW] " +
				"[EACH] [TZ zone] [WITHBOUNDS]",
			summary: "Counts distinct elements for each step of a range, across windowed keys."},
		{name: "pfkeys", arity: -2, flags: readonly | allKeys | spans, run: pfKeys,
			syntax: "pattern [LIMIT count]", summary: "Lists the windowed keys that match, with the time that each spans."},
		{name: "pfcompare", arity: -7, flags: readonly | spans, keys: keySpec{first: 1, last: 4, step: 3}, run: pfCompare,
			syntax:  "key1 from1 to1 key2 from2 to2 [TZ zone] [WITHBOUNDS]",
			summary: "Estimates how two ranges overlap."},
		{name: "pfretention", arity: -6, flags: readonly, keys: oneKey, run: pfRetention,
			syntax:  "key from to STEP duration [TZ zone]",
			summary: "Counts how many of those seen in each step were seen in each later one."},
	}
}

// queryKeys finds the numkeys of KEYS, stepping over the values of other options.
func queryKeys(args [][]byte) int {
	for i := 3; i+1 < len(args); i++ {
		switch {
		case is(args[i], "keys"):
			return i + 1
		case is(args[i], "match"):
			return 0
		}
	}
	return 0
}

// queryOptions are the arguments of PFQUERY after its range.
type queryOptions struct {
	analytics.Query
	selection
	each bool
}

// selection is the keys that a command names, or finds by a pattern.
type selection struct {
	Keys    [][]byte
	Match   bool
	Pattern string
}

func parseQuery(args [][]byte) (o queryOptions, err error) {
	for rest := args[3:]; len(rest) > 0 && err == nil; rest = rest[1:] {
		option, hasValue := rest[0], len(rest) > 1
		hasKeys, hasMode := o.Keys != nil || o.Match, o.Mode != analytics.InStep
		switch {
		case is(option, "keys") && !hasKeys:
			o.Keys, err = countedKeys(rest[1:])
			rest = rest[min(1+len(o.Keys), len(rest)-1):]
		case is(option, "match") && hasValue && !hasKeys:
			o.Match, o.Pattern, rest = true, string(rest[1]), rest[1:]
		case is(option, "step") && hasValue && o.Step == timespec.Duration{}:
			o.Step, err = timespec.ParseDuration(rest[1])
			rest = rest[1:]
		case is(option, "window") && hasValue && !hasMode:
			o.Window, err = timespec.ParseDuration(rest[1])
			o.Mode, rest = analytics.Rolling, rest[1:]
		case is(option, "cumulative") && !hasMode:
			o.Mode = analytics.Cumulative
		case is(option, "new") && !hasMode:
			o.Mode = analytics.New
		case is(option, "tz") && hasValue && o.Zone == nil:
			o.Zone, err = timespec.ParseZone(rest[1])
			rest = rest[1:]
		case is(option, "each"):
			o.each = true
		case is(option, "withbounds"):
			o.Bounds = true
		default:
			return o, errOption(args, option)
		}
		if err != nil {
			return o, fmt.Errorf("%s: %w", strings.ToUpper(string(option)), err)
		}
	}
	if o.Keys == nil && !o.Match {
		return o, errors.New("PFQUERY needs KEYS or MATCH")
	}
	if o.Zone == nil {
		o.Zone = time.UTC
	}
	return o, nil
}

// stream is a key of a query; its window is nil if the key is missing.
type stream struct {
	name   string
	window *store.Window
}

func (s *Session) findStreams(keys selection) (streams []stream, err error) {
	if keys.Match {
		s.tx.Lock(store.AllLocks) // as a transaction or a script already has
		s.tx.MatchWindows(keys.Pattern, func(key string, w *store.Window) { streams = append(streams, stream{key, w}) })
	}
	for _, key := range keys.Keys {
		w, err := objectOf[*store.Window](s.tx.Read(key))
		if err != nil {
			return nil, err
		}
		streams = append(streams, stream{string(key), w})
	}
	return streams, nil
}

// freeze lets writers at the streams while a long query reads copies.
func (s *Session) freeze(streams []stream) {
	for i, st := range streams {
		if st.window != nil {
			streams[i].window = st.window.Freeze()
		}
	}
	s.unlockEarly()
}

func windowsOf(streams ...stream) (windows analytics.Streams) {
	for _, st := range streams {
		if st.window != nil {
			windows = append(windows, st.window)
		}
	}
	return windows
}

// needBuckets names a key that has none, which MATCH may have found among
// thousands. With no steps, a sliding key will do.
func needBuckets(streams []stream, stepped bool) error {
	for _, st := range streams {
		if st.window != nil && st.window.Settings().Timeless() {
			return fmt.Errorf("%.64q: %w; its only range is - +, with no STEP or WINDOW", st.name, errTimeless)
		}
		if st.window != nil && st.window.Settings().Slides() && stepped {
			return fmt.Errorf("%.64q: %w; it takes no STEP or WINDOW", st.name, errNoBuckets(st.window))
		}
	}
	return nil
}

// setRange resolves a span for the windows.
func setRange(p *analytics.Period, sp span, windows []*store.Window) (err error) {
	p.From, p.To, err = sp.seconds(windows)
	p.Open = sp.includesEnd()
	return err
}

// openQuery finds the streams of a query that are here, and resolves its range.
func (s *Session) openQuery(o *queryOptions, sp span) ([]stream, error) {
	streams, err := s.findStreams(o.selection)
	if err != nil {
		return nil, err
	}
	// Near enough to judge the query's size: an end that follows the data may be anywhere.
	if o.From, o.To = sp.From.Unix, sp.To.Unix; !sp.isFixed() {
		o.From, o.To = 0, store.EndOfTime
	}
	if o.Large(len(streams)) {
		s.freeze(streams)
	}
	if stepped := o.Mode == analytics.Rolling || o.Step != (timespec.Duration{}); stepped || !sp.isEverything() {
		if err := needBuckets(streams, stepped); err != nil {
			return nil, err
		}
	}
	return streams, setRange(&o.Period, sp, windowsOf(streams...))
}

// series is the rows of one key under EACH, or else of all.
type series struct {
	Key  string
	Rows []analytics.Row
}

func (s *Session) query(o *queryOptions, sp span) ([]series, error) {
	streams, err := s.openQuery(o, sp)
	if err != nil {
		return nil, err
	}
	answer, groups := make([]series, 1), []analytics.Streams{windowsOf(streams...)}
	if o.each {
		slices.SortFunc(streams, func(a, b stream) int { return strings.Compare(a.name, b.name) })
		streams = slices.CompactFunc(streams, func(a, b stream) bool { return a.name == b.name })
		answer, groups = make([]series, len(streams)), make([]analytics.Streams, len(streams))
		for i, st := range streams {
			answer[i].Key, groups[i] = st.name, windowsOf(st)
		}
	}
	rows, err := o.Run(s.engine.alive, groups)
	for i := range rows {
		answer[i].Rows = rows[i]
	}
	return answer, err
}

// rowBytes is about what a row takes in a reply.
const rowBytes = 40

func pfQuery(s *Session, args [][]byte) error {
	o, err := parseQuery(args)
	if err != nil {
		return err
	}
	sp, err := s.parseSpan(args[1], args[2], o.Zone)
	if err != nil {
		return err
	}
	var answer []series
	if s.spanning {
		answer, err = s.queryShards(&o, sp, args)
	} else {
		answer, err = s.query(&o, sp)
	}
	if o.each && err == nil {
		// Growing a reply of megabytes step by step takes longer than counting it.
		s.out.Buffer = slices.Grow(s.out.Buffer, len(answer)*o.Steps()*rowBytes)
		s.out.Array(len(answer))
	}
	for _, one := range answer {
		if o.each {
			s.out.Array(2)
			s.out.String(one.Key)
		}
		s.replyRows(one.Rows, o.Bounds)
	}
	return err
}

func (s *Session) replyRows(rows []analytics.Row, withBounds bool) {
	fields := 3
	if withBounds {
		fields = 5
	}
	s.out.Array(len(rows))
	for _, row := range rows {
		s.out.Array(fields)
		for _, n := range []int64{row.From, row.To, int64(row.Count), int64(row.Low), int64(row.High)}[:fields] {
			s.out.Int(n)
		}
	}
}
