package config

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/resp"
)

const maxIncludeDepth = 16

// restrictions are Redis's directives that narrow who may do what. Ignoring one
// would leave the server more open than its operator believes.
var restrictions = map[string]string{
	"user":             "there are no ACLs; use requirepass",
	"aclfile":          "there are no ACLs; use requirepass",
	"rename-command":   "commands cannot be renamed or hidden",
	"replicaof":        "SketchDB cannot be a read-only replica of Redis",
	"slaveof":          "SketchDB cannot be a read-only replica of Redis",
	"tls-ciphers":      "the ciphers are Go's defaults",
	"tls-ciphersuites": "the ciphers are Go's defaults",
	"tls-protocols":    "TLS 1.2 and 1.3 are both always allowed",
	"tls-ca-cert-dir":  "use tls-ca-cert-file",
}

// readFile applies a redis.conf. Errors never quote a value, which may be a
// password.
func (s *source) readFile(path string, depth int) error {
	if depth > maxIncludeDepth {
		return errors.New("files include each other")
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("cannot read the configuration file: %w", err)
	}
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	if bytes.IndexByte(text, 0) >= 0 {
		return fmt.Errorf("%s is not UTF-8 text", path)
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if line = bytes.TrimSpace(line); len(line) == 0 || line[0] == '#' {
			continue
		}
		err := errors.New("unbalanced quotes")
		if words, ok := resp.SplitLine(nil, line); ok {
			err = s.directive(strings.ToLower(string(words[0])), words[1:], depth)
		}
		if err != nil {
			return fmt.Errorf("%s, line %d: %w", path, i+1, err)
		}
	}
	return nil
}

func (s *source) directive(name string, words [][]byte, depth int) error {
	value := string(bytes.Join(words, []byte(" ")))
	o := lookup(name)
	switch {
	case name == "include":
		return s.include(value, depth+1)
	case restrictions[name] != "" && value != "" && !allowsWhatWeDo(name, value):
		return fmt.Errorf("%s restricts access in a way that SketchDB cannot honour (%s); remove it to start without it", name, restrictions[name])
	case o == nil || name == "databases" && value != o.initial:
		if !slices.Contains(s.ignored, name) {
			s.ignored = append(s.ignored, name)
		}
		return nil
	case len(words) == 0 || len(words) > 1 && !o.list:
		return fmt.Errorf("%s: wrong number of arguments", name)
	}
	if err := s.set(o, value); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// allowsWhatWeDo reports whether a restriction's value restricts nothing here.
func allowsWhatWeDo(name, value string) bool {
	words := strings.Fields(strings.ToLower(value))
	if name == "tls-protocols" {
		return slices.Contains(words, "tlsv1.2") && slices.Contains(words, "tlsv1.3")
	}
	// CONFIG REWRITE adds this line to the file of a server with no password.
	words = slices.DeleteFunc(words, func(word string) bool { return word == "sanitize-payload" })
	return name == "user" && strings.Join(words, " ") == "default on nopass ~* &* +@all"
}

func (s *source) include(pattern string, depth int) error {
	paths := []string{pattern}
	if strings.ContainsAny(pattern, "*?[") {
		var err error
		if paths, err = filepath.Glob(pattern); err != nil {
			return err
		}
	}
	for _, path := range paths {
		if err := s.readFile(path, depth); err != nil {
			return err
		}
	}
	return nil
}
