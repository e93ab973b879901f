package script

import (
	"reflect"
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// concatName is a global that no identifier can shadow.
const concatName = "(concat)"

// rewrite replaces the syntax that gopher-lua gets wrong. It panics at a tree
// deep enough to endanger the recursive compiler.
func rewrite(node reflect.Value, depth int) {
	if depth > maxDepth {
		panic("chunk has too many syntax levels")
	}
	switch node.Kind() {
	case reflect.Interface:
		if chain, ok := node.Interface().(*ast.StringConcatOpExpr); ok {
			node.Set(reflect.ValueOf(concatCall(chain)))
		}
		if assignment, ok := node.Interface().(*ast.AssignStmt); ok && len(assignment.Lhs) > 1 {
			node.Set(reflect.ValueOf(assignInSteps(assignment)))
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

// concatCall turns `..` into a call, because the built-in operator formats
// numbers as Go does and has no limit on size.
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

// assignInSteps evaluates all of a multiple assignment into temporaries first.
// gopher-lua stores into locals as it goes, so `a, b = b, a` would lose a.
func assignInSteps(assignment *ast.AssignStmt) ast.Stmt {
	line, locals := assignment.Line(), &ast.LocalAssignStmt{}
	temporary := func() ast.Expr {
		name := "(" + strconv.Itoa(len(locals.Names)) + ")"
		locals.Names = append(locals.Names, name)
		return onLine(&ast.IdentExpr{Value: name}, line)
	}
	for _, target := range assignment.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			locals.Exprs = append(locals.Exprs, field.Object, field.Key)
			field.Object, field.Key = temporary(), temporary()
		}
	}
	locals.Exprs = append(locals.Exprs, assignment.Rhs...)
	var steps []ast.Stmt
	for _, target := range assignment.Lhs {
		steps = append(steps, onLine(&ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{temporary()}}, line))
	}
	steps = append(steps, onLine(locals, line))
	slices.Reverse(steps) // Lua assigns from right to left
	return onLine(&ast.DoBlockStmt{Stmts: steps}, line)
}

func onLine[T ast.PositionHolder](node T, line int) T {
	node.SetLine(line)
	node.SetLastLine(line)
	return node
}
