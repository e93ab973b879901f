package commands

import (
	"errors"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/collection"
	"github.com/sketchdb/sketchdb/internal/number"
)

func hashCommands() []*command {
	return []*command{
		{name: "hset", arity: -4, flags: write | grows | fast, keys: oneKey, run: hashSet,
			syntax: "key field value [field value ...]", summary: "Sets fields of a hash and counts the new ones."},
		{name: "hmset", arity: -4, flags: write | grows | fast, keys: oneKey, run: hashSet,
			syntax: "key field value [field value ...]", summary: "Sets fields of a hash."},
		{name: "hsetnx", arity: 4, flags: write | grows | fast, keys: oneKey, run: hashSetNew,
			syntax: "key field value", summary: "Sets a field of a hash unless it exists."},
		{name: "hincrby", arity: 4, flags: write | grows | fast, keys: oneKey, run: hashIncrement,
			syntax: "key field increment", summary: "Adds an integer to a field of a hash."},
		{name: "hincrbyfloat", arity: 4, flags: write | grows | fast, keys: oneKey, run: hashIncrementFloat,
			syntax: "key field increment", summary: "Adds a number to a field of a hash."},
		{name: "hdel", arity: -3, flags: write | fast, keys: oneKey, run: removeMembers[collection.Hash],
			syntax: "key field [field ...]", summary: "Removes fields from a hash."},
		{name: "hget", arity: 3, flags: readonly | fast, keys: oneKey, run: hashGet,
			syntax: "key field", summary: "Returns a field of a hash."},
		{name: "hmget", arity: -3, flags: readonly | fast, keys: oneKey, run: hashGet,
			syntax: "key field [field ...]", summary: "Returns several fields of a hash."},
		{name: "hstrlen", arity: 3, flags: readonly | fast, keys: oneKey, run: hashValueLength,
			syntax: "key field", summary: "Returns the length of a field's value."},
		{name: "hexists", arity: 3, flags: readonly | fast, keys: oneKey, run: hasMember[collection.Hash],
			syntax: "key field", summary: "Says whether a hash has a field."},
		{name: "hlen", arity: 2, flags: readonly | fast, keys: oneKey, run: countMembers[collection.Hash],
			syntax: "key", summary: "Counts the fields of a hash."},
		{name: "hkeys", arity: 2, flags: readonly, keys: oneKey, run: hashList,
			syntax: "key", summary: "Returns the fields of a hash."},
		{name: "hvals", arity: 2, flags: readonly, keys: oneKey, run: hashList,
			syntax: "key", summary: "Returns the values of a hash."},
		{name: "hgetall", arity: 2, flags: readonly, keys: oneKey, run: hashList,
			syntax: "key", summary: "Returns the fields and values of a hash."},
		{name: "hrandfield", arity: -2, flags: readonly, keys: oneKey,
			run:    randomMembers("withvalues", func(s *Session, h *collection.Hash, i int) { s.out.String(h.Value(i)) }),
			syntax: "key [count [WITHVALUES]]", summary: "Returns random fields of a hash."},
		{name: "hscan", arity: -3, flags: readonly, keys: oneKey, run: scanMembers((*collection.Hash).Value),
			syntax: "key cursor [MATCH pattern] [COUNT count]", summary: "Lists the fields and values of a hash a few at a time."},
	}
}

func hashSet(s *Session, args [][]byte) error {
	if len(args)%2 != 0 {
		return errArity(strings.ToLower(string(args[0])))
	}
	e, h, err := editMembers[collection.Hash](s, args[1])
	if err != nil {
		return err
	}
	before := h.Len()
	for i := 2; i < len(args); i += 2 {
		h.Set(string(args[i]), string(args[i+1]))
	}
	s.saveMembers(e, args[1], h)
	if is(args[0], "hmset") {
		s.out.OK()
	} else {
		s.out.Count(h.Len() - before)
	}
	return nil
}

func hashSetNew(s *Session, args [][]byte) error {
	e, h, err := editMembers[collection.Hash](s, args[1])
	if err != nil {
		return err
	}
	isNew := !h.Has(string(args[2]))
	if isNew {
		h.Set(string(args[2]), string(args[3]))
		s.saveMembers(e, args[1], h)
	}
	s.out.Flag(isNew)
	return nil
}

func hashIncrement(s *Session, args [][]byte) error {
	increment, err := parseInt(args[3])
	if err != nil {
		return err
	}
	e, h, err := editMembers[collection.Hash](s, args[1])
	if err != nil {
		return err
	}
	var current int64
	if value, ok := h.Get(string(args[2])); ok {
		if current, err = parseInt([]byte(value)); err != nil {
			return errors.New("hash value is not an integer")
		}
	}
	sum := current + increment
	if sum < current != (increment < 0) {
		return errors.New("increment or decrement would overflow")
	}
	h.Set(string(args[2]), strconv.FormatInt(sum, 10))
	s.saveMembers(e, args[1], h)
	s.out.Int(sum)
	return nil
}

func hashIncrementFloat(s *Session, args [][]byte) error {
	// Adding to zero checks the increment alone, which comes before the key.
	sum, err := number.AddLongDouble([]byte("0"), args[3])
	if errors.Is(err, number.ErrNotFinite) {
		return errors.New("value is NaN or Infinity")
	} else if err != nil {
		return errors.New("value is not a valid float")
	}
	e, h, err := editMembers[collection.Hash](s, args[1])
	if err != nil {
		return err
	}
	if value, ok := h.Get(string(args[2])); ok {
		if sum, err = number.AddLongDouble([]byte(value), args[3]); errors.Is(err, number.ErrCurrent) {
			return errors.New("hash value is not a float")
		} else if err != nil {
			return err
		}
	}
	h.Set(string(args[2]), string(sum))
	s.saveMembers(e, args[1], h)
	s.out.Bulk(sum)
	return nil
}

func hashGet(s *Session, args [][]byte) error {
	h, err := membersOf[collection.Hash](s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	if is(args[0], "hmget") {
		s.out.Array(len(args) - 2)
	}
	for _, field := range args[2:] {
		if value, ok := h.Get(string(field)); ok {
			s.out.String(value)
		} else {
			s.out.Null()
		}
	}
	return nil
}

func hashValueLength(s *Session, args [][]byte) error {
	h, err := membersOf[collection.Hash](s.tx.Read(args[1]))
	if err == nil {
		value, _ := h.Get(string(args[2]))
		s.out.Count(len(value))
	}
	return err
}

func hashList(s *Session, args [][]byte) error {
	h, err := membersOf[collection.Hash](s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	fields, values := !is(args[0], "hvals"), !is(args[0], "hkeys")
	if fields && values {
		s.out.Map(h.Len())
	} else {
		s.out.Array(h.Len())
	}
	for i := range h.Len() {
		if fields {
			s.out.String(h.Name(i))
		}
		if values {
			s.out.String(h.Value(i))
		}
	}
	return nil
}
