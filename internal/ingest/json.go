package ingest

import (
	"bytes"
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const maxDepth = 200

// jsonWalker checks an object and visits its scalars under their dotted paths.
// Unlike a decoder, it allocates nothing and leaves numbers as they were written.
// Its methods consume a value and return the rest, which is empty on an error,
// since every value within an object has something after it.
type jsonWalker struct {
	path  []byte
	texts arena
	visit func(path, value []byte)
}

func (w *jsonWalker) walk(line []byte) bool {
	if len(line) == 0 || line[0] != '{' {
		return false
	}
	w.path = w.path[:0]
	return len(w.members(line, 0)) == 1
}

func (w *jsonWalker) value(b []byte, depth int) []byte {
	end := 0
	switch {
	case len(b) == 0:
	case b[0] == '{' || b[0] == '[':
		if b = w.members(b, depth+1); len(b) > 0 {
			return b[1:]
		}
	case b[0] == '"':
		end = stringEnd(b)
	default:
		end = literalEnd(b)
	}
	if end == 0 {
		return nil
	}
	w.visit(w.path, b[:end])
	return b[end:]
}

// members stops at the closing bracket.
func (w *jsonWalker) members(b []byte, depth int) []byte {
	object, closing, parent := b[0] == '{', b[0]+2, len(w.path)
	if b = skipSpace(b[1:]); len(b) > 0 && b[0] == closing {
		return b
	}
	for i := int64(0); depth < maxDepth; i++ {
		if w.path = w.path[:parent]; parent > 0 {
			w.path = append(w.path, '.')
		}
		if object {
			end := stringEnd(b)
			if end == 0 {
				return nil
			}
			w.path = append(w.path, w.text(b[:end])...)
			if b = skipSpace(b[end:]); len(b) == 0 || b[0] != ':' {
				return nil
			}
			b = skipSpace(b[1:])
		} else {
			w.path = strconv.AppendInt(w.path, i, 10)
		}
		if b = skipSpace(w.value(b, depth)); len(b) == 0 || b[0] == closing {
			return b
		} else if b[0] != ',' {
			return nil
		}
		b = skipSpace(b[1:])
	}
	return nil
}

func skipSpace(b []byte) []byte {
	for len(b) > 0 && (b[0] == ' ' || b[0] == '\t') {
		b = b[1:]
	}
	return b
}

// stringEnd returns the length of the string that starts b, or 0.
func stringEnd(b []byte) int {
	if len(b) == 0 || b[0] != '"' {
		return 0
	}
	for i := 1; i < len(b); i++ {
		switch b[i] {
		case '"':
			return i + 1
		case '\\':
			_, size := unescape(b[i+1:])
			if size == 0 {
				return 0
			}
			i += size
		}
	}
	return 0
}

// literalEnd returns the length of the number or word that starts b, or 0.
func literalEnd(b []byte) int {
	end := 0
	for end < len(b) && (b[end]-'0' <= 9 || b[end]|0x20 == 'e' || b[end] == '.' || b[end] == '-' || b[end] == '+') {
		end++
	}
	if end > 0 && b[end-1]-'0' <= 9 && b[0] <= '9' {
		return end
	}
	// Python writes the last three, though JSON has no such values.
	for _, word := range [...]string{"null", "true", "false", "NaN", "Infinity", "-Infinity"} {
		if len(b) >= len(word) && string(b[:len(word)]) == word {
			return len(word)
		}
	}
	return 0
}

// text is a valid scalar's text; null and NaN have none.
func (w *jsonWalker) text(value []byte) []byte {
	switch {
	case value[0]|0x20 == 'n':
		return nil
	case value[0] != '"':
		return value
	case bytes.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1]
	}
	var encoded [utf8.UTFMax]byte
	for rest := value[1 : len(value)-1]; ; {
		var plain []byte
		plain, rest = cutByte(rest, '\\')
		if w.texts.add(plain); rest == nil {
			return w.texts.take()
		}
		r, size := unescape(rest)
		w.texts.add(utf8.AppendRune(encoded[:0], r))
		rest = rest[size:]
	}
}

// unescape reads what follows a backslash. The size is 0 if that is no escape.
func unescape(b []byte) (r rune, size int) {
	if len(b) == 0 {
		return 0, 0
	}
	if i := strings.IndexByte(`"\/bfnrt`, b[0]); i >= 0 {
		return rune("\"\\/\b\f\n\r\t"[i]), 1
	}
	if r, size = codeUnit(b); utf16.IsSurrogate(r) && len(b) > size && b[size] == '\\' {
		low, more := codeUnit(b[size+1:])
		if whole := utf16.DecodeRune(r, low); whole != utf8.RuneError {
			return whole, size + 1 + more
		}
	}
	return r, size
}

func codeUnit(b []byte) (r rune, size int) {
	var pair [2]byte
	if size = len("u00e9"); len(b) < size || b[0] != 'u' {
		return 0, 0
	}
	if _, err := hex.Decode(pair[:], b[1:size]); err != nil {
		return 0, 0
	}
	return rune(pair[0])<<8 | rune(pair[1]), size
}
