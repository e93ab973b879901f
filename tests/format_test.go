package tests

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// Each directory in testdata/format1 is data that every later build must read.
// A new type adds its own: write script.txt, and run
//
//	go test ./tests -run StoredFormat -update NAME
//
// A script has one command a line, in database 0. A line that starts with "?"
// is a question for the end. An argument such as u{0..100} stands for u0 to u99.
// Commands after the last SAVE are left in the journal. The run adds:
//
//	data.tar.gz   the data directory after a kill
//	backup.bin    a backup
//	dumps.txt     a RESTORE command for each key
//	replies.txt   the questions and their answers, the same from all three
var update = flag.String("update", "", "make testdata/format1/`NAME` from its script.txt")

const storedFormats = "testdata/format1"

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(text)
}

func runBinary(t *testing.T, args ...string) {
	t.Helper()
	binary, err := harness.Binary()
	check(t, err)
	if out, err := exec.Command(binary, args...).CombinedOutput(); err != nil {
		t.Fatalf("sketchdb %s: %v\n%s", args[0], err, out)
	}
}

func TestStoredFormat(t *testing.T) {
	t.Parallel()
	if *update != "" {
		recordSample(t, filepath.Join(storedFormats, *update))
	}
	samples, err := filepath.Glob(storedFormats + "/*")
	if err != nil || len(samples) == 0 {
		t.Fatalf("no samples found: %v", err)
	}
	for _, sample := range samples {
		for _, source := range []string{"directory", "backup", "dumps"} {
			t.Run(filepath.Base(sample)+"/"+source, func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				switch source {
				case "directory":
					unpackDirectory(t, filepath.Join(sample, "data.tar.gz"), dir)
				case "backup":
					runBinary(t, "restore", filepath.Join(sample, "backup.bin"), "--dir", dir)
				}
				s := harness.Stopped(t, dir)
				check(t, s.Start())
				if source == "dumps" {
					dial(t, s).expect(readText(t, sample, "dumps.txt"))
				}
				replies := readText(t, sample, "replies.txt")
				dial(t, s).expect(replies)
				// Today's snapshot must also build on what it found.
				check(t, s.Restart())
				dial(t, s).expect(replies)
			})
		}
	}
}

func recordSample(t *testing.T, sample string) {
	if _, err := os.Stat(filepath.Join(sample, "replies.txt")); err == nil {
		t.Fatalf("%s is already recorded, and must stay readable as it is; add another sample", sample)
	}
	s := harness.SketchDB(t, "--save", "")
	c := dial(t, s)
	var questions []string
	for line := range strings.Lines(readText(t, sample, "script.txt")) {
		if question, ok := strings.CutPrefix(line, "?"); ok {
			questions = append(questions, strings.TrimSpace(question))
		} else if !strings.HasPrefix(line, "#") && strings.TrimSpace(line) != "" {
			c.ok(expandRanges(c.split(line))...)
		}
	}
	if len(questions) == 0 {
		t.Fatal("the script asks no question")
	}
	var replies, dumps bytes.Buffer
	for _, key := range sorted(c.run("KEYS *"), 1).Elems {
		fmt.Fprintf(&dumps, "RESTORE %s %d %s ABSTTL\n",
			escaped(key.Text), max(0, c.ok("PEXPIRETIME", key.Text).Int), escaped(c.ok("DUMP", key.Text).Text))
	}
	for _, question := range questions {
		fmt.Fprintf(&replies, "%s => %v\n", question, c.run(question))
	}
	// The directory comes first, in case a backup disturbs it.
	s.Kill()
	var archive bytes.Buffer
	zipped := gzip.NewWriter(&archive)
	files := tar.NewWriter(zipped)
	check(t, errors.Join(files.AddFS(os.DirFS(s.Dir())), files.Close(), zipped.Close()))
	check(t, s.Start())
	runBinary(t, "backup", filepath.Join(sample, "backup.bin"), "--addr", s.Addr())
	for name, content := range map[string]*bytes.Buffer{"data.tar.gz": &archive, "dumps.txt": &dumps, "replies.txt": &replies} {
		check(t, os.WriteFile(filepath.Join(sample, name), content.Bytes(), 0o644))
	}
}

func expandRanges(args []string) (expanded []string) {
	for _, arg := range args {
		var from, to int
		prefix, bounds, _ := strings.Cut(arg, "{")
		if _, err := fmt.Sscanf(bounds, "%d..%d}", &from, &to); err == nil {
			expanded = append(expanded, elements(prefix, from, to)...)
		} else {
			expanded = append(expanded, arg)
		}
	}
	return expanded
}

// escaped quotes any bytes for a transcript, where "=>" has a meaning.
func escaped(s string) string {
	out := []byte{'"'}
	for _, b := range []byte(s) {
		if b < ' ' || b > '~' || strings.IndexByte(`"\>`, b) >= 0 {
			out = fmt.Appendf(out, `\x%02x`, b)
		} else {
			out = append(out, b)
		}
	}
	return string(out) + `"`
}

func unpackDirectory(t *testing.T, archive, dir string) {
	unzipped, err := gzip.NewReader(strings.NewReader(readText(t, archive)))
	check(t, err)
	root, err := os.OpenRoot(dir)
	check(t, err)
	defer root.Close()
	for files := tar.NewReader(unzipped); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		check(t, err)
		if header.Typeflag == tar.TypeDir {
			check(t, root.MkdirAll(header.Name, 0o700))
			continue
		}
		content, err := io.ReadAll(files)
		check(t, err)
		check(t, root.WriteFile(header.Name, content, 0o600))
	}
}
