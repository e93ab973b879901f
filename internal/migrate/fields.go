package migrate

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/remote"
)

// expiringFields matches a database's line of INFO if some of its hashes have
// fields with TTLs, as Redis 7.4 and Valkey 9 allow.
var expiringFields = regexp.MustCompile(`\b(subexpiry|keys_with_volatile_items)=[1-9]`)

// withoutExpiringFields skips each hash that has a field with a TTL, since a copy
// would keep that field for ever.
func (m *migration) withoutExpiringFields(wanted []transfer) (rest []transfer, err error) {
	for _, t := range wanted {
		switch expires, err := m.hasExpiringField(t.key); {
		case err != nil:
			if err := m.settle(t.name, err); err != nil {
				return nil, err
			}
		case expires:
			m.skip(t.name, "some of its fields have TTLs, which SketchDB's hashes cannot")
		default:
			rest = append(rest, t)
		}
	}
	return rest, nil
}

func (m *migration) hasExpiringField(k *key) (bool, error) {
	for cursor, more := "0", k.kind == "hash"; more; more = cursor != "0" {
		reply, err := m.source.do(k.read(cursor)...)
		if err != nil {
			return false, err
		}
		var items []string
		if cursor, items = page(reply); len(items) == 0 {
			continue
		}
		ask := command{"HPTTL", k.name, "FIELDS", strconv.Itoa(len(items) / 2)}
		for pair := range slices.Chunk(items, 2) {
			ask = append(ask, pair[0])
		}
		ttls, err := m.source.do(ask...)
		if expires := slices.ContainsFunc(ttls.Elems, func(ttl remote.Reply) bool { return ttl.Int >= 0 }); expires || err != nil {
			return expires, err
		}
	}
	return false, nil
}
