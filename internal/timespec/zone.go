package timespec

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // so that zones work on a host that has none
)

const (
	maxOffset   = 18 * hour
	maxZoneName = 64
	zoneForms   = "use an IANA name such as Asia/Jakarta, UTC, or an offset such as +07:00, up to 18 hours"
)

// zones maps lower-case names to locations. Only names that loaded are kept, so
// it cannot outgrow the zone database.
var zones = struct {
	sync.RWMutex
	byName map[string]*time.Location
}{byName: map[string]*time.Location{}}

// ParseZone reads an IANA zone name, UTC, Z, or an offset such as +07:00, -0530
// or +7. The host's own zone cannot be named.
func ParseZone(b []byte) (*time.Location, error) {
	if offset, ok := parseOffset(b); ok {
		return fixedZone(offset), nil
	}
	if len(b) <= maxZoneName {
		var buf [maxZoneName]byte
		for i, c := range b {
			buf[i] = lower(c)
		}
		if zone := namedZone(buf[:len(b)]); zone != nil {
			return zone, nil
		}
	}
	return nil, invalid("time zone", b, zoneForms)
}

// parseOffset reads Z, UTC or GMT, or a signed h, hh, hmm, hhmm, h:mm or hh:mm
// that may follow either word. The result is in seconds east of Greenwich.
func parseOffset(b []byte) (offset int, ok bool) {
	if isWord(b, "z") || isWord(b, "utc") || isWord(b, "gmt") {
		return 0, true
	}
	if hasPrefix(b, "utc") || hasPrefix(b, "gmt") {
		b = b[3:]
	}
	if len(b) < 2 || signOf(b[0]) == 0 {
		return 0, false
	}
	hours, size := leadingNumber(b[1:])
	var minutes int64
	switch rest := b[1+size:]; {
	case size == 0 || size > 4:
		return 0, false
	case size <= 2 && len(rest) == 3 && hasShape(rest, ":00"):
		minutes = int64(twoDigits(rest[1:]))
	case len(rest) > 0:
		return 0, false
	case size > 2:
		hours, minutes = hours/100, hours%100
	}
	seconds := hours*hour + minutes*minute
	return int(signOf(b[0]) * seconds), minutes < 60 && seconds <= maxOffset
}

func fixedZone(offset int) *time.Location {
	if offset == 0 {
		return time.UTC
	}
	sign, size := '+', offset
	if offset < 0 {
		sign, size = '-', -offset
	}
	return time.FixedZone(fmt.Sprintf("%c%02d:%02d", sign, size/hour, size%hour/minute), offset)
}

// namedZone returns the zone with a lower-case name, or nil.
func namedZone(name []byte) *time.Location {
	zones.RLock()
	zone := zones.byName[string(name)]
	zones.RUnlock()
	if zone != nil {
		return zone
	}
	key := string(name)
	if !zoneName.MatchString(key) {
		return nil
	}
	zone, err := time.LoadLocation(zoneWord.ReplaceAllStringFunc(key, spell))
	if err != nil {
		return nil
	}
	zones.Lock()
	defer zones.Unlock()
	zones.byName[key] = zone
	return zone
}

// time.LoadLocation treats a name as a path in the host's zone directory, which
// also holds such files as localtime. zoneName admits only the database's areas
// and its few names that have none.
var zoneName = regexp.MustCompile(`^(` +
	`(africa|america|antarctica|arctic|asia|atlantic|australia|brazil|canada|chile|etc|europe|indian|mexico|pacific|us)` +
	`(/[a-z][a-z0-9_+-]*){1,2}|` +
	`cet|eet|met|wet|est|hst|mst|est5edt|cst6cdt|mst7mdt|pst8pdt|gmt0|uct|gb|gb-eire|nz|nz-chat|prc|roc|rok|w-su|` +
	`cuba|egypt|eire|greenwich|hongkong|iceland|iran|israel|jamaica|japan|kwajalein|libya|navajo|poland|portugal|` +
	`singapore|turkey|universal|zulu)$`)

var zoneWord = regexp.MustCompile(`[a-z]+`)

// irregularWords are the words in zone names that are not simply capitalised.
var irregularWords = strings.Fields(`au es of
	BajaNorte BajaSur ComodRivadavia DeNoronha DumontDUrville EasterIsland McMurdo
	ACT CDT CET CHAT CST EDT EET EST GB GMT HST IN LHI MDT MET MST NSW NZ PDT PRC PST ROC ROK SU UCT US UTC WET`)

// spell gives a lower-case word of a zone's name the case that the database
// has, since the standard library can neither list zones nor ignore case.
func spell(word string) string {
	for _, irregular := range irregularWords {
		if strings.EqualFold(word, irregular) {
			return irregular
		}
	}
	return strings.ToUpper(word[:1]) + word[1:]
}
