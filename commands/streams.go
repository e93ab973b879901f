package commands

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/store"
)

// streamInfo is a row of PFKEYS.
type streamInfo struct {
	Name, Algorithm    string
	Bucket, First, End int64
}

func parseKeysLimit(args [][]byte) (limit int64, err error) {
	if len(args) == 2 {
		return analytics.MaxRows, nil
	}
	if len(args) != 4 || !is(args[2], "limit") {
		return 0, errOption(args, args[2])
	}
	if limit, err = parseInt(args[3]); err != nil || limit < 0 || limit > analytics.MaxRows {
		return 0, fmt.Errorf("LIMIT %.64q is not a number from 0 to %d", args[3], analytics.MaxRows)
	}
	return limit, nil
}

func pfKeys(s *Session, args [][]byte) error {
	limit, err := parseKeysLimit(args)
	if err != nil {
		return err
	}
	keys, question := selection{Match: true, Pattern: string(args[1])}, listQuestion{limit}
	if len(args) == 2 {
		question.Limit++ // to tell whether there are too many
	}
	var rows []streamInfo
	if s.spanning {
		var parts [][]streamInfo
		parts, err = askShards(s, keys, question)
		rows = question.first(slices.Concat(parts...))
	} else {
		rows, err = question.answer(s, keys)
	}
	if len(rows) > analytics.MaxRows {
		return fmt.Errorf("the reply would have more than %d rows; use a LIMIT", analytics.MaxRows)
	}
	s.out.Array(len(rows))
	for _, row := range rows {
		s.out.Array(5)
		s.out.String(row.Name)
		s.out.String(row.Algorithm)
		s.out.Int(row.Bucket)
		s.out.Int(row.First)
		s.out.Int(row.End)
	}
	return err
}

// listQuestion asks for the first rows of PFKEYS.
type listQuestion struct{ Limit int64 }

func (q listQuestion) answer(s *Session, keys selection) (rows []streamInfo, _ error) {
	s.tx.MatchWindows(keys.Pattern, func(key string, w *store.Window) {
		settings := w.Settings()
		row := streamInfo{Name: key, Algorithm: settings.Algorithm.String(), Bucket: settings.Width}
		if !settings.Timeless() {
			row.First, _, row.End, _ = w.Bounds()
		}
		rows = append(rows, row)
	})
	s.unlockEarly()
	return q.first(rows), nil
}

func (q listQuestion) first(rows []streamInfo) []streamInfo {
	slices.SortFunc(rows, func(a, b streamInfo) int { return strings.Compare(a.Name, b.Name) })
	return rows[:min(int64(len(rows)), q.Limit)]
}
