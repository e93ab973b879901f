// Package migrate copies the keys of a running Redis into SketchDB, and folds
// dated HyperLogLogs into windowed keys. It sends the source nothing that
// writes. A run owns one connection to each server, and uses one goroutine.
package migrate

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/glob"
	"github.com/sketchdb/sketchdb/internal/progress"
	"github.com/sketchdb/sketchdb/internal/remote"
)

const (
	batchKeys     = 256
	stagingPrefix = "sketchdb-migrate:staging:"
)

// Options say what to migrate.
type Options struct {
	Source, Target *remote.Options
	Match          string   // a glob that source keys must match
	Replace        bool     // replace keys that exist, bar sketches that would lose data
	Pattern        *Pattern // nil to fold nothing
	Report         io.Writer
	Progress       io.Writer
}

// Totals count source keys by what became of them.
type Totals struct{ Copied, Merged, Folded, Skipped, Failed int }

type migration struct {
	Options
	Totals
	source, target *server
	bar            *progress.Bar
	db             int    // of the source
	staging        string // the name under which the target builds a key
}

// Run migrates, and lists in o.Report each key that it skips or that fails. An
// error means that it stopped early.
func Run(ctx context.Context, o Options) (Totals, error) {
	m := &migration{Options: o, staging: stagingPrefix + rand.Text()}
	var err error
	if m.source, err = connect(ctx, "source", o.Source); err != nil {
		return Totals{}, err
	}
	defer m.source.close()
	if m.target, err = connect(ctx, "target", o.Target); err != nil {
		return Totals{}, err
	}
	defer m.target.close()
	err = m.run()
	return m.Totals, err
}

func (m *migration) run() error {
	plan, total, err := m.plan()
	if err != nil {
		return err
	}
	m.bar = progress.New(m.Progress, "keys", total)
	defer m.bar.Clear()
	for _, r := range plan {
		if err := m.database(r); err != nil {
			return err
		}
	}
	return nil
}

// route pairs a database of the source with one of the target.
type route struct{ from, to int }

// plan makes the checks that come before any write, and counts the source's keys.
func (m *migration) plan() (routes []route, total int64, err error) {
	source, err := m.source.info()
	if err != nil {
		return nil, 0, err
	}
	target, err := m.target.info()
	if err != nil {
		return nil, 0, err
	}
	if id := source["run_id"]; id != "" && id == target["run_id"] {
		return nil, 0, errors.New("the source and the target are the same server; give SketchDB's address with --to")
	}
	if source["cluster_enabled"] == "1" {
		return nil, 0, errors.New("the source is a cluster node, which holds only some of the keys; " +
			"load each primary's RDB file into a redis-server without cluster mode, and migrate from each of those")
	}
	known, err := m.target.do("COMMAND", "INFO", "pfmergeat")
	if err != nil {
		return nil, 0, err
	}
	if len(known.Elems) == 0 || known.Elems[0].Null {
		return nil, 0, errors.New("the target is not SketchDB; give SketchDB's address with --to")
	}
	if target["cluster_enabled"] == "1" {
		return nil, 0, errors.New("the target is a node of a cluster; migrate into a single SketchDB server, " +
			"take a file from it with sketchdb backup, and give that to sketchdb cluster load")
	}
	only, oneSource := m.Source.Database()
	into, oneTarget := m.Target.Database()
	for _, db := range databasesIn(source) {
		if oneSource && db.number != only {
			continue
		}
		r := route{db.number, db.number}
		if oneTarget {
			r.to = into
		}
		routes, total = append(routes, r), total+db.keys
	}
	if oneTarget && len(routes) > 1 {
		return nil, 0, errors.New("the target's URL names one database, and the source has several; name one in --from too")
	}
	for _, r := range routes {
		if _, err := m.target.do("SELECT", strconv.Itoa(r.to)); err != nil {
			return nil, 0, fmt.Errorf("database %d: %w; choose databases with /DB in the URLs", r.to, err)
		}
		if m.Pattern != nil && !m.Pattern.has("*") {
			if _, err := m.checkWindow(m.Pattern.key); err != nil {
				return nil, 0, err
			}
		}
	}
	return routes, total, nil
}

func (m *migration) database(r route) error {
	if m.db != r.from { // some hosted servers have only database 0, and no SELECT
		if _, err := m.source.do("SELECT", strconv.Itoa(r.from)); err != nil {
			return err
		}
	}
	m.db = r.from
	if _, err := m.target.do("SELECT", strconv.Itoa(r.to)); err != nil {
		return err
	}
	if err := m.sweep(); err != nil {
		return err
	}
	var history []dated
	// Matching here, and not in SCAN, lets the bar count the keys passed over.
	err := m.source.scan("*", func(names []string) error {
		var keys []*key
		waiting := len(history)
		for _, name := range names {
			if m.Match != "*" && !glob.Match(m.Match, name) {
				continue
			}
			if m.Pattern == nil {
				keys = append(keys, &key{name: name})
				continue
			}
			switch d, matches, err := m.Pattern.parse(name); {
			case err != nil:
				m.skip(name, err.Error())
			case matches:
				history = append(history, d)
			case name == m.Pattern.key:
				m.skip(name, "the windowed key takes its name; choose another with --key")
			default:
				keys = append(keys, &key{name: name})
			}
		}
		defer m.bar.Add(int64(len(names) - (len(history) - waiting)))
		return m.copyBatch(keys)
	})
	if err != nil {
		return err
	}
	return m.fold(history)
}

// sweep removes what an interrupted run was building.
func (m *migration) sweep() error {
	return m.target.scan(stagingPrefix+"*", func(names []string) error {
		_, err := m.target.do(append([]string{"DEL"}, names...)...)
		return err
	})
}

func (m *migration) skip(name, why string) {
	m.Skipped++
	m.list("skipped", name, why)
}

// settle lists a key that a server refused, and returns an error that ends the run.
func (m *migration) settle(name string, err error) error {
	if !isRefusal(err) {
		return err
	}
	m.Failed++
	m.list("failed", name, err.Error())
	return nil
}

func (m *migration) list(verdict, name, why string) {
	m.bar.Clear()
	// A server's words may quote a key.
	why = strings.Map(func(r rune) rune {
		if !strconv.IsPrint(r) {
			return '?'
		}
		return r
	}, why)
	fmt.Fprintf(m.Report, "%s %q (db %d): %s\n", verdict, name, m.db, why)
}
