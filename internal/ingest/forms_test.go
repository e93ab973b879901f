package ingest

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

func textSource(text string) *source {
	return &source{name: "f", open: func() io.Reader { return strings.NewReader(text) }}
}

// outcome lists events as id/by@time and bad rows as !line, with any error last.
func outcome(t *testing.T, src *source, o Options) (got, said string) {
	t.Helper()
	var events, bad []string
	o.Notice = func(s string) { said += s + "\n" }
	o.BadRow = func(_ string, line int64, err error) {
		bad, said = append(bad, fmt.Sprint("!", line)), said+err.Error()+"\n"
	}
	err := read(t.Context(), src, o, func(batch []Event) error {
		for _, e := range batch {
			s := string(e.ID)
			if o.By != "" {
				s += "/" + string(e.By)
			}
			if e.Time != 0 {
				s += time.Unix(e.Time, 0).UTC().Format("@Jan2T15")
			}
			events = append(events, s)
		}
		return nil
	})
	if err != nil {
		bad, said = append(bad, "error"), said+err.Error()
	}
	return strings.Join(append(events, bad...), " "), said
}

type form struct {
	name, text string
	o          Options
	want, says string
}

func checkForms(t *testing.T, forms []form) {
	for _, f := range forms {
		t.Run(f.name, func(t *testing.T) {
			if got, said := outcome(t, textSource(f.text), f.o); got != f.want || !strings.Contains(said, f.says) {
				t.Errorf("got %q, want %q; said %q, want %q", got, f.want, said, f.says)
			}
			trickle := &source{name: "f", open: func() io.Reader { return iotest.OneByteReader(strings.NewReader(f.text)) }}
			if got, said := outcome(t, trickle, f.o); got != f.want {
				t.Errorf("a byte at a time: got %q, want %q; said %q", got, f.want, said)
			}
		})
	}
}

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func zipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write([]byte(text))
	_ = z.Close()
	return b.String()
}

var timed = Options{NeedTime: true}

func TestSavedFormsReadLikeTheCleanFile(t *testing.T) {
	const clean = "user_id,time,city\n007,2026-12-01 08:00,Köln\nJosé,2026-12-21 09:00,Paris\n"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	var forms []form
	for name, text := range map[string]string{
		"clean": clean, "no last newline": strings.TrimSpace(clean), "BOM": "\ufeff" + clean,
		"UTF-16LE":       encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with("\n", "\r\n")),
		"UTF-16BE":       encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"bare UTF-16LE":  encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"bare UTF-16BE":  encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":   encoded(charmap.Windows1252, clean),
		"gzip":           zipped(clean),
		"gzip members":   zipped(clean[:30]) + zipped(clean[30:]),
		"CRLF":           with("\n", "\r\n"),
		"CR":             with("\n", "\r"),
		"semicolons":     with(",", ";"),
		"tabs":           with(",", "\t"),
		"sep line":       "sep=|\n" + with(",", "|"),
		"title":          "Users, by day\nExported 2026-12-21\n\n" + clean,
		"padded title":   "Report,,\n,,\n" + clean,
		"blank rows":     with("\n", "\n\n,,\n"),
		"header spelled": with("user_id,time,city", " User ID , TIME ,City"),
		"quoted":         with("007", `"007"`, "Köln", ` "Köln" `),
		"formula":        with("007", `="007"`),
		"joined files":   with("José", "\ufeffuser_id,time,city\nJosé"),
		"quoted newline": with("user_id", "user_id,note", "007", "007,\"a\n\"\"b\"\",\n\"", "José", "José,"),
		"day first":      with("2026-12-01", "01/12/2026", "2026-12-21", "21/12/2026"),
		"month first":    with("2026-12-01", "12/1/26", "2026-12-21", "12/21/26"),
		"date and clock": with("time", "date,time", " ", ","),
		"Unix":           with("2026-12-01 08:00", "1796112000", "2026-12-21 09:00", "1797843600"),
		"JSON Lines": `{"user":{"id":"007"},"ts":"2026-12-01T08:00:00Z","city":"K\u00f6ln","x":[NaN,{}]}` + "\n" +
			`{ "city": "Paris", "ts": 1797843600000, "user": {"id": "José"} }` + "\n",
	} {
		forms = append(forms, form{name, text, Options{NeedTime: true, By: "city"}, "007/Köln@Dec1T08 José/Paris@Dec21T09", "identifier"})
	}
	checkForms(t, forms)
}

func TestEncodingsAndContainers(t *testing.T) {
	whole := zipped("a\nb\n")
	checkForms(t, []form{
		{"assumed", encoded(charmap.Windows1251, "id\nЯн\n"), Options{}, "ßí", "--encoding"},
		{"named", encoded(charmap.Windows1251, "id\nЯн\n"), Options{Encoding: "cp1251"}, "Ян", ""},
		{"Shift JIS", encoded(japanese.ShiftJIS, `{"id":"表"}`), Options{Encoding: "shift_jis"}, "表", ""},
		{"unknown", "a\n", Options{Encoding: "morse"}, "error", "--encoding"},
		{"gzip cut in its trailer", whole[:len(whole)-3], Options{}, "error", "cut short"},
		{"gzip cut in its header", whole[:5], Options{}, "error", "cut short"},
		{"gzip cut in a later header", whole + whole[:5], Options{}, "error", "cut short"},
		{"gzip with a wrong sum", whole[:len(whole)-8] + "12345678", Options{}, "error", "damaged"},
		{"workbook", "PK\x03\x04abc", Options{}, "error", "save it as CSV"},
		{"empty", "", timed, "", "no rows"},
	})
}

func TestTablesAndLists(t *testing.T) {
	checkForms(t, []form{
		{"list", "007\n7\n\n Mary Ann \n", Options{}, "007 7 Mary Ann", "a list"},
		{"list with a header", "Email\na@x.test\n", Options{}, "a@x.test", "header on line 1"},
		{"list holding a column's name", "ann\nuser\nbo\n", Options{}, "ann user bo", ""},
		{"list with a title", "Visitors\nuser_id\n1\n", Options{}, "1", "header on line 2"},
		{"NUL padding", "id\na\x00\n", Options{}, "a", ""},
		{"Ctrl-Z", "a\r\nb\r\n\x1a", Options{}, "a b", ""},
		{"rounded identifiers", "user,n\n1.23457E+18,1\n", Options{}, "1.23457E+18", "rounded"},
		{"spelling changes", "user,date\na,2026-12-21\nb,13/02/2026\nc,01/02/2026\nd,20261222\n", timed, "a@Dec21T00 b@Feb13T00 c@Feb1T00 d@Dec22T00", ""},
		{"quoted list", "\"a\"\n\"b,c\"\n", Options{}, "a b,c", ""},
		{"list with commas", "Ng, Al\nLi, Bo\n", Options{}, "error", "--input list"},
		{"list has no times", "a\nb\n", timed, "error", "no times"},
		{"no header", "a,2026-12-01\nb,2026-12-02\n", timed, "a@Dec1T00 b@Dec2T00", "no header"},
		{"value like a name", "u1,login\nu2,login\n", Options{ID: "1"}, "u1 u2", "no header"},
		{"value like a name under a header", "Full name,Role\nAl Ng,member\nBo Li,guest\n", Options{}, "error", "--id"},
		{"two candidates", "user_id,visitor_id\n1,2\n", Options{}, "error", "--id"},
		{"unknown column", "user,city\na,b\n", Options{By: "town"}, "error", `"user", "city"`},
		{"bad rows", "user,time\r\n\r\n,2026-12-01\r\na,soon\r\nb\r\nc,2026-12-01,x\r\nd,2026-12-01\r\ne,2026-12-01\r\n", timed, "d@Dec1T00 e@Dec1T00 !3 !5 !6 !4", ""},
		{"line after a quoted newline", "user,n\na,\"1\n2\"\n,3\n", Options{}, "a !4", ""},
		{"quote open at the end", "user,n\na,\"1\nb,2\n,3\nc,4\n", Options{}, "b c !2 !4", "quote"},
		{"quote closed by another", "user,n\na,\"1\nb,2\nc,\"3\"\n,4\n", Options{}, "b c !2 !5", "quote"},
		{"quote on the first line", "\"a,1\nb,2\nc,3\n", Options{ID: "1"}, "b c !1", "quote"},
		{"quote within a field", "user,n\n5\" disk,1\n\"a\"b,2\n", Options{}, `5" disk "a"b`, ""},
		{"footer", "user,city,n\na,x,1\nTotal,,1\nend\n", Options{}, "a !3 !4", "total"},
		{"unclear order", "user,date\na,01/02/2026\nb,03/03/2026\n", timed, "error", "--time-format dmy"},
		{"given order", "user,date\na,01/02/2026\n", Options{NeedTime: true, TimeFormat: "mdy"}, "a@Jan2T00", ""},
		{"both orders", "user,date\na,13/02/2026\nb,02/13/2026\n", timed, "a@Feb13T00 !3", ""},
		{"date or Unix", "user,date\na,20261221\n", timed, "error", "--time-format unix"},
		{"zone", "user,time\na,2026-12-01 08:00\nb,2026-12-01 08:00Z\n", Options{NeedTime: true, Zone: time.FixedZone("", 7*3600)}, "a@Dec1T01 b@Dec1T08", ""},
	})
}

func TestJSONLines(t *testing.T) {
	checkForms(t, []form{
		{"numbers", `{"id":12345678901234567891}` + "\n" + `{"id":1.50}`, Options{}, "12345678901234567891 1.50", "JSON Lines"},
		{"escapes", `{"\u0069d":"a\/\"\\\u00e9\ud83d\ude00"}`, Options{}, `a/"\é😀`, ""},
		{"a field that comes and goes", `{"id":1,"c":"x"}` + "\n" + `{"id":2}`, Options{By: "c"}, "1/x 2/", ""},
		{"path", `{"a":[{"b":5}],"b":6}`, Options{ID: "a.0.b"}, "5", ""},
		{"document", "[\n{\"id\":1}\n]\n", Options{}, "error", "jq"},
		{"bad rows", strings.Join([]string{
			`{"id":1}`, `{"id":null}`, `{"id":{}}`, `{"id":2`, `{"id":3}{"id":4}`, `{"id":"\x"}`, `{"id":5,}`, `{"id":6,"a":[}}`, `{"id":7}`,
		}, "\n"), Options{}, "1 7 !2 !3 !4 !5 !6 !7 !8", ""},
	})
}

func TestAccessLogs(t *testing.T) {
	const common = ` [17/May/2015:10:05:03 +0200] "GET /blog/a?q=\"1\" HTTP/1.1" 404 12`
	var forms []form
	for client, want := range map[string]string{
		"192.0.2.1 - -": "192.0.2.1", "::1 - -": "::1", "2001:db8::1 - al ng": "2001:db8::1", "192.0.2.1 ident al": "192.0.2.1",
		"a.test:443 192.0.2.1 - -": "192.0.2.1", "[::1]:80 ::1 - al": "::1", "192.0.2.1, 192.0.2.2 - -": "192.0.2.1",
		"May 17 10:05:03 web nginx[7]: 192.0.2.1 - -": "192.0.2.1", "web-1  | 192.0.2.1 - -": "192.0.2.1",
	} {
		forms = append(forms, form{client, client + common, timed, want + "@May17T08", "access log"})
	}
	for by, want := range map[string]string{
		"host": "a.test", "user": "al", "method": "GET", "path": "/blog/a", "section": "/blog/", "status": "404",
		"bytes": "12", "referer": "r", "User-Agent": "x [y]", "protocol": "HTTP/1.1",
	} {
		forms = append(forms, form{by, "a.test:443 ::1 - al" + common + ` "r" "x [y]"`, Options{By: by}, "::1/" + want, ""})
	}
	checkForms(t, append(forms,
		form{"bad row", "::1 - -" + common + "\nrestarted\n::2 - -" + common, Options{}, "::1 ::2 !2", ""},
		form{"no host", "::1 - -" + common, Options{By: "host"}, "error", "virtual host"},
		form{"no request", `::1 - - [17/May/2015:10:05:03 +0200] "-" 408 0`, Options{By: "status"}, "::1/408", ""},
	))
}
