package commands

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// argument is a node of a command's syntax, in the terms of COMMAND DOCS.
type argument struct {
	name     string
	kind     string // "value", "pure-token", "oneof" or "block"
	token    string // the keyword that comes first
	optional bool
	multiple bool
	// multipleToken says that the token is repeated with each value.
	multipleToken bool
	parts         []argument // of a oneof or a block
}

var (
	syntaxWord  = regexp.MustCompile(`[][()|]|[^][()|\s]+`)
	syntaxToken = regexp.MustCompile(`^[A-Z][A-Z0-9_-]*$`)
	syntaxName  = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
)

// parseSyntax reads a command's syntax:
//
//	WORD         a keyword
//	word         a value
//	[a]          optional
//	(a | b)      one of them; [a | b] is at most one
//	a [a ...]    one or more; a may be several words
func parseSyntax(syntax string) ([]argument, error) {
	p := syntaxParser{words: syntaxWord.FindAllString(syntax, -1)}
	list, err := p.sequence()
	if err == nil && len(p.words) > 0 {
		err = fmt.Errorf("unexpected %q", p.words[0])
	}
	if err != nil {
		return nil, fmt.Errorf("syntax %q: %w", syntax, err)
	}
	return attachTokens(list), nil
}

type syntaxParser struct{ words []string }

func (p *syntaxParser) take(word string) bool {
	found := len(p.words) > 0 && p.words[0] == word
	if found {
		p.words = p.words[1:]
	}
	return found
}

// sequence reads up to the first word that cannot start an argument.
func (p *syntaxParser) sequence() (list []argument, err error) {
	for len(p.words) > 0 && err == nil {
		switch word := p.words[0]; {
		case p.take("["):
			list, err = p.group(list, "]")
		case p.take("("):
			list, err = p.group(list, ")")
		case syntaxToken.MatchString(word) && p.take(word):
			list = append(list, argument{name: strings.ToLower(word), kind: "pure-token", token: word})
		case syntaxName.MatchString(word) && p.take(word):
			list = append(list, argument{name: word, kind: "value"})
		default:
			return list, nil
		}
	}
	return list, err
}

// group reads the rest of a bracket and adds it to list.
func (p *syntaxParser) group(list []argument, closer string) ([]argument, error) {
	var choices []argument
	var last []argument
	for more := true; more; more = p.take("|") {
		var err error
		if last, err = p.sequence(); err != nil {
			return nil, err
		} else if len(last) == 0 {
			return nil, fmt.Errorf("an argument is missing before %q", p.words)
		}
		choices = append(choices, joinArguments("block", attachTokens(last)))
	}
	repeats := p.take("...")
	if !p.take(closer) {
		return nil, fmt.Errorf("%q is missing before %q", closer, p.words)
	}
	a := joinArguments("oneof", choices)
	a.optional = a.optional || closer == "]"
	if repeats {
		a.multiple, a.multipleToken = true, a.token != ""
		if start := len(list) - len(last); start >= 0 && reflect.DeepEqual(list[start:], last) {
			list, a.optional = list[:start], false
		}
	}
	return append(list, a), nil
}

func joinArguments(kind string, parts []argument) argument {
	if len(parts) == 1 {
		return parts[0]
	}
	names := make([]string, len(parts))
	for i, part := range parts {
		names[i] = part.name
	}
	return argument{name: strings.Join(names, "_"), kind: kind, parts: parts}
}

// attachTokens makes one argument of a required keyword and what must follow it.
func attachTokens(list []argument) []argument {
	list = slices.Clone(list)
	for i := 0; i+1 < len(list); i++ {
		if a, next := list[i], &list[i+1]; a.kind == "pure-token" && !a.optional && !a.multiple && !next.optional && next.token == "" {
			next.token = a.token
			list = slices.Delete(list, i, i+1)
		}
	}
	return list
}

// arguments is the command's syntax as a tree. A test holds that every syntax
// parses, so the error is not for clients.
func (c *command) arguments() []argument {
	list, _ := parseSyntax(c.syntax)
	return list
}
