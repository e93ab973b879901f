package ingest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding"
)

const (
	maxLine     = 1 << 20
	readSize    = 256 << 10
	blocksAhead = 4
)

var (
	errLongLine = errors.New("the line is longer than 1 MiB")
	errIdle     = errors.New("no input for now")
)

// block is whole lines, each ending in LF, or stands for one overlong line.
type block struct {
	text    []byte
	tooLong bool
	err     error // io.EOF after the last
}

// feed cuts a source into blocks on a goroutine of its own, which overlaps
// reading with parsing and lets a wait on a silent pipe be cancelled.
type feed struct {
	blocks chan block
	raw    atomic.Int64
}

// startFeed reads until ctx ends, or until the first read to return after that.
func startFeed(ctx context.Context, src *source, enc encoding.Encoding) *feed {
	f := &feed{blocks: make(chan block, blocksAhead)}
	send := func(b block) bool {
		select {
		case f.blocks <- b:
			return true
		case <-ctx.Done():
			return false
		}
	}
	go func() {
		r, err := decode(countingReader{src.open(), &f.raw}, enc)
		if err == nil {
			err = cutBlocks(r, send)
		}
		send(block{err: err})
	}()
	return f
}

// next returns a block that is valid until the following call. If patience is
// not zero and passes first, the block's error is errIdle.
func (f *feed) next(ctx context.Context, patience time.Duration) block {
	if err := ctx.Err(); err != nil {
		return block{err: err}
	}
	var idle <-chan time.Time
	if patience > 0 {
		idle = time.After(patience)
	}
	select {
	case b := <-f.blocks:
		return b
	case <-idle:
		return block{err: errIdle}
	case <-ctx.Done():
		return block{err: ctx.Err()}
	}
}

func cutBlocks(r io.Reader, send func(block) bool) error {
	// Beside those queued, one buffer is being parsed and one filled.
	var ring [blocksAhead + 2][]byte
	var buf []byte
	var turn int
	var afterCR, skipping bool
	for {
		old := len(buf)
		if cap(buf)-old < readSize/2 {
			buf = append(make([]byte, 0, 2*old+readSize), buf...)
		}
		n, err := r.Read(buf[old:min(cap(buf), old+readSize)])
		buf = buf[:old+unifyLineEnds(buf[old:old+n], &afterCR)]
		if errors.Is(err, io.EOF) && len(buf) > 0 && buf[len(buf)-1] != '\n' {
			buf = append(bytes.TrimSuffix(buf, []byte("\x1a")), '\n') // DOS ends a file with Ctrl-Z
			old = min(old, len(buf)-1)
		}
		first := bytes.IndexByte(buf[old:], '\n')
		if !skipping && (old+first > maxLine || first < 0 && len(buf) > maxLine) {
			if skipping = true; !send(block{tooLong: true}) {
				return context.Canceled
			}
		}
		if skipping {
			if skipping = first < 0; skipping {
				buf = buf[:0]
			} else {
				buf = append(buf[:0], buf[old+first+1:]...)
			}
			old = 0
		}
		if last := bytes.LastIndexByte(buf[old:], '\n'); last >= 0 {
			end := old + last + 1
			if !send(block{text: buf[:end]}) {
				return context.Canceled
			}
			ring[turn] = buf
			turn = (turn + 1) % len(ring)
			buf = append(ring[turn][:0], buf[end:]...)
		}
		if err != nil {
			return err
		}
	}
}

// unifyLineEnds rewrites CRLF and CR as LF in place, and returns the new length.
func unifyLineEnds(b []byte, afterCR *bool) int {
	n := 0
	for rest := b; len(rest) > 0; {
		if *afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		i := bytes.IndexByte(rest, '\r')
		if *afterCR = i >= 0; i < 0 {
			if len(rest) == len(b) {
				return len(b)
			}
			return n + copy(b[n:], rest)
		}
		rest[i] = '\n'
		n += copy(b[n:], rest[:i+1])
		rest = rest[i+1:]
	}
	return n
}
