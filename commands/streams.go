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
	var rows []streamInfo
	s.tx.MatchWindows(string(args[1]), func(key string, w *store.Window) {
		settings := w.Settings()
		row := streamInfo{Name: key, Algorithm: settings.Algorithm.String(), Bucket: settings.Width}
		if !settings.Timeless() {
			row.First, _, row.End, _ = w.Bounds()
		}
		rows = append(rows, row)
	})
	s.unlockEarly()
	if len(args) == 2 && len(rows) > analytics.MaxRows {
		return fmt.Errorf("the reply would have more than %d rows; use a LIMIT", analytics.MaxRows)
	}
	s.replyStreams(rows, limit)
	return nil
}

func (s *Session) replyStreams(rows []streamInfo, limit int64) {
	slices.SortFunc(rows, func(a, b streamInfo) int { return strings.Compare(a.Name, b.Name) })
	rows = rows[:min(int64(len(rows)), limit)]
	s.out.Array(len(rows))
	for _, row := range rows {
		s.out.Array(5)
		s.out.String(row.Name)
		s.out.String(row.Algorithm)
		s.out.Int(row.Bucket)
		s.out.Int(row.First)
		s.out.Int(row.End)
	}
}
