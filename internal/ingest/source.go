package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type source struct {
	name  string
	open  func() io.Reader // from the start; only once for a pipe
	pipe  bool
	close func()
}

func openSource(path string) (*source, error) {
	f, s := os.Stdin, &source{name: "standard input", close: func() {}}
	if path != "-" {
		var err error
		if f, err = os.Open(path); err != nil {
			return nil, err
		}
		s.name, s.close = path, func() { _ = f.Close() }
	}
	info, err := f.Stat()
	if err != nil {
		s.close()
		return nil, err
	}
	if start, err := f.Seek(0, io.SeekCurrent); err == nil && info.Mode().IsRegular() {
		s.open = func() io.Reader { return io.NewSectionReader(f, start, math.MaxInt64-start) }
	} else {
		s.open, s.pipe = func() io.Reader { return f }, true
	}
	return s, nil
}

type countingReader struct {
	io.Reader
	total *atomic.Int64
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.total.Add(int64(n))
	return n, err
}

// gzipReader says what the decompressor's errors mean.
type gzipReader struct{ z *gzip.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.z.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return errors.New("the gzip data is cut short")
	}
	return fmt.Errorf("the gzip data is damaged: %w", err)
}

// encodingNamed returns nil where the bytes need no decoding.
func encodingNamed(name string) (encoding.Encoding, error) {
	lower := strings.ToLower(name)
	switch lower {
	case "", "utf8", "utf-8", "utf-8-sig":
		return nil, nil
	case "cp932":
		lower = "shift_jis"
	case "cp936":
		lower = "gbk"
	case "cp949":
		lower = "euc-kr"
	case "macroman", "mac-roman":
		lower = "macintosh"
	}
	if e, err := htmlindex.Get(lower); err == nil && e != encoding.Replacement {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(lower); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("unknown --encoding %q: try utf-8, utf-16le, windows-1252, windows-1251 or shift_jis", name)
}

// decode undoes gzip and the text encoding. A byte-order mark outranks named.
func decode(raw io.Reader, named encoding.Encoding) (io.Reader, error) {
	r := bufio.NewReaderSize(raw, 64<<10)
	head, err := peek(r)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		var z *gzip.Reader
		if z, err = gzip.NewReader(r); err != nil {
			return nil, gzipError(err)
		}
		r = bufio.NewReader(gzipReader{z})
		head, err = peek(r)
	}
	if err != nil {
		return nil, err
	}
	starts := func(s string) bool { return bytes.HasPrefix(head, []byte(s)) }
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i&1]++
		}
	}
	// Text in other scripts has few zero bytes, but its line ends have them.
	wide := func(side int, newline string) bool {
		return named == nil && zeros[side] > 4*zeros[1-side] && (zeros[side] > 1 || len(head) <= 4) &&
			(zeros[side] > len(head)/8 || zeros[side] > 1 && bytes.Count(head, []byte(newline))*2 > bytes.Count(head, []byte("\n")))
	}
	switch {
	case starts(byteOrderMark):
		return r, nil
	case starts("PK\x03\x04"), starts("\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is a workbook or a zip archive: save it as CSV, or unpack it")
	case starts("\x28\xb5\x2f\xfd"), starts("\xfd7zXZ"), starts("BZh91AY"):
		return nil, errors.New("only gzip is unpacked here: pipe this file through zstdcat, xzcat or bzcat")
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		named = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xfe\xff"):
		named = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case starts("\xff\xfe"), wide(1, "\n\x00"):
		named = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case wide(0, "\x00\n"):
		named = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case named == nil && zeros[0]+zeros[1] > len(head)/100+1:
		return nil, errors.New("this is not text in a known encoding: if it is text, give --encoding")
	case named == nil:
		return r, nil
	}
	return named.NewDecoder().Reader(r), nil
}

// peek returns what has arrived, waiting only for a signature or a line.
func peek(r *bufio.Reader) ([]byte, error) {
	head, err := r.Peek(2)
	for err == nil && len(head) < 8 && !bytes.ContainsAny(head, "\r\n") {
		head, err = r.Peek(len(head) + 1)
	}
	if errors.Is(err, io.EOF) {
		return head, nil
	} else if err != nil {
		return nil, err
	}
	return r.Peek(min(r.Buffered(), 4096))
}
