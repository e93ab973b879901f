package stamp

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"
)

var shorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%D", "%m/%d/%y", "%R", "%H:%M",
	"%:z", "%z", "%Z", "%z", "%-", "%", "%e", "%d", "%k", "%H", "%I", "%H", "%l", "%H", "%B", "%b", "%h", "%b", "%A", "%a",
	"%N", "%f", "%L", "%f", "%P", "%p")

// expandPattern checks a strftime pattern, and leaves one spelling of each directive.
func expandPattern(format string) (string, error) {
	pattern := shorthands.Replace(shorthands.Replace(format)) // twice, for such as %-I
	dated := false
	for i := 0; i < len(pattern); i++ {
		if pattern[i] != '%' {
			continue
		}
		if i++; i == len(pattern) || !strings.Contains("YymdjHMSfpbazs%", pattern[i:i+1]) {
			return "", fmt.Errorf("unknown directive %q", pattern[i-1:min(i+1, len(pattern))])
		}
		dated = dated || strings.Contains("Yys", pattern[i:i+1])
	}
	if !dated {
		return "", errors.New("the pattern needs a year, %Y or %y")
	}
	return pattern, nil
}

func (p *Parser) readPattern(b []byte) (unix int64, ok bool) {
	var f fields
	f.day, unix = 1, -1
	month, yearDay := 1, -1
	for i := 0; i < len(p.pattern); i++ {
		c, size := p.pattern[i], 0
		if c == ' ' {
			b = bytes.TrimLeft(b, " ")
			continue
		}
		if len(b) == 0 {
			return 0, false
		}
		directive := byte('%')
		if c == '%' {
			i++
			directive = p.pattern[i]
		}
		switch directive {
		case '%':
			if b[0] == c {
				size = 1
			}
		case 'Y':
			f.year, size = digits(b, 4)
		case 'y':
			f.year, size = digits(b, 2)
			f.year = fullYear(f.year)
		case 'm':
			month, size = digits(b, 2)
		case 'd':
			f.day, size = digits(b, 2)
		case 'j':
			yearDay, size = digits(b, 3)
		case 'H':
			f.hour, size = digits(b, 2)
			f.hasClock = true
		case 'M':
			f.minute, size = digits(b, 2)
		case 'S':
			f.second, size = digits(b, 2)
		case 'f':
			_, size = digits(b, 18)
		case 's':
			var seconds int
			seconds, size = digits(b, 18)
			unix = int64(seconds)
		default:
			if directive == 'z' && (b[0] == '+' || b[0] == '-') {
				size = f.scanOffset(b)
			} else if size = f.scanWord(b); directive == 'b' {
				month = f.month
			}
		}
		if size == 0 {
			return 0, false
		}
		b = b[size:]
	}
	if len(b) > 0 || unix >= 0 {
		return unix, len(b) == 0
	}
	if f.month = month; yearDay >= 0 {
		date := time.Date(f.year, time.January, yearDay, 0, 0, 0, 0, time.UTC)
		if f.month, f.day = int(date.Month()), date.Day(); date.Year() != f.year {
			return 0, false
		}
	}
	return f.unix(&p.zone)
}
