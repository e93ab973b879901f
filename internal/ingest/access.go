package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
)

// The columns of an access log, in the order in which a line yields them:
//
//	[host] address ident user [time] "method path protocol" status bytes ["referrer" "agent"]
const (
	accessAddress = iota
	accessTime
	accessHost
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
		"address", "time", "host", "user", "method", "url", "path", "section",
		"protocol", "status", "bytes", "referrer", "agent",
	}
	accessAliases = map[string]string{
		"ip": "address", "client": "address", "remoteaddr": "address", "timestamp": "time", "date": "time",
		"remoteuser": "user", "referer": "referrer", "useragent": "agent", "size": "bytes", "vhost": "host",
	}
	errNotAccess = errors.New("not a line of an access log")
)

type accessParser struct {
	choice
	last   int // the furthest column wanted
	fields [len(accessNames)][]byte
}

func planAccess(lines [][]byte, o Options) (plan, error) {
	cs := make(columns, len(accessNames))
	for i, name := range accessNames {
		cs[i].name = name
	}
	if fold(o.ID) == "host" { // Apache's own name for the client
		o.ID = "address"
	}
	o.ID = cmp.Or(accessAliases[fold(o.ID)], o.ID, "address")
	o.Time = cmp.Or(accessAliases[fold(o.Time)], o.Time)
	o.By = cmp.Or(accessAliases[fold(o.By)], o.By)
	ch, summary, err := cs.choose(o)
	if err == nil && ch.by == accessHost && slices.ContainsFunc(lines, isAccess) && !slices.ContainsFunc(lines, namesHost) {
		err = errors.New("--by host needs a log whose lines begin with the virtual host; the client is --by address")
	}
	return plan{summary: "access log" + summary, newParser: func() parser {
		return &accessParser{choice: ch, last: max(ch.id, ch.by, ch.time)}
	}}, err
}

func isAccess(line []byte) bool {
	p := accessParser{last: accessStatus}
	client, _, _ := bytes.Cut(line, []byte(" ["))
	return p.split(line) && len(p.fields[accessStatus]) == 3 && !bytes.ContainsAny(client, "\t\";")
}

func namesHost(line []byte) bool {
	var p accessParser
	return p.split(trim(line)) && len(p.fields[accessHost]) > 0
}

func (p *accessParser) parse(text []byte, r *row) (bool, error) {
	if text = trim(text); len(text) == 0 {
		return false, nil
	}
	if !p.split(text) {
		return false, errNotAccess
	}
	if r.id = p.fields[p.id]; string(r.id) == "-" {
		r.id = nil
	}
	if p.by != none {
		r.by = p.fields[p.by]
	}
	if p.time != none {
		r.time = p.fields[p.time]
	}
	return true, nil
}

// split fills the fields as far as p.last.
func (p *accessParser) split(line []byte) bool {
	open := bytes.IndexByte(line, '[')
	// Brackets also stand round IPv6 addresses, and syslog's process numbers.
	for open < 6 || line[open-1] != ' ' || line[open-2] != '-' && !opensTime(line[open:]) {
		next := bytes.IndexByte(line[open+1:], '[')
		if next < 0 {
			return false
		}
		open += 1 + next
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

func opensTime(b []byte) bool {
	_, after := cutByte(b[:min(len(b), 64)], ']')
	return bytes.HasPrefix(after, []byte(` "`))
}

func (p *accessParser) splitClient(b []byte) bool {
	f := &p.fields
	var before []byte
	if n := len(b) - len(" - -"); n > 0 && string(b[n:]) == " - -" {
		before, f[accessUser] = b[:n], b[n+3:]
		if bytes.IndexByte(before, ' ') < 0 {
			f[accessHost], f[accessAddress] = nil, before
			return true
		}
	} else if i := bytes.Index(b, []byte(" - ")); i >= 0 {
		before, f[accessUser] = b[:i], b[i+3:]
	} else {
		before, f[accessUser] = cutLastWord(b)
		before, _ = cutLastWord(before)
	}
	// Read from the right, past whatever syslog or a container put in front. A
	// logged X-Forwarded-For is "client, proxy, proxy".
	before, address := cutLastWord(before)
	for bytes.HasSuffix(before, []byte(",")) {
		before, address = cutLastWord(before[:len(before)-1])
	}
	_, host := cutLastWord(before)
	if i := bytes.LastIndexByte(host, ':'); i >= 0 && host[len(host)-1] != ']' {
		host = host[:i]
	}
	f[accessHost], f[accessAddress] = host, address
	return len(address) > 0
}

func cutLastWord(b []byte) (before, word []byte) {
	i := bytes.LastIndexByte(b, ' ')
	return b[:max(i, 0)], b[i+1:]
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
