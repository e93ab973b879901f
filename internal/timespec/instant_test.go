package timespec

import (
	"strings"
	"testing"
	"time"
)

const testNow = 1797840000_250 // 2026-12-21T08:00:00.25Z

func mustZone(t testing.TB, name string) *time.Location {
	t.Helper()
	zone, err := ParseZone([]byte(name))
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

func mustTime(t testing.TB, text string) time.Time {
	t.Helper()
	at, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		text, zone, want string
		kind             Kind
	}{
		{"-", "UTC", "1970-01-01T00:00:00Z", First},
		{"+", "UTC", "9999-12-31T23:59:59Z", Last},
		{"*", "UTC", "2026-12-21T08:00:00.25Z", Now},
		{"NoW", "+7", "2026-12-21T08:00:00.25Z", Now},
		{"now-0s", "UTC", "2026-12-21T08:00:00.25Z", Now},
		{"-5m", "UTC", "2026-12-21T07:55:00.25Z", Absolute},
		{"-300", "UTC", "2026-12-21T07:55:00.25Z", Absolute},
		{"+5M", "UTC", "2026-12-21T08:05:00.25Z", Absolute},
		{"now+1h30m", "UTC", "2026-12-21T09:30:00.25Z", Absolute},
		{"now-2mo", "America/New_York", "2026-10-21T03:00:00.25-04:00", Absolute},
		{"today", "UTC", "2026-12-21T00:00:00Z", Absolute},
		{"TODAY", "-10", "2026-12-20T00:00:00-10:00", Absolute},
		{"today-7d", "Asia/Jakarta", "2026-12-14T00:00:00+07:00", Absolute},
		{"today-60d", "Europe/Berlin", "2026-10-22T00:00:00+02:00", Absolute},
		{"yesterday+12h", "UTC", "2026-12-20T12:00:00Z", Absolute},

		{"0", "+7", "1970-01-01T00:00:00Z", Absolute},
		{"0000000001797840000", "UTC", "2026-12-21T08:00:00Z", Absolute},
		{"1797840000.9999999999", "UTC", "2026-12-21T08:00:00.999999999Z", Absolute},
		{"1797840000123.5", "UTC", "2026-12-21T08:00:00.1235Z", Absolute},
		{"1797840000123456.7", "UTC", "2026-12-21T08:00:00.1234567Z", Absolute},
		{"1797840000123456789.9", "UTC", "2026-12-21T08:00:00.123456789Z", Absolute},
		{"99999999999", "UTC", "5138-11-16T09:46:39Z", Absolute},
		{"100000000000", "UTC", "1973-03-03T09:46:40Z", Absolute},
		{"99999999999999", "UTC", "5138-11-16T09:46:39.999Z", Absolute},
		{"100000000000000", "UTC", "1973-03-03T09:46:40Z", Absolute},
		{"99999999999999999", "UTC", "5138-11-16T09:46:39.999999Z", Absolute},
		{"100000000000000000", "UTC", "1973-03-03T09:46:40Z", Absolute},
		{"253402300799999999999", "UTC", "9999-12-31T23:59:59.999999999Z", Absolute},

		{"2024-02-29", "UTC", "2024-02-29T00:00:00Z", Absolute},
		{"2026-12-21t08:00", "+05:30", "2026-12-21T02:30:00Z", Absolute},
		{"2026-12-21 08:00:01,5", "UTC", "2026-12-21T08:00:01.5Z", Absolute},
		{"2026-12-21T15:00:00+07:00", "-3", "2026-12-21T08:00:00Z", Absolute},
		{"2026-12-21 08:00:00.125 -0530", "UTC", "2026-12-21T13:30:00.125Z", Absolute},
		{"2026-12-21T08:00z", "+7", "2026-12-21T08:00:00Z", Absolute},
		{"1969-12-31T19:00", "America/New_York", "1970-01-01T00:00:00Z", Absolute},

		// Local times that are skipped or repeated, either side of Greenwich.
		{"2026-03-08T02:30", "America/New_York", "2026-03-08T03:30:00-04:00", Absolute},
		{"2026-03-08T03:30", "America/New_York", "2026-03-08T03:30:00-04:00", Absolute},
		{"2026-11-01T01:30", "America/New_York", "2026-11-01T01:30:00-04:00", Absolute},
		{"2026-03-29T02:30", "Europe/Berlin", "2026-03-29T03:30:00+02:00", Absolute},
		{"2026-10-25T02:30", "Europe/Berlin", "2026-10-25T02:30:00+02:00", Absolute},
		{"2018-11-04", "America/Sao_Paulo", "2018-11-04T01:00:00-02:00", Absolute},
		{"2011-12-30", "Pacific/Apia", "2011-12-31T00:00:00+14:00", Absolute},
	} {
		at, text, zone := mustTime(t, c.want), []byte(c.text), mustZone(t, c.zone)
		want := Instant{c.kind, at.Unix(), int32(at.Nanosecond())}
		if allocs := testing.AllocsPerRun(1, func() {
			if got, err := Parse(text, testNow, zone); got != want || err != nil {
				t.Errorf("%q in %s = %v, %v; want %v", text, zone, got, err, want)
			}
		}); allocs != 0 {
			t.Errorf("%q allocates %v times", text, allocs)
		}
	}
}

func TestShortcutsAgreeWithFullParser(t *testing.T) {
	for size := 1; size <= 16; size++ {
		for at := range size {
			for c := range 256 {
				text := []byte("1797840987654321"[:size])
				text[at] = byte(c)
				got, err := Parse(text, testNow, nil)
				if want, wantErr := parse(text, testNow, nil); got != want || (err == nil) != (wantErr == nil) {
					t.Fatalf("%q = %v, %v; want %v, %v", text, got, err, want, wantErr)
				}
			}
		}
	}
}

var badTimes = map[string][]string{
	timeForms: {"", " ", "soon", "nowish", "now 5m", "**", "1.", ".5", "1.2.3", "1e9", "0x10", "12 ", "5m", "\r\n+OK",
		"2026-1-2", "2026-12", "2026-12-21T", "2026-12-21T8:00", "2026-12-21Z", "10000-01-01"},
	timeBounds: {"1969-12-31T23:59:59Z", "1970-01-01T00:00+07:00", "9999-12-31T23:59-01:00", "-57y", "today+9000y",
		"-1797840001", "253402300800000000000", strings.Repeat("9", 1000)},
	durationForms:  {"now-", "--5", "-5x", "-1.5h", "today-1d+2h"},
	durationBounds: {"now+99999999999999999999d"},
	"no such date": {"2026-02-29", "2026-02-30", "2100-02-29", "2026-13-01", "2026-00-10", "2026-04-31", "2026-01-00"},
	"23:59:59":     {"2026-12-21T24:00", "2026-12-21T08:60", "2026-12-21T08:00:60"},
	"an offset":    {"2026-12-21T08:00+25:00", "2026-12-21T08:00:00.", "2026-12-21T08:00Zx", "2026-12-21T08:00 "},
}

func TestParseRefuses(t *testing.T) {
	for cause, texts := range badTimes {
		for _, text := range texts {
			_, err := Parse([]byte(text), testNow, nil)
			if err == nil || !strings.Contains(err.Error(), cause) || len(err.Error()) > 200 || strings.ContainsAny(err.Error(), "\r\n") {
				t.Errorf("%.30q gives %v, want one short line with %q", text, err, cause)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, texts := range badTimes {
		for _, text := range texts {
			f.Add([]byte(text))
		}
	}
	for _, text := range []string{"yesterday-1y2mo3w", "1797840000123.5", "2026-03-08 02:30:00.5 +01", "1h30m", "asia/tokyo"} {
		f.Add([]byte(text))
	}
	zone := mustZone(f, "America/Havana")
	f.Fuzz(func(t *testing.T, text []byte) {
		if got, err := Parse(text, testNow, zone); err == nil {
			iso := time.Unix(got.Unix, int64(got.Nanos)).UTC().Format(time.RFC3339Nano)
			if back, err := Parse([]byte(iso), 0, zone); err != nil || back.Unix != got.Unix || back.Nanos != got.Nanos {
				t.Errorf("%q is %v, but %s is %v, %v", text, got, iso, back, err)
			}
		}
		if d, err := ParseDuration(text); err == nil {
			if back, err := ParseDuration([]byte(d.String())); back != d || d.Shift(testNow/1000, 1, zone) <= testNow/1000 {
				t.Errorf("%q is %v, which reads back as %v, %v or does not advance", text, d, back, err)
			}
		}
		if got, err := ParseZone(text); err == nil && mustZone(t, got.String()).String() != got.String() {
			t.Errorf("zone %q does not read back from %q", text, got)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	for _, text := range []string{"now", "1797840000", "1797840000123", "today-7d", "2026-12-21T08:00:00Z"} {
		b.Run(text, func(b *testing.B) {
			for text := []byte(text); b.Loop(); {
				_, _ = Parse(text, testNow, time.UTC)
			}
		})
	}
}
