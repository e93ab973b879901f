package tests

import (
	"strconv"
	"testing"
)

func TestWatchMakesIncrementsSafe(t *testing.T) {
	t.Parallel()
	const clients, each = 4, 200
	server := inMemory(t)
	c := dial(t, server)
	c.run("SET left 0")
	t.Run("race", func(t *testing.T) {
		for i := range clients {
			t.Run(itoa(i), func(t *testing.T) {
				t.Parallel()
				c := dial(t, server)
				for done := 0; done < each; {
					c.run("WATCH left")
					n, err := strconv.Atoi(c.run("GET left").Text)
					check(t, err)
					c.expect("MULTI\nGET right\nSET left " + itoa(n+1) + "\nSET right " + itoa(n+1))
					if reply := c.run("EXEC"); !reply.Null {
						if done++; n > 0 && reply.Elems[0].Text != itoa(n) {
							t.Fatalf("left is %d and right is %v", n, reply.Elems[0])
						}
					}
				}
			})
		}
	})
	if got := c.run("GET left").Text; got != itoa(clients*each) {
		t.Errorf("%s increments, want %d", got, clients*each)
	}
}

func TestExpiryBreaksAWatch(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect("SET k v PX 200\nWATCH k")
	if c.run("EXISTS k").Int == 0 {
		t.Skip("the key expired before it was watched")
	}
	eventually(t, "the key to be swept", func() bool { return c.run("DBSIZE").Int == 0 })
	if c.run("MULTI"); !c.run("EXEC").Null {
		t.Error("EXEC ran")
	}
}

func TestSlowLogHidesPasswords(t *testing.T) {
	t.Parallel()
	c := fresh(t, "--slowlog-log-slower-than", "0")
	c.expect("CONFIG SET requirepass hunter2\nAUTH hunter2\nHELLO 2 AUTH default hunter2")
	for _, entry := range c.run("SLOWLOG GET 3").Elems {
		if args := entry.Elems[3].Elems; args[len(args)-1].Text != "(redacted)" {
			t.Errorf("logged %v", entry.Elems[3])
		}
	}
}
