package commands

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/collection"
	"github.com/sketchdb/sketchdb/internal/rdb"
	"github.com/sketchdb/sketchdb/store"
)

const errBusyKey = codedError("BUSYKEY Target key name already exists.")

func dumpCommands() []*command {
	return []*command{
		{name: "dump", arity: 2, flags: readonly, keys: oneKey, run: dump,
			syntax: "key", summary: "Returns a key's value as a payload for RESTORE."},
		{name: "restore", arity: -4, flags: write | grows, keys: oneKey, run: restore,
			syntax:  "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds | FREQ frequency]",
			summary: "Creates a key from a payload of DUMP."},
		{name: "restorepieces", arity: -5, flags: write | grows, keys: twoKeys, run: restorePieces,
			syntax:  "key hash ttl count [REPLACE] [ABSTTL] [IDLETIME seconds | FREQ frequency]",
			summary: "Is RESTORE for a payload too large to send whole, held in a hash's fields 0 to count-1."},
	}
}

func dump(s *Session, args [][]byte) error {
	e := s.tx.Read(args[1])
	switch {
	case e == nil:
		s.out.Null()
	case e.Object() == nil:
		s.out.Bulk(rdb.EncodeString(e.Bytes()))
	default:
		b, err := store.AppendDump([]byte{rdb.TypeSketchDB}, e.Object(), rdb.MaxString-rdb.FooterSize)
		if errors.Is(err, store.ErrDumpTooLarge) {
			return fmt.Errorf("%w: RESTORE takes up to 512 MiB; use sketchdb backup", err)
		}
		if err != nil {
			return err
		}
		s.unlockEarly()
		s.out.Bulk(rdb.Seal(b))
	}
	return nil
}

func restore(s *Session, args [][]byte) error {
	return s.restore(args[1], args[2], args[3], args[4:])
}

func restorePieces(s *Session, args [][]byte) error {
	count, err := parseInt(args[4])
	if err != nil || count < 1 {
		return cmp.Or(err, errors.New("the count of pieces must be at least 1"))
	}
	hash, err := objectOf[*collection.Hash](s.tx.Read(args[2]))
	if hash == nil {
		return cmp.Or(err, errNoSuchKey)
	}
	payload := make([]byte, 0, hash.Size())
	for i := range count {
		piece, found := hash.Get(strconv.FormatInt(i, 10))
		if !found {
			return fmt.Errorf("the hash has no piece %d", i)
		}
		payload = append(payload, piece...)
	}
	return s.restore(args[1], args[3], payload, args[5:])
}

func (s *Session) restore(key, ttl, payload []byte, options [][]byte) error {
	o, err := parseRestoreOptions(options)
	if err != nil {
		return err
	}
	old := s.tx.Find(key)
	if old != nil && !o.replace {
		return errBusyKey
	}
	expiry, err := parseInt(ttl)
	switch {
	case err != nil:
		return err
	case expiry < 0:
		return errors.New("Invalid TTL value, must be >= 0")
	case expiry > 0 && !o.absolute:
		if expiry > math.MaxInt64-s.tx.Now {
			return errors.New("invalid expire time in 'restore' command")
		}
		expiry += s.tx.Now
	}
	object, bytes, err := decodePayload(payload)
	if err != nil {
		return err
	}
	if expiry == 0 || expiry > s.tx.Now {
		s.tx.SetUsage(s.tx.Restore(key, object, bytes, expiry), min(o.idle, math.MaxInt32)*1000, o.frequency)
	} else if old != nil {
		s.tx.Delete(old)
	}
	s.out.OK()
	return nil
}

type restoreOptions struct {
	replace, absolute bool
	idle, frequency   int64 // -1 if not given
}

func parseRestoreOptions(args [][]byte) (o restoreOptions, err error) {
	o.idle, o.frequency = -1, -1
	for i := 0; i < len(args) && err == nil; i++ {
		switch hasValue := i+1 < len(args); {
		case is(args[i], "replace"):
			o.replace = true
		case is(args[i], "absttl"):
			o.absolute = true
		case is(args[i], "idletime") && hasValue && o.frequency < 0:
			i++
			if o.idle, err = parseInt(args[i]); o.idle < 0 {
				err = errors.New("Invalid IDLETIME value, must be >= 0")
			}
		case is(args[i], "freq") && hasValue && o.idle < 0:
			i++
			if o.frequency, err = parseInt(args[i]); o.frequency < 0 || o.frequency > 255 {
				err = errors.New("Invalid FREQ value, must be >= 0 and <= 255")
			}
		default:
			err = errSyntax
		}
	}
	return o, err
}

func decodePayload(payload []byte) (object store.Object, bytes []byte, err error) {
	valueType, body, err := rdb.Open(payload)
	switch {
	case err != nil:
	case valueType == rdb.TypeString:
		bytes, err = rdb.DecodeString(body)
	case valueType == rdb.TypeSketchDB:
		if object, err = store.DecodeDump(body); err != nil {
			err = fmt.Errorf("%w: %w", rdb.ErrFormat, err)
		}
	case rdb.TypeName(valueType) != "":
		err = fmt.Errorf("%w: the payload holds a Redis %s; of Redis's types, only strings and HyperLogLogs can be restored",
			rdb.ErrFormat, rdb.TypeName(valueType))
	default:
		err = rdb.ErrFormat
	}
	return object, bytes, err
}
