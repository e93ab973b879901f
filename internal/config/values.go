package config

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/keep"
	"github.com/sketchdb/sketchdb/internal/timespec"
)

// Each type here reads and prints one kind of setting, with Redis's errors.

type text struct{ p *string }

func (v text) String() string     { return *v.p }
func (v text) Set(s string) error { *v.p = s; return nil }

type words struct{ p *[]string }

func (v words) String() string     { return strings.Join(*v.p, " ") }
func (v words) Set(s string) error { *v.p = strings.Fields(s); return nil }

type yesNo struct{ p *bool }

func (v yesNo) String() string {
	if *v.p {
		return "yes"
	}
	return "no"
}

func (v yesNo) Set(s string) error {
	if *v.p = strings.EqualFold(s, "yes"); !*v.p && !strings.EqualFold(s, "no") {
		return errors.New("argument must be 'yes' or 'no'")
	}
	return nil
}

type choice struct {
	p       *string
	allowed []string
}

func oneOf(p *string, allowed ...string) choice { return choice{p, allowed} }

func (v choice) String() string { return *v.p }

func (v choice) Set(s string) error {
	if *v.p = strings.ToLower(s); !slices.Contains(v.allowed, *v.p) {
		return errors.New("argument(s) must be one of the following: " + strings.Join(v.allowed, ", "))
	}
	return nil
}

type permissions struct{ p *fs.FileMode }

func (v permissions) String() string { return strconv.FormatUint(uint64(*v.p), 8) }

func (v permissions) Set(s string) error {
	n, err := strconv.ParseUint(s, 8, 9)
	if err != nil {
		return errors.New("argument must be an octal number from 0 to 777")
	}
	*v.p = fs.FileMode(n)
	return nil
}

type integer[N int | int64] struct {
	p        *N
	min, max N
}

func (v integer[N]) String() string { return strconv.FormatInt(int64(*v.p), 10) }

func (v integer[N]) Set(s string) error {
	n, err := strconv.ParseInt(s, 10, 64)
	if err != nil {
		return errors.New("argument couldn't be parsed into an integer")
	}
	return v.store(N(n))
}

func (v integer[N]) store(n N) error {
	if n < v.min || n > v.max {
		return fmt.Errorf("argument must be between %d and %d inclusive", v.min, v.max)
	}
	*v.p = n
	return nil
}

// memory is a number of bytes, with an optional unit.
type memory integer[int64]

var memoryUnits = map[string]int64{"": 1, "b": 1, "k": 1e3, "kb": 1 << 10, "m": 1e6, "mb": 1 << 20, "g": 1e9, "gb": 1 << 30}

func (v memory) String() string { return integer[int64](v).String() }

func (v memory) Set(s string) error {
	suffix := strings.TrimLeft(s, "0123456789")
	unit := memoryUnits[strings.ToLower(suffix)]
	n, err := strconv.ParseInt(strings.TrimSuffix(s, suffix), 10, 64)
	if err != nil || unit == 0 || n > math.MaxInt64/unit {
		return errors.New("argument must be a memory value")
	}
	return integer[int64](v).store(n * unit)
}

type saveRules struct{ p *[]SaveRule }

func (v saveRules) String() string {
	var pairs []string
	for _, rule := range *v.p {
		pairs = append(pairs, fmt.Sprint(int64(rule.After/time.Second), rule.Changes))
	}
	return strings.Join(pairs, " ")
}

func (v saveRules) Set(s string) error {
	invalid := errors.New("Invalid save parameters")
	fields := strings.Fields(s)
	var rules []SaveRule
	for ; len(fields) >= 2; fields = fields[2:] {
		seconds, err1 := strconv.ParseInt(fields[0], 10, 32)
		changes, err2 := strconv.ParseInt(fields[1], 10, 64)
		if err1 != nil || err2 != nil || seconds < 1 || changes < 0 {
			return invalid
		}
		rules = append(rules, SaveRule{time.Duration(seconds) * time.Second, changes})
	}
	if len(fields) > 0 {
		return invalid
	}
	*v.p = rules
	return nil
}

// bucket is the length of a time bucket.
type bucket struct{ p *int64 }

func (v bucket) String() string { return timespec.Format(*v.p) }

func (v bucket) Set(s string) (err error) {
	*v.p, err = timespec.ParseWidth([]byte(s))
	return err
}

type tiers struct{ p *keep.Policy }

func (v tiers) String() string { return v.p.String() }

func (v tiers) Set(s string) (err error) {
	*v.p, err = keep.Parse(s)
	return err
}

// address is HOST:PORT, or a port alone for loopback.
type address struct{ p *string }

func (v address) String() string { return *v.p }

func (v address) Set(s string) error {
	if _, err := strconv.ParseUint(s, 10, 16); err == nil {
		s = "127.0.0.1:" + s
	}
	if _, _, err := net.SplitHostPort(s); err != nil && s != "" {
		return errors.New("argument must be HOST:PORT, such as 127.0.0.1:8080")
	}
	*v.p = s
	return nil
}
