package main

import (
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/sketchdb/sketchdb/internal/progress"
	"github.com/sketchdb/sketchdb/internal/terminal"
)

// maxListed is how many faults of one kind are printed.
const maxListed = 20

// console shares standard error between messages and a progress bar. Any
// goroutine may use it.
type console struct {
	mutex  sync.Mutex
	bar    *progress.Bar
	bytes  int64
	listed map[string]int
}

func newConsole(totalBytes int64, quiet bool) *console {
	var out io.Writer = os.Stderr
	if quiet {
		out = io.Discard
	}
	return &console{bar: progress.New(out, "kB", totalBytes/1000), listed: map[string]int{}}
}

func (c *console) advance(bytes int64) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.bar.Add((c.bytes+bytes)/1000 - c.bytes/1000)
	c.bytes += bytes
}

func (c *console) clear() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.bar.Clear()
}

func (c *console) say(text string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.print(text)
}

// list prints the first few faults of a kind, such as "bad rows".
func (c *console) list(kind, file string, line int64, fault error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch c.listed[kind]++; {
	case c.listed[kind] <= maxListed:
		c.print(fmt.Sprintf("%s:%d: %v", file, line, fault))
	case c.listed[kind] == maxListed+1:
		c.print("further " + kind + " are counted, but not listed")
	}
}

func (c *console) print(text string) {
	c.bar.Clear()
	fmt.Fprintln(os.Stderr, terminal.Escape(text))
}

func rowCount(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}
