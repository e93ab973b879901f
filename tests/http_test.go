package tests

import (
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// withHTTP starts a server with a dashboard, and returns its base URL.
func withHTTP(t *testing.T, flags ...string) (*harness.Server, string) {
	t.Helper()
	server := harness.SketchDB(t, append(flags, "--http", "127.0.0.1:0")...)
	_, rest, _ := strings.Cut(server.Log(), "url=")
	url, _, _ := strings.Cut(rest, "\n")
	return server, strings.Trim(url, `"`)
}

// expectHTTP gets a path, or posts a command to it, and checks the answer.
func expectHTTP(t *testing.T, url, command string, adjust func(*http.Request), status int, text string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if command != "" {
		request, err = http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(command+"\r\n"))
	}
	check(t, err)
	if request.Header.Set("Content-Type", "application/x-resp"); adjust != nil {
		adjust(request)
	}
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status || !strings.Contains(string(body), text) {
		t.Errorf("%s %q gave %d %.300q, want %d and %q", url, command, response.StatusCode, body, status, text)
	}
}

func TestHTTPReadsWindowedKeysAndNothingElse(t *testing.T) {
	t.Parallel()
	server, url := withHTTP(t, "--http-hosts", "stats.example")
	c := dial(t, server)
	c.expect("PFADDAT w 60 a b\nSET session secret\nPFRESERVE none BUCKET NONE\nSELECT 2\nPFADDAT w 60 c\nSELECT 0")
	c.expect(`PFKEYS * => *[*[$"none" $"hll++" :0 :0 :0] *[$"w" $"hll++" :60 :60 :120]]
		PFKEYS [v-w] LIMIT 1 => *[*[$"w" $"hll++" :60 :60 :120]]
		PFKEYS * LIMIT 0 => *[]`)
	query := url + "api/query"
	expectHTTP(t, query, "PFCOUNTRANGE w - +", nil, 200, ":2\r\n")
	expectHTTP(t, query+"?db=2", "pfcountrange w - +", nil, 200, ":1\r\n")
	expectHTTP(t, query+"?db=99", "PFCOUNTRANGE w - +", nil, 200, "-ERR DB index")
	for _, command := range []string{"GET session", "FLUSHALL", "PFADDAT w 60 z", "CONFIG GET requirepass"} {
		expectHTTP(t, query, command, nil, 403, "read-only")
	}
	expectHTTP(t, query, "TIME\r\nFLUSHALL", nil, 400, "one command")
	expectHTTP(t, query, "TIME", func(r *http.Request) { r.Header.Set("Content-Type", "text/plain") }, 415, "Content-Type")
	for host, status := range map[string]int{"rebound.example:80": 403, "localhost.example": 403, "STATS.example:1": 200, "localhost": 200, "[::1]:9": 200} {
		expectHTTP(t, url, "", func(r *http.Request) { r.Host = host }, status, "")
	}
	for _, series := range []string{`sketchdb_commands_total{command="pfaddat"} 2`, `sketchdb_keys{db="0"} 3`, "sketchdb_journal_ok 1", "go_goroutines"} {
		expectHTTP(t, url+"metrics", "", nil, 200, series)
	}
	c.expect("PFCOUNT w => :2")
}

func TestHTTPNeedsThePassword(t *testing.T) {
	t.Parallel()
	server, url := withHTTP(t)
	dial(t, server).run("CONFIG SET requirepass hunter2")
	expectHTTP(t, url+"healthz", "", nil, 200, "ok")
	for path, command := range map[string]string{"": "", "metrics": "", "api/about": "", "api/query": "PFKEYS *"} {
		expectHTTP(t, url+path, command, nil, 401, "password")
		expectHTTP(t, url+path, command, func(r *http.Request) { r.SetBasicAuth("", "hunter") }, 401, "password")
		expectHTTP(t, url+path, command, func(r *http.Request) { r.SetBasicAuth("anyone", "hunter2") }, 200, "")
	}
}

func TestTheDemoLeavesRealDataAlone(t *testing.T) {
	t.Parallel()
	existing := harness.SketchDB(t)
	dial(t, existing).run("PFADDAT real 60 a")
	check(t, existing.Stop())
	before, err := os.ReadFile(existing.Dir() + "/MANIFEST")
	check(t, err)

	server, url := withHTTP(t, "--demo", "--dir", existing.Dir())
	if host, _, _ := net.SplitHostPort(strings.Trim(url, "htp:/")); host != "127.0.0.1" {
		t.Errorf("the demo is at %s", url)
	}
	expectHTTP(t, url+"api/about", "", nil, 200, `"demo":true`)
	c := dial(t, server)
	c.expect("EXISTS real => :0")
	if n := c.run("PFCOUNTRANGE demo:web -1d now").Int; n < 100 {
		t.Errorf("%d visitors in the demo's last day", n)
	}
	check(t, server.Stop())
	if after, err := os.ReadFile(existing.Dir() + "/MANIFEST"); err != nil || string(after) != string(before) {
		t.Errorf("the data directory changed: %v", err)
	}
}
