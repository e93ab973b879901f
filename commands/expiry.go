package commands

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// deadline is a way of saying when a key expires.
type deadline struct {
	unit     int64 // in milliseconds
	absolute bool
}

var (
	inSeconds      = deadline{unit: 1000}
	inMilliseconds = deadline{unit: 1}
	atSecond       = deadline{unit: 1000, absolute: true}
	atMillisecond  = deadline{unit: 1, absolute: true}
)

func expiryCommands() []*command {
	const conditions = " [NX | XX | GT | LT]"
	return []*command{
		{name: "expire", arity: -3, flags: write | fast, keys: oneKey, run: inSeconds.expire,
			syntax: "key seconds" + conditions, summary: "Makes a key expire in so many seconds."},
		{name: "pexpire", arity: -3, flags: write | fast, keys: oneKey, run: inMilliseconds.expire,
			syntax: "key milliseconds" + conditions, summary: "Makes a key expire in so many milliseconds."},
		{name: "expireat", arity: -3, flags: write | fast, keys: oneKey, run: atSecond.expire,
			syntax: "key unix-seconds" + conditions, summary: "Makes a key expire at a Unix time."},
		{name: "pexpireat", arity: -3, flags: write | fast, keys: oneKey, run: atMillisecond.expire,
			syntax: "key unix-milliseconds" + conditions, summary: "Makes a key expire at a Unix time in milliseconds."},
		{name: "ttl", arity: 2, flags: readonly | fast, keys: oneKey, run: inSeconds.report,
			syntax: "key", summary: "Returns the seconds a key has left."},
		{name: "pttl", arity: 2, flags: readonly | fast, keys: oneKey, run: inMilliseconds.report,
			syntax: "key", summary: "Returns the milliseconds a key has left."},
		{name: "expiretime", arity: 2, flags: readonly | fast, keys: oneKey, run: atSecond.report,
			syntax: "key", summary: "Returns the Unix time at which a key expires."},
		{name: "pexpiretime", arity: 2, flags: readonly | fast, keys: oneKey, run: atMillisecond.report,
			syntax: "key", summary: "Returns the Unix time in milliseconds at which a key expires."},
		{name: "persist", arity: 2, flags: write | fast, keys: oneKey, run: persist,
			syntax: "key", summary: "Stops a key from expiring."},
	}
}

// resolve turns arg, which is at least minimum, into Unix milliseconds.
func (d deadline) resolve(s *Session, name, arg []byte, minimum int64) (int64, error) {
	n, err := parseInt(arg)
	if err != nil {
		return 0, err
	}
	base := s.tx.Now
	if d.absolute {
		base = 0
	}
	if n < minimum || n < math.MinInt64/d.unit || n > (math.MaxInt64-base)/d.unit {
		return 0, fmt.Errorf("invalid expire time in '%s' command", strings.ToLower(string(name)))
	}
	return base + n*d.unit, nil
}

func (d deadline) expire(s *Session, args [][]byte) error {
	var nx, xx, gt, lt bool
	for _, option := range args[3:] {
		switch {
		case is(option, "nx"):
			nx = true
		case is(option, "xx"):
			xx = true
		case is(option, "gt"):
			gt = true
		case is(option, "lt"):
			lt = true
		default:
			return fmt.Errorf("Unsupported option %s", excerpt(option, 128))
		}
	}
	if nx && (xx || gt || lt) {
		return errors.New("NX and XX, GT or LT options at the same time are not compatible")
	}
	if gt && lt {
		return errors.New("GT and LT options at the same time are not compatible")
	}
	at, err := d.resolve(s, args[0], args[2], math.MinInt64)
	if err != nil {
		return err
	}

	e := s.tx.Find(args[1])
	if e == nil {
		s.out.Int(0)
		return nil
	}
	never := e.Expiry() == 0
	refused := nx && !never || xx && never || gt && (never || at <= e.Expiry()) || lt && !never && at >= e.Expiry()
	switch {
	case refused:
	case at <= s.tx.Now:
		s.tx.Delete(e)
	default:
		s.tx.SetExpiry(e, at)
	}
	s.out.Flag(!refused)
	return nil
}

func (d deadline) report(s *Session, args [][]byte) error {
	switch e := s.tx.Inspect(args[1]); {
	case e == nil:
		s.out.Int(-2)
	case e.Expiry() == 0:
		s.out.Int(-1)
	default:
		left := e.Expiry()
		if !d.absolute {
			left -= s.tx.Now
		}
		s.out.Int(left/d.unit + (left%d.unit+d.unit/2)/d.unit)
	}
	return nil
}

func persist(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	expiring := e != nil && e.Expiry() != 0
	if expiring {
		s.tx.SetExpiry(e, 0)
	}
	s.out.Flag(expiring)
	return nil
}
