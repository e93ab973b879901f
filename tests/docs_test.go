package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	prompt      = regexp.MustCompile(`(?m)^> `)
	longFlag    = regexp.MustCompile("(?:^|[ `\\[])(--[a-z][a-z-]*[a-z])\\b")
)

// manual returns the text of each page, by its path.
func manual(t *testing.T) map[string]string {
	t.Helper()
	pages := map[string]string{}
	for _, pattern := range []string{"../*.md", "../docs/*.md"} {
		paths, _ := filepath.Glob(pattern)
		if len(paths) == 0 {
			t.Fatalf("no page matches %s", pattern)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			check(t, err)
			pages[path] = string(text)
		}
	}
	return pages
}

// onOneLine prints a reply as the recipes do.
func onOneLine(r harness.Reply) string {
	if !r.IsAggregate() {
		return r.Text
	}
	var elems []string
	for _, e := range r.Elems {
		elems = append(elems, onOneLine(e))
	}
	return "[" + strings.Join(elems, " ") + "]"
}

// asInCLI prints a reply as redis-cli does.
func asInCLI(r harness.Reply) string {
	switch {
	case r.Null:
		return "(nil)"
	case r.IsError():
		return "(error) " + r.Text
	case r.Type == ':':
		return "(integer) " + r.Text
	case r.Type == '$':
		return strconv.Quote(r.Text)
	case !r.IsAggregate():
		return r.Text
	case len(r.Elems) == 0:
		return "(empty array)"
	}
	var lines []string
	for i, e := range r.Elems {
		label := fmt.Sprintf("%*d) ", len(itoa(len(r.Elems))), i+1)
		lines = append(lines, label+strings.ReplaceAll(asInCLI(e), "\n", "\n"+strings.Repeat(" ", len(label))))
	}
	return strings.Join(lines, "\n")
}

// Each page's transcripts run in order, from an empty server.
func TestDocsExamples(t *testing.T) {
	t.Parallel()
	c, replayed := fresh(t), 0
	for path, text := range manual(t) {
		show := asInCLI
		if filepath.Base(path) == "recipes.md" {
			show = onOneLine
		}
		c.ok("FLUSHALL")
		for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
			for _, example := range prompt.Split(block[2], -1)[1:] {
				command, want, _ := strings.Cut(strings.TrimSpace(example), "\n")
				if got := show(c.do(c.split(command)...)); got != want {
					t.Errorf("%s: %s gives\n%s\nand the page says\n%s", path, command, got, want)
				}
				replayed++
			}
		}
	}
	if replayed == 0 {
		t.Error("the manual has no examples")
	}
}

// anchors names a page's headings as GitHub does.
func anchors(text string) (names []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.+)$`).FindAllStringSubmatch(fencedBlock.ReplaceAllString(text, ""), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return names
}

func TestDocsLinks(t *testing.T) {
	t.Parallel()
	pages := manual(t)
	for path, text := range pages {
		if name := strings.TrimPrefix(path, "../"); name != "README.md" && !strings.Contains(pages["../README.md"], "]("+name+")") {
			t.Errorf("the README has no link to %s", name)
		}
		for _, link := range regexp.MustCompile(`\]\(([^):\s]+)\)`).FindAllStringSubmatch(fencedBlock.ReplaceAllString(text, ""), -1) {
			file, anchor, hasAnchor := strings.Cut(link[1], "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s: %v", path, link[1], err)
			} else if hasAnchor && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s links to %s, and there is no such heading", path, link[1])
			}
		}
	}
}

func TestDocsFlags(t *testing.T) {
	t.Parallel()
	binary, err := harness.Binary()
	check(t, err)
	// helped gathers the flags in the help of a tool, and of those that it lists.
	helped := map[string]bool{}
	var ask func(tool string)
	ask = func(tool string) {
		text, err := exec.CommandContext(t.Context(), binary, strings.Fields(tool+" --help")...).Output()
		if err != nil || !strings.Contains(string(text), "Usage:") {
			t.Fatalf("sketchdb%s --help printed %q: %v", tool, text, err)
		}
		for _, flag := range longFlag.FindAllSubmatch(text, -1) {
			helped[string(flag[1])] = true
		}
		for _, inner := range regexp.MustCompile(`(?m)^  sketchdb(`+tool+` [a-z]+) `).FindAllSubmatch(text, -1) {
			ask(string(inner[1]))
		}
	}
	ask("")
	ask(" --port 0")

	documented := map[string]bool{}
	ofRedisCLI := []string{"--scan", "--pipe", "--stat", "--bigkeys", "--memkeys", "--cluster"}
	for path, text := range manual(t) {
		// These pages are about developers' tools.
		if slices.Contains([]string{"CONTRIBUTING.md", "performance.md"}, filepath.Base(path)) {
			continue
		}
		for _, flag := range longFlag.FindAllStringSubmatch(text, -1) {
			if documented[flag[1]] = true; !helped[flag[1]] && !slices.Contains(ofRedisCLI, flag[1]) {
				t.Errorf("%s has %s, and no --help lists it", path, flag[1])
			}
		}
	}
	for flag := range helped {
		if !documented[flag] {
			t.Errorf("--help lists %s, and no page has it", flag)
		}
	}
}
