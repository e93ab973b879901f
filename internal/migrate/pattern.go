package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
)

var fieldShapes = map[byte]string{
	'Y': `(\d{4})`, 'y': `(\d\d)`, 'm': `(\d\d)`, 'd': `(\d\d)`, 'j': `(\d{3})`,
	'H': `(\d\d)`, 'M': `(\d\d)`, 'S': `(\d\d)`, 's': `(\d{1,11})`, '*': `(.+)`,
}

// Pattern recognises the names of keys that each hold one bucket of time.
type Pattern struct {
	shape  *regexp.Regexp
	fields []byte // what each group of shape holds
	key    string
	width  int64
	zone   *time.Location
}

// ParsePattern reads a pattern such as dau:%Y-%m-%d. The windowed key, the
// length of time in a source key and the zone may be empty for their defaults.
func ParsePattern(text, key, bucket, zone string) (*Pattern, error) {
	p := &Pattern{}
	prefix, err := p.compile(text)
	if err == nil {
		p.width, err = p.unit()
	}
	if err != nil {
		return nil, fmt.Errorf("--pattern %q: %w", text, err)
	}
	if p.key = cmp.Or(key, strings.TrimRight(prefix, ":-_./|#@= {")); p.key == "" {
		return nil, errors.New("the pattern has no prefix to name the windowed key; give --key")
	}
	if p.has("*") && strings.Count(p.key, "*") != 1 {
		return nil, errors.New("the pattern has a *, so give a --key with one * for its value")
	}
	if err := p.setWidth(bucket); err != nil {
		return nil, err
	}
	return p, p.setZone(cmp.Or(zone, "UTC"))
}

// compile returns the text before the first field of the date.
func (p *Pattern) compile(text string) (prefix string, err error) {
	shape, dated := `(?s)^`, false
	for i := 0; i < len(text); i++ {
		c := text[i]
		isField := c == '*'
		if c == '%' {
			if i++; i == len(text) {
				return "", errors.New("it ends in %; write %% for a percent sign")
			}
			c = text[i]
			isField = c != '%' && c != '*'
		}
		switch {
		case !isField:
			shape += regexp.QuoteMeta(string([]byte{c}))
		case strings.IndexByte("UWVG", c) >= 0:
			return "", errors.New("weeks cannot be folded, since buckets align to the Unix epoch and calendar weeks do not")
		case fieldShapes[c] == "":
			return "", fmt.Errorf("unknown field %%%c; use %%Y %%y %%m %%d %%j %%H %%M %%S or %%s", c)
		case p.has(string(rune(c))):
			return "", fmt.Errorf("the field %c is there twice", c)
		default:
			shape, p.fields, dated = shape+fieldShapes[c], append(p.fields, c), dated || c != '*'
		}
		if !dated {
			prefix += string([]byte{c})
		}
	}
	p.shape, err = regexp.Compile(shape + "$")
	return prefix, err
}

func (p *Pattern) has(anyOf string) bool { return strings.ContainsAny(string(p.fields), anyOf) }

// unit returns the seconds that the finest field stands for, or 0 for %s.
func (p *Pattern) unit() (int64, error) {
	switch {
	case p.has("s") && p.has("YymdjHMS"), p.has("Y") && p.has("y"), p.has("j") && p.has("md"):
		return 0, errors.New("it gives the date in two ways")
	case p.has("s"):
		return 0, nil
	case !p.has("Yy"):
		return 0, errors.New("it needs a date with a year, such as %Y-%m-%d")
	case !p.has("djHMS"):
		return 0, errors.New("months and years cannot be folded, since a bucket has a fixed length")
	case !p.has("j") && (!p.has("m") || !p.has("d")), p.has("M") && !p.has("H"), p.has("S") && !p.has("M"):
		return 0, errors.New("a field is missing between the year and the finest one (%m is the month, %M the minute)")
	case p.has("S"):
		return 1, nil
	case p.has("M"):
		return minute, nil
	case p.has("H"):
		return hour, nil
	}
	return day, nil
}

func (p *Pattern) setWidth(bucket string) error {
	if bucket == "" {
		if p.width == 0 {
			return errors.New("%s does not say how much time a key holds; give --bucket, such as 1m or 1d")
		}
		return nil
	}
	width, err := timespec.ParseWidth([]byte(bucket))
	if err != nil {
		return fmt.Errorf("--bucket: %w", err)
	}
	if p.width > 0 && width%p.width != 0 {
		return fmt.Errorf("--bucket must be a multiple of the pattern's unit, %s", timespec.Format(p.width))
	}
	p.width = width
	return nil
}

// setZone judges a zone by the past year. parse judges each key by its own date.
func (p *Pattern) setZone(name string) (err error) {
	if p.zone, err = timespec.ParseZone([]byte(name)); err != nil {
		return fmt.Errorf("--tz: %w", err)
	}
	for month := 0; month < 12 && !p.has("s"); month++ {
		t := time.Now().AddDate(0, -month, 0).In(p.zone)
		if _, offset := t.Zone(); int64(offset)%p.width != 0 {
			return fmt.Errorf("keys of %s in %s (UTC%s) cannot be folded: buckets align to the Unix epoch, and each key would straddle two; "+
				"copy them as they are, without --pattern", timespec.Format(p.width), p.zone, t.Format("-07:00"))
		}
	}
	return nil
}

// dated is a source key and the bucket that it belongs in.
type dated struct {
	name, window string
	start        int64
}

// parse returns an error for a name that matches but stands for no one bucket.
func (p *Pattern) parse(name string) (d dated, matches bool, err error) {
	groups := p.shape.FindStringSubmatch(name)
	if groups == nil {
		return d, false, nil
	}
	d = dated{name: name, window: p.key}
	var layout, value []string
	for i, field := range p.fields {
		switch text := groups[i+1]; field {
		case '*':
			d.window = strings.Replace(p.key, "*", text, 1)
		case 's':
			d.start, err = strconv.ParseInt(text, 10, 64)
		default:
			layout, value = append(layout, fieldLayouts[field]), append(value, text)
		}
	}
	if layout != nil {
		d.start, err = p.localStart(strings.Join(layout, " "), strings.Join(value, " "))
	}
	if err == nil && d.start%p.width != 0 {
		err = fmt.Errorf("its time does not align with a bucket of %s", timespec.Format(p.width))
	}
	return d, true, err
}

var fieldLayouts = map[byte]string{'Y': "2006", 'y': "06", 'm': "01", 'd': "02", 'j': "002", 'H': "15", 'M': "04", 'S': "05"}

// localStart finds the one stretch of time in which the zone's clocks showed
// the key's times. A change of offset can make that none, two, or a part.
func (p *Pattern) localStart(layout, value string) (int64, error) {
	wall, err := time.Parse(layout, value)
	if err != nil {
		return 0, errors.New("its name holds no valid date")
	}
	offsetAt := func(unix int64) int64 {
		_, offset := time.Unix(unix, 0).In(p.zone).Zone()
		return int64(offset)
	}
	starts, whole := map[int64]bool{}, true
	var start int64
	for _, offset := range []int64{offsetAt(wall.Unix() - day), offsetAt(wall.Unix() + p.width + day)} {
		at := wall.Unix() - offset
		if first, last := offsetAt(at) == offset, offsetAt(at+p.width-1) == offset; first || last {
			start, starts[at], whole = at, true, whole && first && last
		}
	}
	switch {
	case len(starts) != 1 || !whole:
		return 0, fmt.Errorf("the clocks changed then in %s, so it is not one bucket of time", p.zone)
	case start < 0:
		return 0, errors.New("its date is before 1970")
	}
	return start, nil
}
