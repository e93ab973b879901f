package store

import (
	"errors"
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// The dump of an object is
//
//	format version | length | kind, value | (length | part)...
//
// in unsigned varints. Kind, value and parts are as in a full layer, and only
// windowed keys and filters have parts.
const dumpFormat = 1

// ErrDumpTooLarge is AppendDump's answer past its limit.
var ErrDumpTooLarge = errors.New("the value is too large to dump")

// AppendDump appends a form of object that stands alone, unless that would make
// b longer than limit.
func AppendDump(b []byte, object Object, limit int) ([]byte, error) {
	b = codec.AppendUint(b, dumpFormat)
	add := func(field []byte) error {
		if b = codec.AppendBytes(b, field); len(b) > limit {
			return ErrDumpTooLarge
		}
		return nil
	}
	value, err := appendValue(nil, object, nil)
	if err == nil {
		err = add(value)
	}
	if w, ok := object.(parted); ok && err == nil {
		err = w.encodeParts(0, nil, add)
	}
	return b, err
}

// DecodeDump is the inverse of AppendDump. It neither trusts b nor keeps it.
func DecodeDump(b []byte) (Object, error) {
	r := codec.NewReader(b)
	if format := r.Uint(math.MaxInt32); format > dumpFormat {
		return nil, fmt.Errorf("the payload has format version %d and this SketchDB reads version %d; upgrade to read it", format, dumpFormat)
	} else if format == 0 {
		return nil, codec.ErrMalformed
	}
	value := codec.NewReader(r.Bytes())
	object, _, err := decodeValue(&value)
	if err != nil {
		return nil, err
	}
	switch o := object.(type) {
	case nil:
		return nil, codec.ErrMalformed // a string has Redis's payload
	case parted:
		if err := decodeWhole(o, &r); err != nil {
			return nil, err
		}
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return object, nil
}

func decodeWhole(w parted, r *codec.Reader) (err error) {
	apply := w.partReader()
	for done := false; !done; {
		part := r.Bytes()
		if kind := codec.NewReader(part); kind.Uint(math.MaxInt32) == partKeep {
			return fmt.Errorf("%w: it refers to buckets that it does not hold", codec.ErrMalformed)
		}
		if done, err = apply(part); err != nil {
			return err
		}
	}
	w.settle()
	return nil
}
