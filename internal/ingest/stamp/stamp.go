// Package stamp reads a column of times as files spell them. Where a spelling
// has two meanings it learns which from the column's other values, and never
// guesses. One goroutine at a time may use a Parser.
package stamp

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

// A reading is one way to understand a value, or a set of such ways.
type reading uint8

const (
	dayFirst reading = 1 << iota
	monthFirst
	yearFirst // with a two-digit year
	unixTime
	compact // 20261221, perhaps followed by 0800 or 080000
	serial  // days, as a spreadsheet counts them
	evident // a month's name, or a four-digit year first, leaves no doubt

	orders  = dayFirst | monthFirst | yearFirst
	numbers = unixTime | compact | serial
)

// questions are the sets of readings of which a column uses at most one each.
var questions = [...]reading{orders, numbers}

var formats = map[string]struct {
	readings  reading
	perSecond int64
}{
	"unix": {unixTime, 0}, "unix-ms": {unixTime, 1e3}, "unix-us": {unixTime, 1e6}, "unix-ns": {unixTime, 1e9},
	"iso": {evident | compact, 0}, "ymd": {evident | compact | yearFirst, 0},
	"dmy": {evident | dayFirst, 0}, "mdy": {evident | monthFirst, 0}, "excel": {serial, 0},
}

// A Parser turns the values of one column into Unix seconds.
type Parser struct {
	format    string // empty when detecting
	pattern   string
	perSecond int64 // 0 tells a Unix time's unit from its size
	zone      zoneCache

	open, seen reading
	doubts     [len(questions)]string // for each, a value that open readings disagreed on
	example    string                 // the first value that was a time
	junk       string                 // the first that was not

	last     []byte
	lastUnix int64
	// How far from the end the minutes stand, or 0: in last, and in the value just read.
	fromMinutes, scannedMinutes int
}

// New returns a parser for unix, unix-ms, unix-us, unix-ns, iso, dmy, mdy, ymd,
// excel or a strftime pattern, or one that detects the format if that is empty.
// Times with no offset are in zone; nil is UTC.
func New(format string, zone *time.Location) (*Parser, error) {
	p := &Parser{format: format, zone: zoneCache{zone: cmp.Or(zone, time.UTC)}, last: make([]byte, 0, 64)}
	named, known := formats[strings.ToLower(format)]
	switch {
	case format == "":
		p.open = orders | numbers | evident
	case known:
		p.open, p.perSecond = named.readings, named.perSecond
	case strings.Contains(format, "%"):
		var err error
		if p.pattern, err = expandPattern(format); err != nil {
			return nil, fmt.Errorf("--time-format %q: %w", format, err)
		}
	default:
		return nil, fmt.Errorf("unknown --time-format %q: use unix, unix-ms, unix-us, unix-ns, iso, dmy, mdy, ymd, excel, "+
			"or a pattern such as %%d/%%m/%%Y %%H:%%M", format)
	}
	return p, nil
}

// Observe narrows the possible formats to those that fit value. It ignores a
// value that fits none.
func (p *Parser) Observe(value []byte) {
	if p.format != "" {
		return
	}
	value = trim(value)
	_, fits, agree := p.read(value)
	if fits == 0 || p.stray(value, fits) {
		if p.junk == "" {
			p.junk = excerpt(value)
		}
		return
	}
	if p.seen == 0 {
		p.example = excerpt(value)
	}
	p.seen |= fits
	p.last = p.last[:0]
	for i, question := range questions {
		if fits&question != 0 {
			p.open &^= question &^ fits
			if !agree && p.doubts[i] == "" {
				p.doubts[i] = string(value)
			}
		}
	}
	// Among written dates, 20261221 is one too.
	if p.seen&(evident|orders) != 0 && p.seen&p.open&compact != 0 {
		p.open &^= unixTime
	}
}

// stray reports a serial among values that are plainly of another kind.
func (p *Parser) stray(value []byte, fits reading) bool {
	return fits == serial && p.seen&^serial != 0 && !bytes.ContainsAny(value, ".,")
}

// Settled reports whether observing more is needless.
func (p *Parser) Settled() bool {
	for _, question := range questions {
		if bits.OnesCount8(uint8(p.seen&p.open&question)) > 1 {
			return false
		}
	}
	return p.seen != 0 || p.format != ""
}

// Settle says that there is no more to observe. It fails if a value still has
// two meanings, or if there were values and none was a time.
func (p *Parser) Settle() error {
	if p.seen == 0 && p.junk != "" {
		return p.unreadable([]byte(p.junk))
	}
	for _, doubt := range p.doubts {
		if _, fits, agree := p.read([]byte(doubt)); fits != 0 && !agree {
			return ambiguous([]byte(doubt), fits)
		}
	}
	return nil
}

// Parse returns value in Unix seconds. It allocates only to report an error.
func (p *Parser) Parse(value []byte) (unix int64, err error) {
	if len(value) > 0 && bytes.Equal(value, p.last) {
		return p.lastUnix, nil
	}
	if unix, ok := p.sameHour(value); ok {
		return unix, nil
	}
	text := trim(value)
	unix, fits, agree := p.read(text)
	if p.format == "" && fits&^p.seen != 0 { // a column may change its spelling part way
		p.Observe(text)
		unix, fits, agree = p.read(text)
	}
	switch {
	case fits == 0 || p.stray(text, fits):
		return 0, p.unreadable(text)
	case !agree:
		return 0, ambiguous(text, fits)
	case !inRange(unix):
		return 0, fmt.Errorf("the time %q is outside 1970 to 9999", excerpt(text))
	}
	if len(value) <= cap(p.last) {
		p.last, p.lastUnix = append(p.last[:0], value...), unix
		// Where the clocks change, minutes within an hour need not be evenly spaced.
		if p.fromMinutes = p.scannedMinutes; len(text) != len(value) || p.zone.changing {
			p.fromMinutes = 0
		}
	}
	return unix, nil
}

// Looks reports whether value could be a time in a spelling that is detected.
func Looks(value []byte) bool {
	p := Parser{zone: zoneCache{zone: time.UTC}, open: orders | numbers | evident}
	unix, fits, _ := p.read(trim(value))
	// A bare number from before 1990 is more likely an identifier.
	const year1990 = 631152000
	return fits != 0 && (fits != unixTime || unix >= year1990)
}

// read returns the open readings that fit value, and whether all give unix.
func (p *Parser) read(value []byte) (unix int64, fits reading, agree bool) {
	if p.scannedMinutes = 0; p.pattern != "" {
		if unix, ok := p.readPattern(value); ok {
			return unix, evident, true
		}
		return 0, 0, false
	}
	var text fields
	candidates := numbers
	whole, fraction, isNumber := splitNumber(value)
	if !isNumber {
		if !text.scan(value) {
			return 0, 0, false
		}
		candidates, p.scannedMinutes = text.readings(p.format != ""), text.fromMinutes
	}
	agree = true
	for candidates &= p.open; candidates != 0; candidates &= candidates - 1 {
		r := candidates & -candidates
		var at int64
		var ok bool
		if isNumber {
			at, ok = p.readNumber(whole, fraction, r)
		} else {
			at, ok = text.arranged(r).unix(&p.zone)
		}
		if ok {
			agree = agree && (fits == 0 || at == unix)
			unix, fits = at, fits|r
		}
	}
	return unix, fits, agree
}

func inRange(unix int64) bool { return unix >= 0 && unix <= timespec.MaxUnix }

// trim drops spaces, and the brackets that logs put round a time.
func trim(value []byte) []byte {
	value = bytes.TrimSpace(value)
	if n := len(value); n > 2 && value[0] == '[' && value[n-1] == ']' {
		return value[1 : n-1]
	}
	return value
}
