// Package progress shows how far a command-line tool has come: a bar on a
// terminal, and elsewhere a line now and then. One goroutine at a time may use
// a Bar, which draws only when it is called.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/terminal"
)

const (
	barWidth     = 24
	drawInterval = 100 * time.Millisecond
	lineInterval = 10 * time.Second
)

// Bar counts work towards a total.
type Bar struct {
	out            io.Writer
	unit           string
	done, total    int64
	terminal       bool
	visible        bool
	started, shown time.Time
	now            func() time.Time
}

// New starts counting units such as "keys". The total may be an estimate, or 0
// if it is unknown. For silence, give io.Discard.
func New(out io.Writer, unit string, total int64) *Bar {
	now := time.Now()
	return &Bar{out: out, unit: unit, total: total, terminal: isTerminal(out), started: now, shown: now, now: time.Now}
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && os.Getenv("TERM") != "dumb" && terminal.Is(file)
}

// Add counts n more units. It reads the clock, so call it once for a batch.
func (b *Bar) Add(n int64) {
	b.done += n
	switch now := b.now(); {
	case b.terminal && now.Sub(b.shown) >= drawInterval:
		fmt.Fprintf(b.out, "\r%s%s\x1b[K", b.gauge(), b.figures(now))
		b.shown, b.visible = now, true
	case !b.terminal && now.Sub(b.shown) >= lineInterval:
		fmt.Fprintln(b.out, b.figures(now))
		b.shown = now
	}
}

// Clear takes the bar off the screen. Call it before printing, and at the end.
func (b *Bar) Clear() {
	if b.visible {
		fmt.Fprint(b.out, "\r\x1b[K")
		b.visible = false
	}
}

func (b *Bar) fraction() float64 { return min(float64(b.done)/float64(b.total), 1) }

func (b *Bar) gauge() string {
	if b.total <= 0 {
		return ""
	}
	full := int(b.fraction() * barWidth)
	return "[" + strings.Repeat("=", full) + strings.Repeat(" ", barWidth-full) + "] "
}

func (b *Bar) figures(now time.Time) string {
	text := fmt.Sprintf("%d %s, %.0f/s", b.done, b.unit, float64(b.done)/now.Sub(b.started).Seconds())
	if b.total > 0 {
		text = fmt.Sprintf("%d%% %s", int(100*b.fraction()), text)
	}
	return text
}
