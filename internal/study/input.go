package study

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sketchdb/sketchdb/sketch"
)

const (
	checkpoints = 20 // one at each 5% of a stream
	maxLine     = 1 << 20
	batchSize   = 2048
)

// stream is a list of elements with repeats, and its exact counts.
type stream struct {
	elements [][]byte
	exact    [checkpoints]int
}

func newStream(elements [][]byte) *stream {
	s := &stream{elements: elements}
	seen := make(map[string]struct{}, len(elements))
	for i := range checkpoints {
		for _, e := range s.section(i) {
			seen[string(e)] = struct{}{}
		}
		s.exact[i] = len(seen)
	}
	return s
}

// section returns the elements between checkpoints i-1 and i. It rounds up, so
// that even the first checkpoint of a short stream has an element before it.
func (s *stream) section(i int) [][]byte {
	end := func(i int) int { return (i*len(s.elements) + checkpoints - 1) / checkpoints }
	return s.elements[end(i):end(i+1)]
}

// generateStream draws strings of 1 to 30 characters. One in five repeats an
// earlier one, and short ones also repeat by chance.
func generateStream(length int, seed, trial uint64) *stream {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-"
	random := rand.New(rand.NewPCG(seed, trial))
	elements := make([][]byte, length)
	for i := range elements {
		if i > 0 && random.IntN(5) == 0 {
			elements[i] = elements[random.IntN(i)]
			continue
		}
		elements[i] = make([]byte, 1+random.IntN(30))
		for j := range elements[i] {
			elements[i][j] = alphabet[random.IntN(len(alphabet))]
		}
	}
	return newStream(elements)
}

// readStream reads one identifier a line, without the space around it.
func readStream(path string) (*stream, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the identifiers: %w", err)
	}
	defer file.Close()

	lines := bufio.NewScanner(decoded(file))
	lines.Buffer(nil, maxLine)
	var elements [][]byte
	line := 1
	for ; lines.Scan(); line++ {
		if bytes.IndexByte(lines.Bytes(), 0) >= 0 {
			return nil, fmt.Errorf("%s: line %d has a NUL byte: the file must be UTF-8, or UTF-16 with a byte order mark", path, line)
		}
		// A lone CR ends a line too, as some spreadsheets export.
		for id := range bytes.SplitSeq(lines.Bytes(), []byte("\r")) {
			if id = bytes.TrimSpace(id); len(id) > 0 {
				elements = append(elements, bytes.Clone(id))
			}
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s: line %d is longer than 1 MiB: put one identifier on each line", path, line)
	case err != nil:
		return nil, fmt.Errorf("cannot read the identifiers: %w", err)
	case len(elements) == 0:
		return nil, fmt.Errorf("%s has no identifiers: put one on each line", path)
	}
	return newStream(elements), nil
}

// decoded follows a byte order mark. Without one, bytes pass as they are, so
// that identifiers in a legacy encoding stay distinct.
func decoded(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// source hashes a sequence of distinct 16-byte elements: the stream's name,
// then a counter.
type source struct {
	hash       sketch.Hash
	name, next uint64
	batch      [batchSize]uint64
}

// source returns a trial's elements, which no other part or trial shares.
func (s *study) source(trial int) *source {
	name := sketch.HashXX.Sum(fmt.Appendf(nil, "%d %s %d", s.Seed, s.part, trial))
	return &source{hash: s.Hash, name: name}
}

// read fills hashes with those of the next elements.
func (s *source) read(hashes []uint64) {
	var element [16]byte
	binary.LittleEndian.PutUint64(element[:], s.name)
	for i := range hashes {
		binary.LittleEndian.PutUint64(element[8:], s.next)
		hashes[i] = s.hash.Sum(element[:])
		s.next++
	}
}

// feed hashes the next n elements, once each, and adds them to every counter.
func (s *source) feed(n int, counters ...counter) {
	for ; n > 0; n -= batchSize {
		batch := s.batch[:min(n, batchSize)]
		s.read(batch)
		for _, c := range counters {
			c.add(batch)
		}
	}
}
