package ingest

import (
	"bytes"
	"cmp"
	"errors"
)

// The columns of an access log, in the order in which a line yields them:
//
//	[vhost] address ident user [time] "method path protocol" status bytes ["referrer" "agent"]
const (
	accessAddress = iota
	accessTime
	accessVhost
	accessUser
	accessMethod
	accessURL
	accessPath
	accessSection
	accessProtocol
	accessStatus
	accessBytes
	accessReferrer
	accessAgent
)

var (
	accessNames = [...]string{
		"address", "time", "vhost", "user", "method", "url", "path", "section",
		"protocol", "status", "bytes", "referrer", "agent",
	}
	accessAliases = map[string]string{
		"ip": "address", "client": "address", "remoteaddr": "address", "timestamp": "time", "date": "time",
		"remoteuser": "user", "referer": "referrer", "useragent": "agent", "size": "bytes",
	}
	errNotAccess = errors.New("not a line of an access log")
)

type accessParser struct {
	choice
	last   int // the furthest column wanted
	fields [len(accessNames)][]byte
}

func planAccess(o Options) (plan, error) {
	cs := make(columns, len(accessNames))
	for i, name := range accessNames {
		cs[i].name = name
	}
	o.ID = cmp.Or(accessAliases[fold(o.ID)], o.ID, "address")
	o.Time = cmp.Or(accessAliases[fold(o.Time)], o.Time)
	o.By = cmp.Or(accessAliases[fold(o.By)], o.By)
	ch, summary, err := cs.choose(o)
	return plan{summary: "access log" + summary, newParser: func() parser {
		return &accessParser{choice: ch, last: max(ch.id, ch.by, ch.time)}
	}}, err
}

func isAccess(line []byte) bool {
	p := accessParser{last: accessStatus}
	return p.split(line) && len(p.fields[accessStatus]) == 3 && !bytes.ContainsAny(p.fields[accessAddress], "\t\";")
}

func (p *accessParser) parse(text []byte, r *row) (bool, error) {
	if text = trim(text); len(text) == 0 {
		return false, nil
	}
	if !p.split(text) {
		return false, errNotAccess
	}
	if id := p.fields[p.id]; string(id) != "-" {
		r.id = id
	}
	if p.by != none {
		r.by = p.fields[p.by]
	}
	if p.time != none {
		r.time = p.fields[p.time]
	}
	return true, nil
}

func (*accessParser) finish() (int64, error) { return 0, nil }

// split fills the fields as far as p.last.
func (p *accessParser) split(line []byte) bool {
	open := bytes.IndexByte(line, '[')
	if open < 6 || line[open-1] != ' ' {
		return false
	}
	const usual = len("[17/May/2015:10:05:03 +0000")
	end := open + usual
	if end >= len(line) || line[end] != ']' {
		end = open + bytes.IndexByte(line[open:], ']')
	}
	if end < open || end+2 >= len(line) || line[end+2] != '"' {
		return false
	}
	p.fields[accessTime] = line[open+1 : end]
	return p.splitClient(line[:open-1]) && (p.last <= accessUser || p.splitRequest(line[end+2:]))
}

func (p *accessParser) splitClient(b []byte) bool {
	f := &p.fields
	first, rest := cutByte(b, ' ')
	if string(rest) == "- -" {
		f[accessVhost], f[accessAddress], f[accessUser] = nil, first, rest[2:]
		return true
	}
	// A logged X-Forwarded-For is "client, proxy, proxy".
	second, rest := cutByte(rest, ' ')
	f[accessVhost] = nil
	if string(second) != "-" && !bytes.HasSuffix(first, []byte(",")) && bytes.IndexByte(rest, ' ') >= 0 {
		f[accessVhost], first = first, second
		second, rest = cutByte(rest, ' ')
	}
	for string(second) != "-" && bytes.HasSuffix(first, []byte(",")) && len(rest) > 0 {
		second, rest = cutByte(rest, ' ')
	}
	f[accessAddress], f[accessUser] = bytes.TrimSuffix(first, []byte(",")), rest
	return len(rest) > 0
}

func (p *accessParser) splitRequest(b []byte) bool {
	f := &p.fields
	request, rest, ok := cutQuoted(b)
	if !ok {
		return false
	}
	method, url := cutByte(request, ' ')
	f[accessProtocol] = nil
	if i := bytes.LastIndexByte(url, ' '); i >= 0 {
		url, f[accessProtocol] = url[:i], url[i+1:]
	}
	path, _ := cutByte(url, '?')
	f[accessMethod], f[accessURL], f[accessPath], f[accessSection] = method, url, path, section(path)
	if p.last < accessStatus {
		return true
	}
	f[accessStatus], rest = cutByte(rest, ' ')
	f[accessBytes], rest = cutByte(rest, ' ')
	if p.last >= accessReferrer {
		f[accessReferrer], rest, _ = cutQuoted(rest)
		f[accessAgent], _, _ = cutQuoted(rest)
	}
	return len(f[accessStatus]) > 0
}

// section is a path's first directory: /blog/ of /blog/a, and / of /about.html.
func section(path []byte) []byte {
	if len(path) == 0 || path[0] != '/' {
		return path
	}
	return path[:bytes.IndexByte(path[1:], '/')+2]
}

func cutByte(b []byte, separator byte) (before, after []byte) {
	if i := bytes.IndexByte(b, separator); i >= 0 {
		return b[:i], b[i+1:]
	}
	return b, nil
}

// cutQuoted splits off a leading quoted string and the space after it.
func cutQuoted(b []byte) (inside, rest []byte, ok bool) {
	if len(b) == 0 || b[0] != '"' {
		return nil, nil, false
	}
	end := closingQuote(b)
	if end < 0 {
		return nil, nil, false
	}
	return b[1:end], b[min(end+2, len(b)):], true
}

// closingQuote finds the end of the string that b opens, where a backslash
// escapes the next byte. It returns -1 if there is none.
func closingQuote(b []byte) int {
	for i := 1; i < len(b); i++ {
		switch b[i] {
		case '"':
			return i
		case '\\':
			i++
		}
	}
	return -1
}
