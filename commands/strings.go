package commands

import "github.com/sketchdb/sketchdb/store"

func stringCommands() []*command {
	pairs := keySpec{first: 1, last: -1, step: 2}
	return []*command{
		{name: "get", arity: 2, flags: readonly | fast, keys: oneKey, run: get,
			syntax: "key", summary: "Returns a string."},
		{name: "set", arity: -3, flags: write | grows, keys: oneKey, run: set,
			syntax:  "key value [NX | XX] [GET] [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | KEEPTTL]",
			summary: "Sets a string."},
		{name: "setnx", arity: 3, flags: write | grows | fast, keys: oneKey, run: msetnx,
			syntax: "key value", summary: "Sets a string if the key does not exist."},
		{name: "setex", arity: 4, flags: write | grows, keys: oneKey, run: inSeconds.set,
			syntax: "key seconds value", summary: "Sets a string that expires in so many seconds."},
		{name: "psetex", arity: 4, flags: write | grows, keys: oneKey, run: inMilliseconds.set,
			syntax: "key milliseconds value", summary: "Sets a string that expires in so many milliseconds."},
		{name: "getset", arity: 3, flags: write | grows | fast, keys: oneKey, run: getset,
			syntax: "key value", summary: "Sets a string and returns the old one."},
		{name: "getdel", arity: 2, flags: write | fast, keys: oneKey, run: getdel,
			syntax: "key", summary: "Returns a string and deletes it."},
		{name: "getex", arity: -2, flags: write | fast, keys: oneKey, run: getex,
			syntax:  "key [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | PERSIST]",
			summary: "Returns a string and sets when it expires."},
		{name: "mget", arity: -2, flags: readonly | fast, keys: everyKey, run: mget,
			syntax: "key [key ...]", summary: "Returns several strings."},
		{name: "mset", arity: -3, flags: write | grows, keys: pairs, run: mset,
			syntax: "key value [key value ...]", summary: "Sets several strings."},
		{name: "msetnx", arity: -3, flags: write | grows, keys: pairs, run: msetnx,
			syntax: "key value [key value ...]", summary: "Sets several strings if none of the keys exists."},
		{name: "incr", arity: 2, flags: write | grows | fast, keys: oneKey, run: incr,
			syntax: "key", summary: "Adds one to an integer."},
		{name: "decr", arity: 2, flags: write | grows | fast, keys: oneKey, run: decr,
			syntax: "key", summary: "Takes one from an integer."},
		{name: "incrby", arity: 3, flags: write | grows | fast, keys: oneKey, run: incrby,
			syntax: "key increment", summary: "Adds to an integer."},
		{name: "decrby", arity: 3, flags: write | grows | fast, keys: oneKey, run: decrby,
			syntax: "key decrement", summary: "Takes from an integer."},
		{name: "incrbyfloat", arity: 3, flags: write | grows | fast, keys: oneKey, run: incrbyfloat,
			syntax: "key increment", summary: "Adds to a floating-point number."},
		{name: "strlen", arity: 2, flags: readonly | fast, keys: oneKey, run: strlen,
			syntax: "key", summary: "Returns the length of a string."},
		{name: "append", arity: 3, flags: write | grows | fast, keys: oneKey, run: appendString,
			syntax: "key value", summary: "Adds to the end of a string."},
		{name: "getrange", arity: 4, flags: readonly, keys: oneKey, run: getrange,
			syntax: "key start end", summary: "Returns part of a string."},
		{name: "substr", arity: 4, flags: readonly, keys: oneKey, run: getrange,
			syntax: "key start end", summary: "Returns part of a string, as GETRANGE does."},
		{name: "setrange", arity: 4, flags: write | grows, keys: oneKey, run: setrange,
			syntax: "key offset value", summary: "Overwrites part of a string."},
		{name: "lcs", arity: -3, flags: readonly, keys: twoKeys, run: lcs,
			syntax:  "key1 key2 [LEN] [IDX] [MINMATCHLEN len] [WITHMATCHLEN]",
			summary: "Finds the longest common subsequence of two strings."},
	}
}

// stringOf returns the string in e, which is empty if e is nil.
func stringOf(e *store.Entry) ([]byte, error) {
	switch {
	case e == nil:
		return nil, nil
	case e.Object() != nil:
		return nil, errWrongType
	}
	return e.Bytes(), nil
}

// replyString replies with the string in e, or null if e is nil.
func (s *Session) replyString(e *store.Entry) error {
	switch {
	case e == nil:
		s.out.Null()
	case e.Object() != nil:
		return errWrongType
	default:
		s.out.Bulk(e.Bytes())
	}
	return nil
}

func get(s *Session, args [][]byte) error { return s.replyString(s.tx.Read(args[1])) }

// expiryOption is the EX, PX, EXAT or PXAT of a command, if it has one.
type expiryOption struct {
	deadline
	amount []byte
}

// take reads the option at the front of args. Only the same one may repeat.
func (o *expiryOption) take(args [][]byte) bool {
	var d deadline
	switch {
	case is(args[0], "ex"):
		d = inSeconds
	case is(args[0], "px"):
		d = inMilliseconds
	case is(args[0], "exat"):
		d = atSecond
	case is(args[0], "pxat"):
		d = atMillisecond
	}
	if d.unit == 0 || len(args) < 2 || o.given() && d != o.deadline {
		return false
	}
	o.deadline, o.amount = d, args[1]
	return true
}

func (o *expiryOption) given() bool { return o.unit != 0 }

// at returns Unix milliseconds, or 0 if there is no option.
func (o *expiryOption) at(s *Session, name []byte) (int64, error) {
	if !o.given() {
		return 0, nil
	}
	return o.resolve(s, name, o.amount, 1)
}

func set(s *Session, args [][]byte) error {
	var nx, xx, replyOld, keepTTL bool
	var option expiryOption
	for i := 3; i < len(args); i++ {
		switch {
		case is(args[i], "nx") && !xx:
			nx = true
		case is(args[i], "xx") && !nx:
			xx = true
		case is(args[i], "get"):
			replyOld = true
		case is(args[i], "keepttl") && !option.given():
			keepTTL = true
		case !keepTTL && option.take(args[i:]):
			i++
		default:
			return errSyntax
		}
	}
	expiry, err := option.at(s, args[0])
	if err != nil {
		return err
	}

	e := s.tx.Find(args[1])
	refused := nx && e != nil || xx && e == nil
	switch {
	case replyOld:
		if err := s.replyString(e); err != nil {
			return err
		}
	case refused:
		s.out.Null()
	default:
		s.out.OK()
	}
	if keepTTL && e != nil {
		expiry = e.Expiry()
	}
	if !refused {
		s.tx.SetString(e, args[1], args[2], expiry)
	}
	return nil
}

func (d deadline) set(s *Session, args [][]byte) error {
	expiry, err := d.resolve(s, args[0], args[2], 1)
	if err != nil {
		return err
	}
	s.tx.SetString(s.tx.Find(args[1]), args[1], args[3], expiry)
	s.out.OK()
	return nil
}

func getset(s *Session, args [][]byte) error {
	e := s.tx.Read(args[1])
	err := s.replyString(e)
	if err == nil {
		s.tx.SetString(e, args[1], args[2], 0)
	}
	return err
}

func getdel(s *Session, args [][]byte) error {
	e := s.tx.Read(args[1])
	err := s.replyString(e)
	if err == nil && e != nil {
		s.tx.Delete(e)
	}
	return err
}

func getex(s *Session, args [][]byte) error {
	var forever bool
	var option expiryOption
	for i := 2; i < len(args); i++ {
		switch {
		case is(args[i], "persist") && !option.given():
			forever = true
		case !forever && option.take(args[i:]):
			i++
		default:
			return errSyntax
		}
	}
	e := s.tx.Read(args[1])
	if err := s.replyString(e); err != nil || e == nil {
		return err
	}
	switch expiry, err := option.at(s, args[0]); {
	case err != nil:
		return err
	case option.given() && expiry <= s.tx.Now:
		s.tx.Delete(e)
	case option.given() || forever && e.Expiry() != 0:
		s.tx.SetExpiry(e, expiry)
	}
	return nil
}

func mget(s *Session, args [][]byte) error {
	s.out.Array(len(args) - 1)
	for _, key := range args[1:] {
		if e := s.tx.Read(key); e != nil && e.Object() == nil {
			s.out.Bulk(e.Bytes())
		} else {
			s.out.Null()
		}
	}
	return nil
}

func (s *Session) setStrings(pairs [][]byte) {
	for i := 0; i < len(pairs); i += 2 {
		s.tx.SetString(s.tx.Find(pairs[i]), pairs[i], pairs[i+1], 0)
	}
}

func mset(s *Session, args [][]byte) error {
	if len(args)%2 == 0 {
		return errArity("mset")
	}
	s.setStrings(args[1:])
	s.out.OK()
	return nil
}

func msetnx(s *Session, args [][]byte) error {
	if len(args)%2 == 0 {
		return errArity("msetnx")
	}
	for i := 1; i < len(args); i += 2 {
		if s.tx.Find(args[i]) != nil {
			s.out.Int(0)
			return nil
		}
	}
	s.setStrings(args[1:])
	s.out.Int(1)
	return nil
}
