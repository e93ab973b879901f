package commands

import "github.com/sketchdb/sketchdb/store"

func stringCommands() []*command {
	return []*command{
		{name: "get", arity: 2, flags: readonly | fast, keys: oneKey, run: get,
			syntax: "key", summary: "Returns a string."},
		{name: "set", arity: -3, flags: write | grows, keys: oneKey, run: set,
			syntax:  "key value [NX | XX] [GET] [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | KEEPTTL]",
			summary: "Sets a string."},
	}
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
