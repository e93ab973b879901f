package tests

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// oneLine prints a reply as the recipes do.
func oneLine(r harness.Reply) string {
	if !r.IsAggregate() {
		return r.Text
	}
	var elems []string
	for _, e := range r.Elems {
		elems = append(elems, oneLine(e))
	}
	return "[" + strings.Join(elems, " ") + "]"
}

func TestRecipes(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../docs/recipes.md")
	check(t, err)
	examples := regexp.MustCompile(`(?m)^> (.+)\n(.+)$`).FindAllStringSubmatch(string(page), -1)
	if len(examples) == 0 {
		t.Fatal("the page has no commands")
	}
	c := fresh(t)
	for _, example := range examples {
		if got := oneLine(c.run(example[1])); got != example[2] {
			t.Errorf("%s = %s, and the page says %s", example[1], got, example[2])
		}
	}
}
