package commands

import (
	"errors"
	"math"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/number"
	"github.com/sketchdb/sketchdb/store"
)

func incr(s *Session, args [][]byte) error { return s.incrementString(args[1], 1) }

func decr(s *Session, args [][]byte) error { return s.incrementString(args[1], -1) }

func incrby(s *Session, args [][]byte) error {
	by, err := parseInt(args[2])
	if err != nil {
		return err
	}
	return s.incrementString(args[1], by)
}

func decrby(s *Session, args [][]byte) error {
	by, err := parseInt(args[2])
	if err != nil {
		return err
	}
	if by == math.MinInt64 {
		return errors.New("decrement would overflow")
	}
	return s.incrementString(args[1], -by)
}

func (s *Session) incrementString(key []byte, by int64) error {
	e := s.tx.Find(key)
	text, err := stringOf(e)
	var n int64
	if err == nil && e != nil {
		n, err = parseInt(text)
	}
	if err != nil {
		return err
	}
	sum := n + by
	if (sum < n) != (by < 0) {
		return errors.New("increment or decrement would overflow")
	}
	var scratch [20]byte
	s.setKeepingExpiry(e, key, strconv.AppendInt(scratch[:0], sum, 10))
	s.out.Int(sum)
	return nil
}

func incrbyfloat(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	current, err := stringOf(e)
	if err != nil {
		return err
	}
	if e == nil {
		current = []byte("0")
	}
	sum, err := number.AddLongDouble(current, args[2])
	if errors.Is(err, number.ErrNotFinite) {
		return err
	} else if err != nil {
		return errors.New("value is not a valid float")
	}
	s.setKeepingExpiry(e, args[1], sum)
	s.out.Bulk(sum)
	return nil
}

func (s *Session) setKeepingExpiry(e *store.Entry, key, value []byte) {
	var expiry int64
	if e != nil {
		expiry = e.Expiry()
	}
	s.tx.SetString(e, key, value, expiry)
}
