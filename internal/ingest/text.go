package ingest

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const byteOrderMark = "\ufeff"

// fromLegacy reads b as Windows-1252. Its five unassigned bytes become control
// characters, so that values in any code page stay distinct.
func fromLegacy(b []byte) []byte {
	out := make([]byte, 0, 2*len(b))
	for _, c := range b {
		r := charmap.Windows1252.DecodeByte(c)
		if r == utf8.RuneError {
			r = rune(c)
		}
		out = utf8.AppendRune(out, r)
	}
	return out
}

// trim removes white space, NUL padding, and the marks left by joining files end to end.
func trim(b []byte) []byte {
	if n := len(b); n == 0 || b[0]-'!' < 94 && b[n-1]-'!' < 94 {
		return b
	}
	return trimEnds(b)
}

func trimEnds(b []byte) []byte {
	return bytes.TrimSpace(bytes.Trim(bytes.TrimPrefix(b, []byte(byteOrderMark)), "\x00"))
}

func cutByte(b []byte, separator byte) (before, after []byte) {
	if i := bytes.IndexByte(b, separator); i >= 0 {
		return b[:i], b[i+1:]
	}
	return b, nil
}

func isASCII(b []byte) bool {
	var bits uint64
	if n := len(b); n >= 8 {
		for bits = binary.LittleEndian.Uint64(b[n-8:]); len(b) > 8; b = b[8:] {
			bits |= binary.LittleEndian.Uint64(b)
		}
	} else {
		for _, c := range b {
			bits |= uint64(c)
		}
	}
	return bits&0x8080808080808080 == 0
}

// arena builds values one after another in large chunks, so that a field which
// must be rewritten does not cost an allocation. It never reuses memory.
type arena struct{ value []byte }

func (a *arena) add(b []byte) {
	if cap(a.value)-len(a.value) < len(b) {
		a.value = append(make([]byte, 0, 2*(len(a.value)+len(b))+32<<10), a.value...)
	}
	a.value = append(a.value, b...)
}

// take returns what was added since the last call.
func (a *arena) take() []byte {
	n := len(a.value)
	value := a.value[:n:n]
	a.value = a.value[n:]
	return value
}
