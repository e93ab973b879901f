package progress

import (
	"strings"
	"testing"
	"time"
)

func TestDisplay(t *testing.T) {
	for _, c := range []struct {
		terminal bool
		total    int64
		want     string
	}{
		{false, 200, "50% 100 keys, 10/s\n"},
		{false, 0, "100 keys, 10/s\n"},
		{true, 200, "\r[============            ] 50% 100 keys, 10/s\x1b[K\r\x1b[K"},
		{true, 50, "\r[========================] 100% 100 keys, 10/s\x1b[K\r\x1b[K"},
	} {
		var out strings.Builder
		b := New(&out, "keys", c.total)
		now := b.started
		b.terminal, b.now = c.terminal, func() time.Time { return now }
		b.Add(40)
		now = now.Add(10 * time.Second)
		b.Add(60)
		b.Add(1)
		if b.Clear(); out.String() != c.want {
			t.Errorf("got %q, want %q", out.String(), c.want)
		}
	}
}
