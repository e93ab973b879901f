package script

import (
	"reflect"
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// These are globals that no identifier can shadow.
const concatName, boundName, spreadName = "(concat)", "(bound)", "(spread)"

// rewrite replaces the syntax that gopher-lua gets wrong, and reports whether
// the node makes a closure. It panics at a tree deep enough to endanger the
// recursive compiler.
func rewrite(node reflect.Value, depth int) (closure bool) {
	if depth > maxDepth {
		panic("chunk has too many syntax levels")
	}
	switch node.Kind() {
	case reflect.Interface:
		if mended := mend(node.Interface()); mended != nil {
			node.Set(reflect.ValueOf(mended))
		}
		if closure = rewrite(node.Elem(), depth+1); closure {
			closeAtBreak(node.Interface())
		}
	case reflect.Pointer:
		_, isFunction := node.Interface().(*ast.FunctionExpr)
		closure = rewrite(node.Elem(), depth) || isFunction
	case reflect.Slice:
		for i := range node.Len() {
			closure = rewrite(node.Index(i), depth) || closure
		}
	case reflect.Struct:
		for i := range node.NumField() {
			closure = rewrite(node.Field(i), depth) || closure
		}
	default:
	}
	return closure
}

// mend changes one node, or returns its replacement.
func mend(node any) any {
	switch node := node.(type) {
	case *ast.StringConcatOpExpr:
		return concatCall(node)
	case *ast.AssignStmt:
		if len(node.Lhs) > 1 {
			return assignInSteps(node)
		}
	case *ast.NumberExpr: // 0010 would be octal, and 1e999 not a number
		if f, ok := parseNumber(node.Value); ok {
			node.Value = strconv.FormatFloat(f, 'g', -1, 64)
		}
	case *ast.NumberForStmt: // a string would be refused
		for _, bound := range []*ast.Expr{&node.Init, &node.Limit, &node.Step} {
			if _, literal := (*bound).(*ast.NumberExpr); !literal && *bound != nil {
				*bound = hiddenCall(boundName, node.Line(), *bound)
			}
		}
	case *ast.GenericForStmt: // of function, state and control, it sets only as many as there are names
		for len(node.Names) < 3 && (len(node.Exprs) > 1 || !spreads(node.Exprs[0])) {
			node.Names = append(node.Names, "(unused)")
		}
	case *ast.LocalAssignStmt:
		// `local f = function` would see itself, as `local function f` does. Only the
		// latter has a last line.
		if len(node.Exprs) == 1 && node.LastLine() == 0 {
			if _, ok := node.Exprs[0].(*ast.FunctionExpr); ok {
				node.Exprs = append(node.Exprs, onLine(&ast.NilExpr{}, node.Line()))
			}
		}
	case *ast.TableExpr:
		return mendTable(node)
	}
	return nil
}

// spreads reports whether an expression may have several values.
func spreads(expr ast.Expr) bool {
	switch expr := expr.(type) {
	case *ast.FuncCallExpr:
		return !expr.AdjustRet
	case *ast.Comma3Expr:
		return !expr.AdjustRet
	}
	return false
}

// single gives an expression exactly one value.
func single(expr ast.Expr) ast.Expr {
	switch expr := expr.(type) {
	case *ast.FuncCallExpr:
		expr.AdjustRet = true
	case *ast.Comma3Expr:
		expr.AdjustRet = true
	}
	return expr
}

// closeAtBreak makes a loop capture a local of its own, in code that never runs.
// Otherwise a break would leave closures on the dead locals of inner blocks.
func closeAtBreak(node any) {
	var body *[]ast.Stmt
	switch loop := node.(type) {
	case *ast.WhileStmt:
		body = &loop.Stmts
	case *ast.RepeatStmt:
		body = &loop.Stmts
	case *ast.NumberForStmt:
		body = &loop.Stmts
	case *ast.GenericForStmt:
		body = &loop.Stmts
	default:
		return
	}
	const name = "(captured)"
	returning := func(value ast.Expr) []ast.Stmt { return []ast.Stmt{&ast.ReturnStmt{Exprs: []ast.Expr{value}}} }
	closure := &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: returning(&ast.IdentExpr{Value: name})}
	line := node.(ast.Stmt).Line()
	*body = slices.Insert(*body, 0, ast.Stmt(onLine(&ast.LocalAssignStmt{Names: []string{name}}, line)),
		ast.Stmt(onLine(&ast.IfStmt{Condition: onLine(&ast.FalseExpr{}, line), Then: returning(closure)}, line)))
}

func hiddenCall(name string, line int, args ...ast.Expr) ast.Expr {
	return onLine(&ast.FuncCallExpr{Func: onLine(&ast.IdentExpr{Value: name}, line), Args: args, AdjustRet: true}, line)
}

// concatCall turns `..` into a call, because the built-in operator formats
// numbers as Go does and has no limit on size.
func concatCall(chain *ast.StringConcatOpExpr) ast.Expr {
	line := chain.Line()
	var args []ast.Expr
	var last ast.Expr
	for more := true; more; chain, more = last.(*ast.StringConcatOpExpr) {
		args, last = append(args, chain.Lhs), chain.Rhs
	}
	return hiddenCall(concatName, line, append(args, single(last))...)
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
