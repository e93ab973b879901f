package commands

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

var updateReference = flag.Bool("update", false, "rewrite docs/commands.md from the command table")

// referenceGroups are the page's sections, ours first.
var referenceGroups = [][2]string{
	{"window", "Windowed keys"}, {"hyperloglog", "HyperLogLog"}, {"bf", "Bloom filters"}, {"cf", "Cuckoo filters"},
	{"cms", "Count-Min"}, {"topk", "Top-K"}, {"trie", "Tries"}, {"string", "Strings"}, {"hash", "Hashes"}, {"list", "Lists"},
	{"set", "Sets"}, {"sorted-set", "Sorted sets"}, {"generic", "Keys"}, {"transactions", "Transactions"},
	{"pubsub", "Publish and subscribe"}, {"scripting", "Scripting"}, {"connection", "Connections"}, {"server", "Server"},
	{"cluster", "Cluster"},
}

func TestTheReferencePageFollowsTheTable(t *testing.T) {
	var page strings.Builder
	page.WriteString("# Commands\n\nGenerated from the command table by `go test ./commands -run Reference -update`.\n")
	for _, group := range referenceGroups {
		fmt.Fprintf(&page, "\n## %s\n\n| Command | Does |\n|---|---|\n", group[1])
		for _, c := range allCommands {
			if c.group == group[0] && c.run != nil && !strings.HasSuffix(c.name, "|help") {
				fmt.Fprintf(&page, "| `%s` | %s |\n", strings.ReplaceAll(c.usage(), "|", `\|`), c.summary)
			}
		}
	}
	for _, c := range allCommands {
		if !slices.ContainsFunc(referenceGroups, func(group [2]string) bool { return group[0] == c.group }) {
			t.Errorf("group %s, of %s, has no section", c.group, c.name)
		}
	}

	const path = "../docs/commands.md"
	if *updateReference {
		if err := os.WriteFile(path, []byte(page.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if written, err := os.ReadFile(path); err != nil || string(written) != page.String() {
		t.Errorf("%s is out of date; run go test ./commands -run Reference -update", path)
	}
}
