// Package harness runs SketchDB and Redis as child processes on loopback and
// talks to them over raw RESP, for the black-box tests and the benchmark.
//
// A Server or a Client belongs to one goroutine at a time; separate ones may be
// used at once. The SketchDB binary is built once per process and shared.
package harness

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
)

var buildDir string

var buildOnce = sync.OnceValues(build)

// Binary returns the path of the SketchDB binary, which the first call builds
// with the race detector and build tags of the calling program. SKETCHDB_BIN
// names a ready-made binary to use instead.
func Binary() (string, error) { return buildOnce() }

// RemoveBinary deletes what Binary built. Call it last.
func RemoveBinary() {
	if buildDir != "" {
		os.RemoveAll(buildDir)
	}
}

func build() (string, error) {
	if path := os.Getenv("SKETCHDB_BIN"); path != "" {
		_, err := os.Stat(path)
		return path, err
	}
	gomod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("go env GOMOD: %w", err)
	}
	root := filepath.Dir(strings.TrimSpace(string(gomod)))
	if _, err := os.Stat(filepath.Join(root, "cmd", "sketchdb")); err != nil {
		return "", fmt.Errorf("run this from SketchDB's source tree: %w", err)
	}
	if err := statSources(root); err != nil {
		return "", err
	}
	if buildDir, err = os.MkdirTemp("", "sketchdb-build-"); err != nil {
		return "", err
	}
	path := filepath.Join(buildDir, "sketchdb")
	args := []string{"build", "-buildvcs=false", "-o", path}
	if Race() {
		args = append(args, "-race")
	}
	if tags := buildSetting("-tags"); tags != "" {
		args = append(args, "-tags", tags)
	}
	cmd := exec.Command("go", append(args, "./cmd/sketchdb")...)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building sketchdb: %w\n%s", err, out)
	}
	return path, nil
}

// statSources makes the server's sources inputs of the running test. The test
// cache sees the files a test touches but not those a child process compiles,
// and would otherwise report a stale pass after the server changed.
func statSources(root string) error {
	return filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && path != root && strings.HasPrefix(d.Name(), "."):
			return filepath.SkipDir
		}
		switch filepath.Ext(path) {
		case ".go", ".s", ".mod":
			_, err = os.Stat(path)
		}
		return err
	})
}

// Race reports whether this program, and so the server, has the race detector.
func Race() bool { return buildSetting("-race") == "true" }

func buildSetting(key string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == key {
				return s.Value
			}
		}
	}
	return ""
}
