package config

import (
	"fmt"
	"strings"
	"testing"
)

func parse(env map[string]string, args ...string) string {
	s, _, err := Parse(args, func(name string) (string, bool) { v, ok := env[name]; return v, ok })
	if err != nil {
		return err.Error()
	}
	var all strings.Builder
	s.Each(func(name, value string) { fmt.Fprintf(&all, "[%s=%s]", name, value) })
	return all.String()
}

func TestParse(t *testing.T) {
	env := map[string]string{"SKETCHDB_PORT": "7000", "SKETCHDB_WINDOW_BUCKET": "90"}
	for _, c := range []struct {
		args []string
		want string
	}{
		{nil, "[port=7000]"},
		{nil, "[window-bucket=1m30s]"},
		{[]string{"--port", "7001"}, "[port=7001]"},
		{[]string{"--PORT=7001"}, "[port=7001]"},
		{[]string{"--save", "60", "1", "--save", "5 100"}, "[save=60 1 5 100]"},
		{[]string{"--save", ""}, "[save=]"},
		{[]string{"--bind", "127.0.0.1", "-::1"}, "[bind=127.0.0.1 -::1]"},
		{[]string{"--hll-sparse-max-bytes", "2KB"}, "[hll-sparse-max-bytes=2048]"},
		{[]string{"--port"}, "--port needs a value"},
		{[]string{"--port", "70000"}, "--port: argument must be between 0 and 65535"},
		{[]string{"--save", "60"}, "--save: Invalid save parameters"},
		{[]string{"--window-bucket", "1mo"}, "no fixed length"},
		{[]string{"--prot", "1"}, `unknown flag "--prot"`},
	} {
		if got := parse(env, c.args...); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s, want %s", c.args, got, c.want)
		}
	}
}

func TestSetIsAllOrNothing(t *testing.T) {
	live := NewLive(Defaults())
	if err := live.Set([]string{"hll-sparse-max-bytes", "5", "port", "1"}); err == nil || live.Get().HLLSparseMaxBytes != 3000 {
		t.Errorf("error %v, limit %d", err, live.Get().HLLSparseMaxBytes)
	}
}
