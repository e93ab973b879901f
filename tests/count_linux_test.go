package tests

import (
	"io"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

func TestCountOnATerminal(t *testing.T) {
	t.Parallel()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skipf("cannot open a terminal: %v", err)
	}
	defer screen.Close()
	check(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	check(t, err)
	terminal, err := os.OpenFile("/dev/pts/"+itoa(number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)

	tool := newFileTool(t, "count", "--by", "tag", "--format", "csv")
	tool.Stdout, tool.Stderr = terminal, terminal
	feed := tool.live()
	check(t, terminal.Close())
	var drawn atomic.Bool
	shown := make(chan string)
	go func() {
		var text strings.Builder
		for err := error(nil); err == nil; drawn.Store(strings.Contains(text.String(), " kB")) {
			_, err = io.CopyN(&text, screen, 1)
		}
		shown <- text.String()
	}()
	feed.write("user,tag\n")
	eventually(t, "the bar", func() bool {
		feed.write("a,x\x1b[2J\n")
		return drawn.Load()
	})
	feed.write(",nobody\n")
	check(t, feed.Close())
	tool.ends(2)

	// What is left once every bar that was wiped is taken out.
	left := regexp.MustCompile(`(\r\d+ kB, \d+/s\x1b\[K)+\r\x1b\[K`).ReplaceAllString(<-shown, "")
	if strings.Contains(left, "\x1b") || !strings.Contains(left, "the identifier is empty\r\n") || !strings.Contains(left, "\n"+`x\x1b[2J,,,1`) {
		t.Errorf("the terminal shows %q", left)
	}
}
