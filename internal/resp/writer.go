package resp

import (
	"math"
	"strconv"

	"github.com/tidwall/redcon"
)

// Writer appends replies to a buffer, in RESP2 unless RESP3 is set.
type Writer struct {
	Buffer []byte
	RESP3  bool
}

// OK writes the status OK.
func (w *Writer) OK() { w.Buffer = redcon.AppendOK(w.Buffer) }

// Status writes a simple string.
func (w *Writer) Status(s string) { w.Buffer = redcon.AppendString(w.Buffer, s) }

// Error writes an error, which starts with its code. Line breaks become spaces.
func (w *Writer) Error(s string) { w.Buffer = redcon.AppendError(w.Buffer, s) }

// Int writes an integer.
func (w *Writer) Int(n int64) { w.Buffer = redcon.AppendInt(w.Buffer, n) }

// Count writes an integer.
func (w *Writer) Count(n int) { w.Int(int64(n)) }

// Flag writes the integer 1 or 0.
func (w *Writer) Flag(b bool) {
	if b {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Bool writes a boolean, which in RESP2 is a Flag.
func (w *Writer) Bool(b bool) {
	switch {
	case !w.RESP3:
		w.Flag(b)
	case b:
		w.Buffer = append(w.Buffer, "#t\r\n"...)
	default:
		w.Buffer = append(w.Buffer, "#f\r\n"...)
	}
}

// Bulk writes a bulk string.
func (w *Writer) Bulk(b []byte) { w.Buffer = redcon.AppendBulk(w.Buffer, b) }

// String writes a bulk string.
func (w *Writer) String(s string) { w.Buffer = redcon.AppendBulkString(w.Buffer, s) }

// Strings writes an array of bulk strings.
func (w *Writer) Strings(list []string) {
	w.Array(len(list))
	for _, s := range list {
		w.String(s)
	}
}

// Text writes text meant for people: verbatim in RESP3, else a bulk string.
func (w *Writer) Text(s string) {
	if !w.RESP3 {
		w.String(s)
		return
	}
	w.header('=', len("txt:")+len(s))
	w.Buffer = append(append(append(w.Buffer, "txt:"...), s...), "\r\n"...)
}

// Double writes a double, or in RESP2 its text, with Redis 7.0's 17 digits.
func (w *Writer) Double(f float64) { w.double(f, 17) }

// Ratio is Double with the fewest digits that read back the same.
func (w *Writer) Ratio(f float64) { w.double(f, -1) }

func (w *Writer) double(f float64, digits int) {
	var scratch [32]byte
	text := strconv.AppendFloat(scratch[:0], f, 'g', digits, 64)
	switch {
	case math.IsInf(f, 1):
		text = append(text[:0], "inf"...)
	case math.IsInf(f, -1):
		text = append(text[:0], "-inf"...)
	case math.IsNaN(f):
		text = append(text[:0], "nan"...)
	}
	if w.RESP3 {
		w.Buffer = append(append(append(w.Buffer, ','), text...), "\r\n"...)
	} else {
		w.Bulk(text)
	}
}

// Null writes a missing string.
func (w *Writer) Null() { w.null("$-1\r\n") }

// NullArray writes a missing array.
func (w *Writer) NullArray() { w.null("*-1\r\n") }

func (w *Writer) null(resp2 string) {
	if w.RESP3 {
		w.Buffer = append(w.Buffer, "_\r\n"...)
	} else {
		w.Buffer = append(w.Buffer, resp2...)
	}
}

// Array starts an array of n replies.
func (w *Writer) Array(n int) { w.Buffer = redcon.AppendArray(w.Buffer, n) }

// Map starts a map of n pairs, which RESP2 flattens.
func (w *Writer) Map(n int) { w.aggregate('%', n, 2*n) }

// Set starts a set of n replies.
func (w *Writer) Set(n int) { w.aggregate('~', n, n) }

// Push starts a message of n replies that no command asked for.
func (w *Writer) Push(n int) { w.aggregate('>', n, n) }

// Field writes a map's key and its integer value.
func (w *Writer) Field(name string, n int64) {
	w.String(name)
	w.Int(n)
}

// TextField writes a map's key and its string value.
func (w *Writer) TextField(name, value string) {
	w.String(name)
	w.String(value)
}

func (w *Writer) aggregate(kind byte, n, flat int) {
	if w.RESP3 {
		w.header(kind, n)
	} else {
		w.Array(flat)
	}
}

func (w *Writer) header(kind byte, n int) {
	w.Buffer = append(strconv.AppendInt(append(w.Buffer, kind), int64(n), 10), "\r\n"...)
}
