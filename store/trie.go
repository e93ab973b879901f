package store

import "github.com/sketchdb/sketchdb/sketch"

// Trie is a key that holds words for prefix search.
type Trie struct{ sketch.Trie }

// Type implements Object.
func (*Trie) Type() string { return "trie" }

func decodeTrie(b []byte) (Object, error) {
	t := new(Trie)
	return t, t.UnmarshalBinary(b)
}
