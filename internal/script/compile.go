package script

import (
	"crypto/sha1" //nolint:gosec // the protocol names scripts by SHA-1
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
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

// concatName is a global that no identifier can shadow.
const concatName = "(concat)"

// rewrite turns `..` into a call, because the built-in operator formats numbers
// as Go does and has no limit on size. It panics at a tree deep enough to
// endanger the recursive compiler.
func rewrite(node reflect.Value, depth int) {
	if depth > maxDepth {
		panic("chunk has too many syntax levels")
	}
	switch node.Kind() {
	case reflect.Interface:
		if chain, ok := node.Interface().(*ast.StringConcatOpExpr); ok {
			node.Set(reflect.ValueOf(concatCall(chain)))
		}
		rewrite(node.Elem(), depth+1)
	case reflect.Pointer:
		rewrite(node.Elem(), depth)
	case reflect.Slice:
		for i := range node.Len() {
			rewrite(node.Index(i), depth)
		}
	case reflect.Struct:
		for i := range node.NumField() {
			rewrite(node.Field(i), depth)
		}
	default:
	}
}

func concatCall(chain *ast.StringConcatOpExpr) ast.Expr {
	call := &ast.FuncCallExpr{Func: &ast.IdentExpr{Value: concatName}, AdjustRet: true}
	call.SetLine(chain.Line())
	call.SetLastLine(chain.LastLine())
	call.Func.SetLine(chain.Line())
	var last ast.Expr
	for more := true; more; chain, more = last.(*ast.StringConcatOpExpr) {
		call.Args, last = append(call.Args, chain.Lhs), chain.Rhs
	}
	switch last := last.(type) {
	case *ast.FuncCallExpr:
		last.AdjustRet = true
	case *ast.Comma3Expr:
		last.AdjustRet = true
	}
	call.Args = append(call.Args, last)
	return call
}
