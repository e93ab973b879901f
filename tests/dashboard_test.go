package tests

import (
	"encoding/json"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// The script fills the server itself, since it starts with the empty state.
func TestDashboardInChromium(t *testing.T) {
	t.Parallel()
	if harness.Race() {
		t.Skip("this tests the page, which is the same with the race detector")
	}
	chromium, cli := harness.Tool(t, "chromium"), harness.Tool(t, "redis-cli")
	needLibrary(t, "run npm ci in tests/clients", "node", "-e", `require.resolve("playwright-core"), require.resolve("ioredis")`)
	server, url := withHTTP(t, harness.NoPersistence...)
	settings, err := json.Marshal(map[string]any{"chromium": chromium, "cli": cli, "url": url, "port": server.Port, "patience": harness.Patience.Milliseconds()})
	check(t, err)
	// The script's last step stops the server.
	if out := runTool(t, "", "node", "clients/dashboard.js", string(settings)); out != "done\n" {
		t.Errorf("the script printed:\n%s", out)
	}
	check(t, server.Wait())
}
