package ingest

import (
	"bytes"
	"errors"
	"io"
	"time"
)

const sampleSize = 64 << 10

// sample makes the plan from the first blocks, and returns copies of them.
func (c *collector) sample() ([]block, error) {
	var queue []block
	var text []byte
	var began time.Time
	warned := false
	for fresh := false; ; {
		b := c.next(fresh)
		idle, end := errors.Is(b.err, errIdle), errors.Is(b.err, io.EOF)
		if b.err != nil && !idle && !end {
			return nil, b.err
		}
		if fresh = !idle; fresh {
			b.text = bytes.Clone(b.text)
			queue, text = append(queue, b), append(text, b.text...)
		}
		if b.tooLong {
			text = append(text, '\n')
		}
		if began.IsZero() {
			began = time.Now()
		}
		// A steady trickle never pauses, and must not hold up its first rows.
		due := idle || c.src.pipe && time.Since(began) > 2*pause
		if final := end || len(text) >= sampleSize; final || due {
			lines := sampleLines(text)
			var err error
			c.plan, err = detect(lines, c.o)
			if final || err == nil && hasData(lines, c.plan.skip) {
				return queue, err
			}
			if err != nil && countFilled(lines) >= 5 {
				return nil, err
			}
			// These few lines may be a title, with the header yet to come.
			if err != nil && !warned {
				warned = true
				c.notice("waiting for more lines: " + err.Error())
			}
		}
	}
}
