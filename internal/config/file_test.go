package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "redis.conf")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFileThenEnvironmentThenFlags(t *testing.T) {
	included := write(t, `requirepass "a b\x21"`)
	path := write(t, "\uFEFF# comment\r\nPort 7000\r\n\nbind 127.0.0.1 -::1\nsave 900 1\nsave 60 5\nmaxmemory 1gb\ntimeout 5\nhz 10\nhz 11\n"+
		"databases 32\nlua-time-limit 70\nmasterauth hidden\nuser default on nopass sanitize-payload ~* &* +@all\ninclude "+included)
	args := []string{path, "--timeout", "7"}
	got := parse(map[string]string{"SKETCHDB_PORT": "7001", "SKETCHDB_TIMEOUT": "6"}, args...)
	for _, want := range []string{"port=7001", "timeout=7", "save=900 1 60 5", "maxmemory=1073741824", "requirepass=a b!", "busy-reply-threshold=70"} {
		if !strings.Contains(got, "["+want+"]") {
			t.Errorf("want %s in %s", want, got)
		}
	}
	_, ignored, _ := Parse(args, func(string) (string, bool) { return "", false })
	if want := []string{"hz", "databases", "masterauth", "user"}; !slices.Equal(ignored, want) {
		t.Errorf("ignored %q, want %q", ignored, want)
	}
}

func TestFilesThatStopTheStart(t *testing.T) {
	for text, want := range map[string]string{
		"port 1\nrename-command FLUSHALL \"\"": "line 2: rename-command restricts access",
		"user alice on >hidden ~* +get":        "line 1: user restricts access",
		"aclfile /etc/users.acl":               "aclfile restricts access",
		"tls-protocols TLSv1.3":                "tls-protocols restricts access",
		"requirepass two hidden":               "requirepass: wrong number of arguments",
		"requirepass \"hidden":                 "line 1: unbalanced quotes",
		"maxmemory lots":                       "maxmemory: argument must be a memory value",
		"include /no/such/file":                "no such file",
		"\xff\xfep\x00":                        "not UTF-8",
	} {
		if got := parse(nil, write(t, text)); !strings.Contains(got, want) || strings.Contains(got, "hidden") && !strings.Contains(got, "or hidden") {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
