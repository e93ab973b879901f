package ingest

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sketchdb/sketchdb/internal/ingest/stamp"
)

// The folded names that make a column obvious, the most telling first. Two
// columns of one rank are a tie, which the user must break.
var (
	idNames = [][]string{
		{"userid", "uid", "distinctid", "visitorid", "customerid", "memberid", "personid", "playerid"},
		{"user", "username", "visitor", "customer", "member", "player", "login", "identifier"},
		{"email", "emailaddress", "useremail", "accountid", "clientid", "deviceid", "anonymousid", "userpseudoid"},
		{"ip", "ipaddress", "clientip", "remoteip", "remoteaddr", "sourceip", "srcip"},
		{"id", "ids", "uuid", "guid", "users", "emails", "userids"},
	}
	timeNames = [][]string{
		{"timestamp", "ts", "time", "datetime", "eventtime", "eventtimestamp", "occurredat", "timelocal", "timeiso8601"},
		{"date", "day", "eventdate", "when"},
		{"createdat", "created"},
	}
	clockPattern   = regexp.MustCompile(`^\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([aApP]\.?[mM]\.?)?\s*(Z|UTC|[+-]\d\d:?(\d\d)?)?$`)
	roundedPattern = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)
	numberPattern  = regexp.MustCompile(`^[+-]?\d+([.,]\d+)?$`)
)

const none = -1

// column is a name, empty if the file has no header, and some of its values.
type column struct {
	name   string
	values [][]byte
}

// choice holds the indexes of the wanted columns.
type choice struct{ id, by, time, clock int }

// fold makes "User ID", "user_id" and "user.id" the same.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("_-.@"+byteOrderMark, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

func (c column) mostly(test func([]byte) bool) bool {
	n := 0
	for _, v := range c.values {
		if test(v) {
			n++
		}
	}
	return n > 0 && 2*n >= len(c.values)
}

type columns []column

func (cs columns) where(test func(column) bool) []int {
	var found []int
	for i, c := range cs {
		if test(c) {
			found = append(found, i)
		}
	}
	return found
}

func (cs columns) label(i int) string {
	if cs[i].name == "" {
		return "column " + strconv.Itoa(i+1)
	}
	return fmt.Sprintf("%.60q", cs[i].name)
}

func (cs columns) String() string {
	if len(cs.where(func(c column) bool { return c.name != "" })) == 0 {
		return fmt.Sprintf("there is no header, so give a number from 1 to %d", len(cs))
	}
	var labels []string
	for i := range min(len(cs), 40) {
		labels = append(labels, cs.label(i))
	}
	return "the columns are " + strings.Join(labels, ", ")
}

// find resolves a flag's value.
func (cs columns) find(flag, want string) (int, error) {
	found := cs.where(func(c column) bool { return c.name == want })
	if folded := fold(want); len(found) == 0 && folded != "" {
		found = cs.where(func(c column) bool { return fold(c.name) == folded })
	}
	switch n, err := strconv.Atoi(want); {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return none, fmt.Errorf("%s %q fits columns %d and %d: give the number", flag, want, found[0]+1, found[1]+1)
	case err == nil && n >= 1 && n <= len(cs):
		return n - 1, nil
	}
	hint := ""
	if strings.ContainsFunc(want, func(r rune) bool { return r > unicode.MaxASCII }) {
		hint = "; if they look wrong, give --encoding"
	}
	return none, fmt.Errorf("%s %q is not a column: %v%s", flag, want, cs, hint)
}

// ranked returns the usable columns of the best rank. A nested field also goes
// by its last name, if no whole path is of that rank.
func (cs columns) ranked(ranks [][]string, usable func(column) bool) []int {
	for _, names := range ranks {
		for _, nested := range []bool{false, true} {
			found := cs.where(func(c column) bool {
				name := c.name
				if nested {
					name = name[strings.LastIndexByte(name, '.')+1:]
				}
				return slices.Contains(names, fold(name)) && usable(c)
			})
			if len(found) > 0 {
				return found
			}
		}
	}
	return nil
}

func (cs columns) findID(want string, when choice) (int, error) {
	if want != "" {
		return cs.find("--id", want)
	}
	// Beside a column such as "shop_id", a bare "id" probably numbers the rows.
	ranks := idNames
	if len(cs.where(func(c column) bool { return strings.HasSuffix(fold(c.name), "id") })) > 1 {
		ranks = ranks[:len(ranks)-1]
	}
	found := cs.ranked(ranks, func(column) bool { return true })
	if len(found) == 0 {
		for i, c := range cs {
			if len(cs) == 1 || i != when.time && i != when.clock && (c.name != "" || len(c.values) > 0) {
				found = append(found, i)
			}
		}
	}
	if len(found) != 1 {
		return none, fmt.Errorf("name the identifier with --id: %v", cs)
	}
	return found[0], nil
}

func (cs columns) findTime(want string) (date, clock int, err error) {
	if want != "" {
		date, err = cs.find("--time", want)
		if i := strings.IndexAny(want, "+,"); err != nil && i > 0 && i < len(want)-1 {
			if date, err = cs.find("--time", want[:i]); err == nil {
				clock, err = cs.find("--time", want[i+1:])
			}
			return date, clock, err
		}
		if err != nil {
			return none, none, err
		}
	}
	dated := func(c column) bool { return !c.mostly(clockPattern.Match) }
	if want == "" || !dated(cs[date]) {
		found := cs.ranked(timeNames, func(c column) bool { return dated(c) && (len(c.values) == 0 || c.mostly(stamp.Looks)) })
		if len(found) == 0 {
			found = cs.ranked(timeNames, dated)
		}
		if len(found) == 0 {
			found = cs.where(func(c column) bool { return dated(c) && c.mostly(stamp.Looks) && !c.mostly(numberPattern.Match) })
		}
		if len(found) != 1 {
			return none, none, fmt.Errorf("name the time with --time: %v", cs)
		}
		if want != "" {
			return found[0], date, nil
		}
		date = found[0]
	}
	return date, cs.clockFor(date), nil
}

// clockFor finds the time of day that completes a column of bare dates. Its name
// must say so, if it has one, because a duration looks the same.
func (cs columns) clockFor(date int) int {
	if cs[date].mostly(func(v []byte) bool { return slices.Contains(v, ':') || len(v) > 8 && numberPattern.Match(v) }) {
		return none
	}
	names := []string{"", "time", "eventtime", "timeofday", "clock", "hour", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd"}
	found := cs.where(func(c column) bool {
		name := fold(c.name)
		return c.mostly(clockPattern.Match) && (slices.Contains(names, name) || name == strings.Replace(fold(cs[date].name), "date", "time", 1))
	})
	if len(found) != 1 {
		return none
	}
	return found[0]
}

// choose picks the columns, and describes them for the summary.
func (cs columns) choose(o Options) (choice, string, error) {
	ch := choice{none, none, none, none}
	date, clock, timeErr := cs.findTime(o.Time)
	if timeErr == nil {
		ch.time, ch.clock = date, clock
	} else if o.Time != "" {
		return ch, "", timeErr
	}
	var err error
	if ch.id, err = cs.findID(o.ID, ch); err != nil {
		return ch, "", err
	}
	summary := "; identifier " + cs.label(ch.id)
	if slices.ContainsFunc(cs[ch.id].values, roundedPattern.Match) {
		summary += " (values like 1.2E+15 suggest that a spreadsheet has rounded it)"
	}
	switch {
	case !o.NeedTime:
		ch.time, ch.clock = none, none
	case timeErr != nil:
		return ch, "", timeErr
	case ch.clock == none:
		summary += ", time " + cs.label(ch.time)
	default:
		summary += ", time " + cs.label(ch.time) + " with " + cs.label(ch.clock)
	}
	if o.By != "" {
		if ch.by, err = cs.find("--by", o.By); err != nil {
			return ch, "", err
		}
		summary += ", by " + cs.label(ch.by)
	}
	return ch, summary, nil
}
