package commands

import (
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

// rangeOptions are what may follow a range.
type rangeOptions struct {
	union      [][]byte
	zone       *time.Location
	withBounds bool
	step       timespec.Duration
	stepped    bool
}

// optionSet says which options a command takes.
type optionSet uint8

const (
	allowUnion optionSet = 1 << iota
	allowBounds
	allowStep
)

// parseRangeOptions reads args[at:].
func parseRangeOptions(args [][]byte, at int, allowed optionSet) (o rangeOptions, err error) {
	for rest := args[at:]; len(rest) > 0 && err == nil; rest = rest[1:] {
		switch {
		case is(rest[0], "union") && allowed&allowUnion != 0 && o.union == nil:
			if o.union, err = countedKeys(rest[1:]); err != nil {
				return o, fmt.Errorf("UNION: %w", err)
			}
			rest = rest[1+len(o.union):]
		case is(rest[0], "tz") && len(rest) > 1 && o.zone == nil:
			o.zone, err = timespec.ParseZone(rest[1])
			rest = rest[1:]
		case is(rest[0], "step") && len(rest) > 1 && allowed&allowStep != 0 && !o.stepped:
			o.step, err = timespec.ParseDuration(rest[1])
			o.stepped, rest = true, rest[1:]
		case is(rest[0], "withbounds") && allowed&allowBounds != 0:
			o.withBounds = true
		default:
			err = errOption(args, rest[0])
		}
	}
	if o.zone == nil {
		o.zone = time.UTC
	}
	return o, err
}

// unionAfter finds the numkeys of a UNION among the options from args[at].
func unionAfter(at int) func([][]byte) int {
	return func(args [][]byte) int {
		for i := at; i+1 < len(args); i++ {
			if is(args[i], "union") {
				return i + 1
			}
		}
		return 0
	}
}

// parseRange reads `from to` at args[at], and the options that follow them.
func (s *Session) parseRange(args [][]byte, at int, allowed optionSet) (sp span, o rangeOptions, err error) {
	if o, err = parseRangeOptions(args, at+2, allowed); err == nil {
		sp, err = s.parseSpan(args[at], args[at+1], o.zone)
	}
	return sp, o, err
}
