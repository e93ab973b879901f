// Package terminal keeps users' text from acting on a terminal.
package terminal

import (
	"os"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Is reports whether a file may be a terminal.
func Is(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// Escape spells out, as Go does, each character that is not drawn and each byte
// that is not UTF-8.
func Escape(text string) string {
	var b strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		piece := text[:size]
		if !strconv.IsGraphic(r) || r == utf8.RuneError && size == 1 {
			piece = strings.Trim(strconv.Quote(piece), `"`)
		}
		b.WriteString(piece)
		text = text[size:]
	}
	return b.String()
}
