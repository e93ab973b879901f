package tests

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// next reads n replies that need no command.
func (c conn) next(n int) (text string) {
	c.t.Helper()
	for range n {
		reply, err := c.Read()
		check(c.t, err)
		text += fmt.Sprintf(" %c%v", reply.Type, reply)
	}
	return text
}

func TestPublishAndSubscribeMatchRedis(t *testing.T) {
	t.Parallel()
	steps := []struct {
		listener, publisher string
		heard               int // replies that the listener then gets
	}{
		{"SUBSCRIBE a b a", "", 3}, {"PSUBSCRIBE a*", "", 1}, {"SSUBSCRIBE a", "", 1},
		{"", "PUBLISH a one", 2}, {"", "PUBLISH ax \"\\x00\\r\\n\"", 1}, {"", "SPUBLISH a two", 1}, {"", "PUBLISH z none", 0},
		{"", "PUBSUB NUMSUB a z", 0}, {"", "PUBSUB NUMPAT", 0}, {"", "PUBSUB CHANNELS b*", 0}, {"", "PUBSUB SHARDCHANNELS", 0},
		{"PING", "", 1}, {"PING hi", "", 1}, {"GET k", "", 1},
		{"UNSUBSCRIBE a z", "", 2}, {"", "PUBLISH a three", 1}, {"UNSUBSCRIBE", "", 1}, {"PUNSUBSCRIBE", "", 1}, {"SUNSUBSCRIBE", "", 1},
		{"GET k", "PUBLISH a four", 1}, {"SUBSCRIBE c", "", 1}, {"RESET", "", 1}, {"GET k", "PUBLISH c five", 1},
	}
	for _, protocol := range []string{"2", "3"} {
		var logs [2][]string
		for i, server := range []*harness.Server{inMemory(t), harness.Redis(t)} {
			listener, publisher := dial(t, server), dial(t, server)
			listener.ok("HELLO", protocol)
			publisher.ok("HELLO", protocol)
			for _, step := range steps {
				line := ""
				if step.listener != "" {
					_, err := listener.Write([]byte(step.listener + "\r\n"))
					check(t, err)
				}
				if step.publisher != "" {
					line = publisher.run(step.publisher).String()
				}
				logs[i] = append(logs[i], line+listener.next(step.heard))
			}
		}
		for i, step := range steps {
			if logs[0][i] != logs[1][i] {
				t.Errorf("RESP%s %v: got %s, Redis %s", protocol, step, logs[0][i], logs[1][i])
			}
		}
	}
}

func TestMessagesArriveInOrder(t *testing.T) {
	t.Parallel()
	server := inMemory(t)
	listener, publisher := dial(t, server), dial(t, server)
	listener.run("SUBSCRIBE c")
	for i := range 20_000 {
		publisher.Queue("PUBLISH", "c", itoa(i))
	}
	publisher.flush()
	for i := range 20_000 {
		if reply, err := listener.Read(); err != nil || reply.Elems[2].Text != itoa(i) {
			t.Fatalf("message %d is %v, %v", i, reply, err)
		}
	}
}

func TestASubscriberThatNeverReadsIsDropped(t *testing.T) {
	t.Parallel()
	server := inMemory(t)
	listener, publisher := dial(t, server), dial(t, server)
	listener.run("SUBSCRIBE c")
	payload := strings.Repeat("x", 1<<20)
	for sent := 0; publisher.ok("PUBLISH", "c", payload).Int > 0; sent++ {
		if sent > 200 {
			t.Fatal("200 MiB are waiting for one subscriber")
		}
	}
}
