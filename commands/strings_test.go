package commands

import (
	"bytes"
	"testing"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/store"
)

func TestCountersAndQueuesAllocateOnlyElements(t *testing.T) {
	s := &Session{tx: store.New().NewTx(), settings: config.Defaults()}
	s.tx.Lock(store.AllLocks)
	defer s.tx.Unlock()
	for _, c := range []struct {
		line string
		want float64
	}{{"incr n", 0}, {"decrby n 1000", 0}, {"lpush l element", 1}, {"lmove l l left right", 0}, {"rpop l", 0}} {
		args := bytes.Fields([]byte(c.line))
		got := testing.AllocsPerRun(1000, func() {
			s.out.Buffer = s.out.Buffer[:0]
			if err := byName[string(args[0])].run(s, args); err != nil {
				t.Fatal(err)
			}
		})
		if got != c.want {
			t.Errorf("%s allocates %v times, want %v", c.line, got, c.want)
		}
	}
}
