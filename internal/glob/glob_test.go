package glob

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern string
		yes, no []string
	}{
		{"", []string{""}, []string{"a"}},
		{"*", []string{"", "a/b", "\x00"}, nil},
		{"**", []string{"a"}, []string{""}},
		{"h?llo", []string{"hello", "h\xffllo"}, []string{"hllo", "héllo", "Hello"}},
		{"a*b*", []string{"ab", "axxbxx"}, []string{"a", "ba"}},
		{"*ab", []string{"aab", "abab"}, []string{"aba"}},
		{"[ae]", []string{"a", "e"}, []string{"b", "ae", ""}},
		{"[^e]", []string{"a", "^"}, []string{"e"}},
		{"[!e]", []string{"!", "e"}, []string{"a"}},
		{"[c-a]", []string{"a", "b", "c"}, []string{"-", "d"}},
		{"[a-]", []string{"]", "_", "a"}, []string{"-"}},
		{"[a-\xff]", []string{"\xff", "0", "a"}, []string{"b", "\x80"}},
		{`[\]]`, []string{"]"}, []string{`\`}},
		{"[]", nil, []string{"]", "[]"}},
		{"[^]", []string{"a"}, []string{"ab"}},
		{"[", nil, []string{"["}},
		{"x[ab", []string{"xa", "xb"}, []string{"x[ab"}},
		{"[a*", []string{"a", "*"}, []string{"ab"}},
		{`\*\a`, []string{"*a"}, []string{"xa"}},
		{`a\`, []string{`a\`}, []string{"a"}},
		// A matcher that backtracks over every star would never finish this.
		{strings.Repeat("a*", 200) + "b", []string{strings.Repeat("a", 999) + "b"}, []string{strings.Repeat("a", 999)}},
	} {
		for _, s := range c.yes {
			if !Match(c.pattern, s) {
				t.Errorf("%.20q does not match %.20q", c.pattern, s)
			}
		}
		for _, s := range c.no {
			if Match(c.pattern, s) {
				t.Errorf("%.20q matches %.20q", c.pattern, s)
			}
		}
	}
}
