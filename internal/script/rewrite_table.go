package script

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// mendTable gives keys to the items of a constructor that gopher-lua would
// misplace. It stores items in batches, and after a full one gets all but plain
// items wrong, and everything after batch 511. It would also take the results of
// a keyed call for items.
func mendTable(table *ast.TableExpr) ast.Expr {
	line, items, limit := table.Line(), 0, 511*lua.FieldsPerFlush
	for i, field := range table.Fields {
		if field.Key != nil || i == len(table.Fields)-1 && spreads(field.Value) {
			limit = lua.FieldsPerFlush
		}
	}
	for i, field := range table.Fields {
		if field.Key == nil {
			if items++; items < limit {
				continue
			}
			field.Key = onLine(&ast.NumberExpr{Value: strconv.Itoa(items)}, line)
			if i == len(table.Fields)-1 && spreads(field.Value) {
				table.Fields = table.Fields[:i]
				return hiddenCall(spreadName, line, table, field.Key, field.Value)
			}
		}
		single(field.Value)
	}
	return table
}

// spread stores its further arguments in a table, from an index on.
func spread(l *lua.LState) int {
	table, first := l.CheckTable(1), l.CheckInt(2)
	for i := 3; i <= l.GetTop(); i++ {
		table.RawSetInt(first+i-3, l.Get(i))
	}
	return give(l, table)
}
