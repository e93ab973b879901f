package migrate

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestPatterns(t *testing.T) {
	for _, c := range []struct{ pattern, bucket, zone, name, want string }{
		{"dau:%Y-%m-%d", "", "", "dau:2024-02-29", "dau 2024-02-29 00:00:00 86400"},
		{"dau:%Y-%m-%d", "", "", "dau:2023-02-29", "no valid date"},
		{"dau:%Y-%m-%d", "", "", "dau:2024-02-29:x", "no match"},
		{"é.%%:%y%j", "", "", "é.%:24366", "é.% 2024-12-31 00:00:00 86400"},
		{"v:*:%Y%m%d%H%M", "5m", "Asia/Kathmandu", "v:np:202405010600", "v:np 2024-05-01 00:15:00 300"},
		{"h:%Y%m%d%H", "", "America/New_York", "h:2024110300", "h 2024-11-03 04:00:00 3600"},
		{"h:%Y%m%d%H", "", "America/New_York", "h:2024110301", "clocks changed"},
		{"h:%Y%m%d%H", "", "America/New_York", "h:2024031002", "clocks changed"},
		{"h:%Y%m%d%H", "", "Asia/Kolkata", "", "straddle"},
		{"d:%Y%m%d", "", "Europe/London", "", "straddle"},
		{"d:%Y%m%d", "1m", "", "", "multiple"},
		{"t:%s", "1m", "", "t:120", "t 1970-01-01 00:02:00 60"},
		{"t:%s", "1m", "", "t:121", "does not align"},
		{"t:%s", "", "", "", "--bucket"},
		{"m:%Y-%m", "", "", "", "months"},
		{"w:%Y-%W", "", "", "", "weeks"},
		{"d:%Y-%M-%d", "", "", "", "missing"},
		{"%Y%m%d", "", "", "", "--key"},
	} {
		got := "no match"
		p, err := ParsePattern(c.pattern, "", c.bucket, c.zone)
		if err == nil {
			var d dated
			var matches bool
			if d, matches, err = p.parse(c.name); matches {
				got = fmt.Sprint(d.window, " ", time.Unix(d.start, 0).UTC().Format(time.DateTime), " ", p.width)
			}
		}
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: %s", c, got)
		}
	}
}
