package script

import (
	"crypto/sha1" //nolint:gosec // the protocol names scripts by SHA-1
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

// Script is a compiled script. It never changes.
type Script struct {
	SHA string
	// Declared is set by a #!lua line, which may carry the flags that follow.
	Declared, NoWrites, AllowOOM bool

	code *lua.FunctionProto
}

// SHA returns the name of the script with this source.
func SHA(source []byte) string {
	sum := sha1.Sum(source) //nolint:gosec // as above
	return hex.EncodeToString(sum[:])
}

// Compile reads a script's source.
func Compile(source []byte) (_ *Script, err error) {
	s, body := &Script{SHA: SHA(source)}, string(source)
	if strings.HasPrefix(body, "#!") {
		end := strings.IndexByte(body, '\n')
		if end < 0 {
			return nil, errors.New("Invalid script shebang")
		}
		if err := s.declare(strings.Fields(body[:end])); err != nil {
			return nil, err
		}
		body = body[end:]
	}
	if s.code, err = compile(body, "user_script"); err != nil {
		return nil, fmt.Errorf("Error compiling script (new function): %w", err)
	}
	return s, nil
}

func (s *Script) declare(words []string) error {
	if words[0] != "#!lua" {
		return fmt.Errorf("Unexpected engine in script shebang: %.128s", words[0])
	}
	s.Declared = true
	for _, word := range words[1:] {
		list, ok := strings.CutPrefix(word, "flags=")
		if !ok {
			return fmt.Errorf("Unknown lua shebang option: %.128s", word)
		}
		if list == "" {
			continue
		}
		for flag := range strings.SplitSeq(list, ",") {
			switch flag {
			case "no-writes":
				s.NoWrites = true
			case "allow-oom":
				s.AllowOOM = true
			case "allow-stale", "no-cluster", "allow-cross-slot-keys":
			default:
				return fmt.Errorf("Unexpected flag in script shebang: %.128s", flag)
			}
		}
	}
	return nil
}

func compile(source, name string) (code *lua.FunctionProto, err error) {
	if len(source) > maxSource {
		return nil, fmt.Errorf("%s: the source is larger than %d bytes", name, maxSource)
	}
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("%s: %v", name, failure)
		}
	}()
	chunk, err := parse.Parse(strings.NewReader(source), name)
	if bad, ok := errors.AsType[*parse.Error](err); ok {
		if bad.Pos.Line == parse.EOF {
			bad.Pos.Line, bad.Token = 1+strings.Count(source, "\n"), "<eof>"
		}
		return nil, fmt.Errorf("%s:%d: %s near '%.128s'", name, bad.Pos.Line, bad.Message, bad.Token)
	}
	if err != nil {
		return nil, err
	}
	rewrite(reflect.ValueOf(chunk), 0)
	return lua.Compile(chunk, name)
}
