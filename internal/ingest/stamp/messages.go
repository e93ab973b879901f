package stamp

import (
	"errors"
	"fmt"
	"strings"
)

// String names the format that was given or chosen.
func (p *Parser) String() string {
	chosen := p.seen & p.open
	switch {
	case p.format != "":
		return p.format
	case chosen&dayFirst != 0 && chosen&monthFirst != 0:
		return fmt.Sprintf("dates like %q", p.example)
	case chosen&dayFirst != 0:
		return "day/month/year"
	case chosen&monthFirst != 0:
		return "month/day/year"
	case chosen&(yearFirst|compact) != 0:
		return "year/month/day"
	case chosen&serial != 0:
		return "spreadsheet serial dates"
	case chosen == unixTime:
		whole, _, _ := splitNumber([]byte(p.example))
		return "Unix " + map[int64]string{1: "seconds", 1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}[unitOf(whole)]
	case chosen == 0:
		return "unknown"
	case len(p.example) > 4 && p.example[4] == '-':
		return "ISO 8601"
	}
	return fmt.Sprintf("dates like %q", p.example)
}

func (p *Parser) unreadable(value []byte) error {
	switch {
	case len(value) == 0:
		return errors.New("the time is empty")
	case p.format != "":
		return fmt.Errorf("the time %q does not fit --time-format %s", excerpt(value), p.format)
	case p.seen != 0:
		return fmt.Errorf("cannot read the time %q; others are like %q", excerpt(value), p.example)
	}
	return fmt.Errorf("cannot read the time %q; name its format with --time-format", excerpt(value))
}

func ambiguous(value []byte, fits reading) error {
	if fits&numbers != 0 {
		return fmt.Errorf("%q could be a date or a Unix time; give --time-format ymd or --time-format unix", excerpt(value))
	}
	var flags []string
	for i, name := range []string{"dmy", "mdy", "ymd"} {
		if fits&(dayFirst<<i) != 0 {
			flags = append(flags, "--time-format "+name)
		}
	}
	return fmt.Errorf("the order of day and month in %q is unclear; give %s", excerpt(value), strings.Join(flags, " or "))
}

func excerpt(value []byte) string { return string(value[:min(len(value), 64)]) }
