package resp

import (
	"encoding/hex"
	"strings"
)

// SplitLine appends the words of line to words, with the quoting of redis-cli
// and redis.conf. It unquotes in place. ok is false for unbalanced quotes.
func SplitLine(words [][]byte, line []byte) (_ [][]byte, ok bool) {
	for at := 0; ; {
		for at < len(line) && isSpace(line[at]) {
			at++
		}
		if at == len(line) {
			return words, true
		}
		start := at
		for at < len(line) && !isSpace(line[at]) && line[at] != '"' && line[at] != '\'' {
			at++
		}
		word := line[start:at]
		if at < len(line) && !isSpace(line[at]) {
			if word, at, ok = unquote(word, line, at); !ok {
				return words, false
			}
		}
		words = append(words, word[:len(word):len(word)])
	}
}

func isSpace(c byte) bool { return c == ' ' || c-'\t' <= '\r'-'\t' }

// unquote appends to word the quoted text that opens at line[at], and returns
// the position after it.
func unquote(word, line []byte, at int) (_ []byte, next int, ok bool) {
	quote := line[at]
	for at++; at < len(line); at++ {
		c := line[at]
		switch {
		case c == quote:
			return word, at + 1, at+1 == len(line) || isSpace(line[at+1])
		case c != '\\' || at+1 == len(line):
		case quote == '"':
			var size int
			c, size = unescape(line[at+1:])
			at += size
		case line[at+1] == '\'':
			c, at = '\'', at+1
		}
		word = append(word, c)
	}
	return nil, 0, false
}

// unescape reads what follows a backslash between double quotes.
func unescape(b []byte) (c byte, size int) {
	var decoded [1]byte
	if len(b) >= 3 && b[0] == 'x' {
		if _, err := hex.Decode(decoded[:], b[1:3]); err == nil {
			return decoded[0], 3
		}
	}
	if i := strings.IndexByte("nrtba", b[0]); i >= 0 {
		return "\n\r\t\b\a"[i], 1
	}
	return b[0], 1
}
