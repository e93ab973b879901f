package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/sketchdb/sketchdb/internal/codec"
)

type layerReader struct {
	in   *bufio.Reader
	body []byte
}

// each passes f the records between a layer's first and last. f must read all of
// a body, and may not keep it.
func (l *layerReader) each(r io.Reader, f func(tag byte, body *codec.Reader) error) error {
	l.in = bufio.NewReaderSize(r, stepBytes)
	var body codec.Reader
	for first := true; ; first = false {
		tag, err := l.next()
		body = codec.NewReader(l.body)
		switch {
		case errors.Is(err, io.EOF):
			err = io.ErrUnexpectedEOF
		case err != nil:
		case first != (tag == recordFormat):
			err = fmt.Errorf("%w: %q is out of place", codec.ErrMalformed, tag)
		case tag == recordFormat:
			if format := body.Uint(math.MaxInt32); format != layerFormat && body.Err() == nil {
				err = fmt.Errorf("the data has format version %d and this SketchDB reads version %d; upgrade to read it", format, layerFormat)
			}
		case tag == recordEnd:
			body.Uint(0)
		default:
			err = f(tag, &body)
		}
		if err == nil {
			err = body.Close()
		}
		if err != nil {
			return err
		}
		if tag == recordEnd {
			return l.expectEOF()
		}
	}
}

// expectEOF also lets the reader finish checking what it has delivered.
func (l *layerReader) expectEOF() error {
	_, err := l.in.ReadByte()
	switch {
	case err == nil:
		return fmt.Errorf("%w: data follows the end of the layer", codec.ErrMalformed)
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

// next reads a record, taking memory as its bytes arrive.
func (l *layerReader) next() (tag byte, err error) {
	header, err := l.in.Peek(recordHeaderSize)
	if err != nil {
		return 0, err
	}
	tag = header[0]
	length := int(binary.LittleEndian.Uint32(header[1:])) | int(header[5])<<32
	_, err = l.in.Discard(recordHeaderSize)
	for l.body = l.body[:0]; len(l.body) < length && err == nil; {
		have := len(l.body)
		more := min(length-have, max(have, stepBytes))
		l.body = slices.Grow(l.body, more)[:have+more]
		_, err = io.ReadFull(l.in, l.body[have:])
	}
	return tag, err
}
