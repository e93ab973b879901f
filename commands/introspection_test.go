package commands

import (
	"strings"
	"testing"
)

func TestEverySyntaxParsesAndFitsItsCommand(t *testing.T) {
	for _, c := range allCommands {
		list, err := parseSyntax(c.syntax)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
			continue
		}
		if c.summary == "" {
			t.Errorf("%s has no summary", c.name)
		}
		// Redis's arity is at times looser than the syntax, but never stricter.
		words := 1 + strings.Count(c.name, "|") + fewestWords(list)
		if c.name == "client|kill" {
			words++ // it needs any one of its optional arguments
		}
		if c.subcommands == nil && !c.accepts(words) {
			t.Errorf("%s has arity %d, but its shortest form has %d words", c.usage(), c.arity, words)
		}
		if searches := c.keySearches(); c.keys.counted != nil && (len(searches) == 0 || !searches[len(searches)-1].counted) {
			t.Errorf("%s counts its keys, but names no numkeys", c.usage())
		}
	}
}

func fewestWords(list []argument) (n int) {
	for _, a := range list {
		if a.optional {
			continue
		}
		n += min(len(a.token), 1)
		switch a.kind {
		case "value":
			n++
		case "block":
			n += fewestWords(a.parts)
		case "oneof":
			fewest := fewestWords(a.parts[:1])
			for i := range a.parts {
				fewest = min(fewest, fewestWords(a.parts[i:i+1]))
			}
			n += fewest
		}
	}
	return n
}

// outline writes a tree with ? for optional, + for multiple and ++ for a
// repeated token.
func outline(list []argument) string {
	var words []string
	for _, a := range list {
		text := a.name
		if a.parts != nil {
			text = a.kind + "(" + outline(a.parts) + ")"
		}
		if a.kind == "pure-token" {
			text = a.token
		} else if a.token != "" {
			text = a.token + ":" + text
		}
		words = append(words, text+strings.Join(namesOf([]named{{a.multiple, "+"}, {a.multipleToken, "+"}, {a.optional, "?"}}), ""))
	}
	return strings.Join(words, " ")
}

func TestParseSyntax(t *testing.T) {
	for syntax, want := range map[string]string{
		"key [key ...]":                          "key+",
		"key [element [element ...]]":            "key element+?",
		"key [arg ...]":                          "key arg+?",
		"key field value [field value ...]":      "key block(field value)+",
		"[NX | XX] [GET] [EX seconds | KEEPTTL]": "oneof(NX XX)? GET? oneof(EX:seconds KEEPTTL)?",
		"(LEFT | RIGHT) key":                     "oneof(LEFT RIGHT) key",
		"key (A | B) (C | D) [E]":                "key oneof(A B) oneof(C D) E?",
		"[UNION numkeys key [key ...]]":          "block(UNION:numkeys key+)?",
		"[ID id [id ...]]":                       "ID:id+?",
		"[GET pattern [GET pattern ...]]":        "GET:pattern++?",
		"[BY (A x | B)]":                         "BY:oneof(A:x B)?",
	} {
		if list, err := parseSyntax(syntax); err != nil || outline(list) != want {
			t.Errorf("%s = %s, %v; want %s", syntax, outline(list), err, want)
		}
	}
	for _, syntax := range []string{"[key", "key]", "(a | b]", "[]", "[a |]", "a | b", "key ...", "Key", "<key>"} {
		if list, err := parseSyntax(syntax); err == nil {
			t.Errorf("%s = %s, want an error", syntax, outline(list))
		}
	}
}
