package tests

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// debianPython is the interpreter that sees the modules apt installs.
const debianPython = "/usr/bin/python3"

// runTool returns what a program printed, and fails the test if it does.
func runTool(t *testing.T, stdin, name string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*harness.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, harness.Tool(t, name), args...)
	cmd.Stdin = strings.NewReader(stdin)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", name, strings.Join(args, " "), err, out)
	}
	return string(out)
}

// needLibrary is harness.Tool for a library: probe succeeds where it is installed.
func needLibrary(t *testing.T, install string, probe ...string) {
	t.Helper()
	cmd := exec.Command(harness.Tool(t, probe[0]), probe[1:]...)
	cmd.Dir = "clients"
	if out, err := cmd.CombinedOutput(); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("a library is missing, and CI=true forbids skipping: %s\n%s", install, out)
		}
		t.Skipf("a library is missing: %s", install)
	}
}

// runClient runs a program of clients/ against new servers, and returns a
// connection to the first.
func runClient(t *testing.T, interpreter, script string, servers int) conn {
	t.Helper()
	args := []string{filepath.Join("clients", script)}
	var first *harness.Server
	for i := range servers {
		s := harness.SketchDB(t)
		if args = append(args, "redis://"+s.Addr()); i == 0 {
			first = s
		}
	}
	if out := runTool(t, "", interpreter, args...); out != "" {
		t.Errorf("%s printed:\n%s", script, out)
	}
	return dial(t, first)
}

func runNodeClient(t *testing.T, script string, servers int) conn {
	t.Helper()
	needLibrary(t, "run npm ci in tests/clients", "node", "-e",
		`for (const name in require("./package.json").dependencies) fs.statSync("node_modules/" + name)`)
	return runClient(t, "node", script, servers)
}

// clientsLeave is what each client's program must have stored by its end.
const clientsLeave = `
	GET n => $"10"
	PFCOUNTRANGE visitors - + => :3`

func TestRedisPy(t *testing.T) {
	t.Parallel()
	needLibrary(t, "install python3-redis", debianPython, "-c", "import redis")
	runClient(t, debianPython, "redis_py.py", 1).expect(clientsLeave)
}

func TestPHPRedis(t *testing.T) {
	t.Parallel()
	needLibrary(t, "install php-redis", "php", "--ri", "redis")
	runClient(t, "php", "phpredis.php", 1).expect(clientsLeave)
}

func TestNodeRedis(t *testing.T) {
	t.Parallel()
	runNodeClient(t, "node_redis.js", 1).expect(clientsLeave)
}

func TestIORedis(t *testing.T) {
	t.Parallel()
	runNodeClient(t, "ioredis.js", 1).expect(clientsLeave)
}

func TestDjangoCache(t *testing.T) {
	t.Parallel()
	needLibrary(t, "install python3-django and python3-django-redis", debianPython, "-c",
		"import django, redis\nif django.VERSION < (4,): import django_redis")
	runClient(t, debianPython, "django_cache.py", 1).expect("SELECT 1\nDBSIZE => :1")
}

func TestConnectRedisSessions(t *testing.T) {
	t.Parallel()
	runNodeClient(t, "sessions.js", 1).expect("DBSIZE => :1")
}

func TestRateLimiterFlexible(t *testing.T) {
	t.Parallel()
	runNodeClient(t, "rate_limiter.js", 1).expect(`GET rlflx:user => $"11"`)
}

func TestRedlock(t *testing.T) {
	t.Parallel()
	runNodeClient(t, "redlock.js", 3).expect("GET n => $\"5\"\nEXISTS a b => :0")
}
