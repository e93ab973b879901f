package stamp

import "bytes"

// sameHour reads a value that differs from the last only in its minutes, seconds
// and fraction. In a log nearly every value does, and this is several times
// faster than scanning it.
func (p *Parser) sameHour(value []byte) (unix int64, ok bool) {
	last, at := p.last, len(p.last)-p.fromMinutes
	if p.fromMinutes == 0 || len(value) != len(last) || len(last) == 0 || !bytes.Equal(value[:at], last[:at]) {
		return 0, false
	}
	seconds, ok := secondsInHour(value[at:])
	before, wasOK := secondsInHour(last[at:])
	if at += len("MM:SS"); at < len(last) && last[at] == '.' && value[at] == '.' {
		for at++; at < len(last) && isDigit(last[at]) && isDigit(value[at]); {
			at++
		}
	}
	unix = p.lastUnix + seconds - before
	return unix, ok && wasOK && bytes.Equal(value[at:], last[at:]) && inRange(unix)
}

// secondsInHour reads the MM:SS that starts b.
func secondsInHour(b []byte) (int64, bool) {
	if len(b) < 5 || b[0]-'0' > 5 || !isDigit(b[1]) || b[2] != ':' || b[3]-'0' > 5 || !isDigit(b[4]) {
		return 0, false
	}
	return int64(b[0]-'0')*600 + int64(b[1]-'0')*60 + int64(b[3]-'0')*10 + int64(b[4]-'0'), true
}
