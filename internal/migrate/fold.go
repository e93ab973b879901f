package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sketchdb/sketchdb/internal/remote"
)

// fold merges dated keys into their windowed keys. The newest go first: age is
// measured from a key's newest bucket, so in another order the server would
// accept a key that is too old and then drop it without a word.
func (m *migration) fold(history []dated) error {
	slices.SortFunc(history, func(a, b dated) int {
		return cmp.Or(cmp.Compare(a.window, b.window), cmp.Compare(b.start, a.start), cmp.Compare(a.name, b.name))
	})
	for history = slices.Compact(history); len(history) > 0; {
		n := 1
		for n < min(len(history), batchKeys) && history[n].window == history[0].window {
			n++
		}
		if err := m.foldBatch(history[:n]); err != nil {
			return err
		}
		m.bar.Add(int64(n))
		history = history[n:]
	}
	return nil
}

// checkWindow refuses a key in which a merge would lose the times.
func (m *migration) checkWindow(name string) (exists bool, err error) {
	kind, err := m.target.of(name).do("TYPE", name)
	if err != nil || string(kind.Bytes) == "none" {
		return false, err
	}
	if string(kind.Bytes) == "pfwindow" {
		info, err := m.target.of(name).do("PFINFO", name)
		if at := slices.Index(texts(info), "bucket"); err != nil || at >= 0 && info.Elems[at+1].Int > 0 {
			return true, err
		}
	}
	return true, remote.Error(fmt.Sprintf("the target's key %q is not a windowed key with buckets; choose another with --key", name))
}

// foldBatch takes keys that share a windowed key.
func (m *migration) foldBatch(batch []dated) error {
	window, width := batch[0].window, strconv.FormatInt(m.Pattern.width, 10)
	to, staging := m.target.of(window), m.target.stagingFor(window)
	exists, unusable := m.checkWindow(window)
	for _, d := range batch {
		m.source.Send("GET", d.name)
	}
	var sent []dated
	var length int
	for _, d := range batch {
		value, err := m.source.receive()
		refusal, _ := errors.AsType[remote.Error](err)
		switch {
		case value.Null:
			m.skip(d.name, vanished)
			continue
		case refusal.Code() == "WRONGTYPE", err == nil && !isSketch(value.Bytes):
			m.skip(d.name, "it is not a valid HyperLogLog")
			continue
		case err == nil && unusable == nil && !exists:
			_, unusable = to.do("PFRESERVE", window, "BUCKET", width)
			if exists = true; isRefusal(unusable) { // live traffic may have just made it
				if made, err := m.checkWindow(window); made {
					unusable = err
				}
			}
		}
		if err := cmp.Or(err, unusable); err != nil {
			if err := m.settle(d.name, err); err != nil {
				return err
			}
			continue
		}
		// PFMERGEAT on the key itself would put a day into one of its minutes.
		// PFMERGE from a key of the right bucket keeps the day whole.
		bucket := staging + ":bucket"
		length = to.begin(
			command{"SET", staging, string(value.Bytes)},
			command{"PFRESERVE", bucket, "KEEP", width, "FOREVER"},
			command{"PFMERGEAT", bucket, strconv.FormatInt(d.start, 10), staging},
			command{"PFMERGE", window, bucket},
			command{"DEL", staging, bucket})
		sent = append(sent, d)
	}
	for _, d := range sent {
		if _, err := to.finish(length); err == nil {
			m.Folded++
		} else if isRefusal(err) && strings.Contains(err.Error(), "older than") {
			m.skip(d.name, err.Error())
		} else if err := m.settle(d.name, err); err != nil {
			return err
		}
	}
	return nil
}
