package store

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/sketchdb/sketchdb/internal/codec"
)

// These take full layers apart and put them together without loading them.

// JoinLayers writes one full layer that holds the keys of several.
func JoinLayers(w io.Writer, layers iter.Seq2[io.Reader, error]) error {
	out := &layerWriter{w: bufio.NewWriterSize(w, stepBytes)}
	out.record(recordFormat, layerFormat)
	for db := range int64(Databases) {
		out.record(recordClear, db)
	}
	var in layerReader
	for layer, err := range layers {
		if err == nil {
			err = in.each(layer, func(tag byte, body *codec.Reader) error {
				if rest := body.Rest(); tag != recordClear {
					out.scratch = endRecord(append(beginRecord(out.scratch[:0], tag), rest...), 0)
					out.write(out.scratch)
				}
				return out.err
			})
		}
		if err != nil {
			return err
		}
	}
	out.record(recordEnd, 0)
	return out.flush()
}

// DumpedKey is one key of a layer.
type DumpedKey struct {
	DB     int
	Key    string
	Expiry int64
	// Value is the string, or else what AppendDump would write.
	Value    []byte
	IsString bool
}

// DumpLayer passes f each key of a full layer. f may not keep the Value.
func DumpLayer(layer io.Reader, f func(DumpedKey) error) error {
	var k DumpedKey
	var db int
	var open bool
	finish := func() error {
		if !open {
			return nil
		}
		open = false
		return f(k)
	}
	err := new(layerReader).each(layer, func(tag byte, r *codec.Reader) error {
		if tag == recordPart && open {
			k.Value = codec.AppendBytes(k.Value, r.Rest())
			return nil
		}
		if err := finish(); err != nil {
			return err
		}
		switch tag {
		case recordSelect, recordClear:
			db = int(r.Uint(Databases - 1))
		case recordKey:
			k, open = DumpedKey{DB: db, Key: string(r.Bytes()), Expiry: r.Uint(math.MaxInt64), Value: k.Value[:0]}, true
			value := r.Rest()
			if k.IsString = len(value) > 0 && value[0] == 0; k.IsString {
				k.Value = append(k.Value, value[1:]...)
			} else {
				k.Value = codec.AppendBytes(codec.AppendUint(k.Value, dumpFormat), value)
			}
		default:
			return fmt.Errorf("%w: %q is out of place", codec.ErrMalformed, tag)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return finish()
}
