// Package migrate copies the keys of a running Redis into SketchDB, and folds
// dated HyperLogLogs into windowed keys. It sends the source nothing that
// writes. A run owns one connection to each server, and uses one goroutine.
package migrate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/glob"
	"github.com/sketchdb/sketchdb/internal/progress"
	"github.com/sketchdb/sketchdb/internal/remote"
)

const batchKeys = 256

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
	source *server
	target *target
	bar    *progress.Bar
	db     database // of the source
}

// Run migrates, and lists in o.Report each key that it skips or that fails. An
// error means that it stopped early.
func Run(ctx context.Context, o Options) (Totals, error) {
	m := &migration{Options: o}
	var err error
	if m.source, err = connect(ctx, "source", o.Source); err != nil {
		return Totals{}, err
	}
	defer m.source.close()
	info, err := m.checkEnds(ctx)
	if err != nil {
		return Totals{}, err
	}
	if m.target, err = connectTarget(ctx, o.Target); err != nil {
		return Totals{}, err
	}
	defer m.target.close()
	err = m.run(info)
	return m.Totals, err
}

func (m *migration) run(source map[string]string) error {
	plan, total, err := m.plan(source)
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
type route struct {
	from database
	to   int
}

// checkEnds refuses servers of the wrong kind, and returns the source's INFO.
func (m *migration) checkEnds(ctx context.Context) (source map[string]string, err error) {
	given, err := connect(ctx, "target", m.Target)
	if err != nil {
		return nil, err
	}
	defer given.close()
	if source, err = m.source.info(); err != nil {
		return nil, err
	}
	target, err := given.info()
	if err != nil {
		return nil, err
	}
	if id := source["run_id"]; id != "" && id == target["run_id"] {
		return nil, errors.New("the source and the target are the same server; give SketchDB's address with --to")
	}
	if source["cluster_enabled"] == "1" {
		return nil, errors.New("the source is a cluster node, which holds only some of the keys; " +
			"load each primary's RDB file into a redis-server without cluster mode, and migrate from each of those")
	}
	known, err := given.do("COMMAND", "INFO", "pfmergeat")
	if err == nil && (len(known.Elems) == 0 || known.Elems[0].Null) {
		err = errors.New("the target is not SketchDB; give SketchDB's address with --to")
	}
	return source, err
}

// plan makes the last checks that come before any write, and counts the source's keys.
func (m *migration) plan(source map[string]string) (routes []route, total int64, err error) {
	only, oneSource := m.Source.Database()
	into, oneTarget := m.Target.Database()
	for _, db := range databasesIn(source) {
		if oneSource && db.number != only {
			continue
		}
		r := route{db, db.number}
		if oneTarget {
			r.to = into
		}
		routes, total = append(routes, r), total+db.keys
	}
	if oneTarget && len(routes) > 1 {
		return nil, 0, errors.New("the target's URL names one database, and the source has several; name one in --from too")
	}
	for _, r := range routes {
		if err := m.target.use(r.to); err != nil {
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
	if m.db.number != r.from.number { // some hosted servers have only database 0, and no SELECT
		if _, err := m.source.do("SELECT", strconv.Itoa(r.from.number)); err != nil {
			return err
		}
	}
	m.db = r.from
	if err := m.target.use(r.to); err != nil {
		return err
	}
	if err := m.target.sweep(); err != nil {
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
	fmt.Fprintf(m.Report, "%s %q (db %d): %s\n", verdict, name, m.db.number, why)
}
