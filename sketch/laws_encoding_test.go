package sketch

import (
	"bytes"
	"slices"
	"testing"
)

// samples returns encodings in each form, from empty to saturated.
func (l laws[T, S]) samples() (all [][]byte) {
	for _, shape := range [][2]int{{6, 0}, {6, 3}, {6, 30}, {4, 500}} {
		p, n := shape[0], shape[1]
		all = append(all, lawBytes(l.of(p, drawHashes(seeded(n), p, n)...)))
	}
	saturated := l.of(MinPrecision)
	for index := range uint64(1 << MinPrecision) {
		saturated.AddHash(index)
	}
	return append(all, lawBytes(saturated))
}

// decoding holds a refusal to change nothing, and whatever is accepted to be a
// sound sketch of which data is the one encoding.
func (l laws[T, S]) decoding(t *testing.T, data []byte) (accepted bool) {
	s, input := l.of(5, 1, 2), slices.Clone(data)
	before := lawBytes(s)
	if s.UnmarshalBinary(input) != nil {
		if !bytes.Equal(lawBytes(s), before) {
			t.Fatalf("%s: refusing %x changed the sketch", l.name, data)
		}
		return false
	}
	clear(input)
	if changed, err := s.Merge(s.Clone()); changed || err != nil || !bytes.Equal(lawBytes(s), data) {
		t.Fatalf("%s: %x was accepted but is not canonical", l.name, data)
	}
	if count, low, high := lawBounds(s); count != s.Count() || low > count || high < count {
		t.Fatalf("%s: %x counts %d in [%d, %d]", l.name, data, count, low, high)
	}
	for _, hash := range drawHashes(seeded(1), MinPrecision, 4) {
		s.AddHash(hash)
	}
	if err := S(new(T)).UnmarshalBinary(lawBytes(s)); err != nil {
		t.Fatalf("%s: %x is unsound once added to: %v", l.name, data, err)
	}
	return true
}

func (l laws[T, S]) badBytes(t *testing.T) {
	for _, data := range l.samples() {
		if !l.decoding(t, data) {
			t.Fatalf("%x was refused", data)
		}
		for n := range data {
			if l.decoding(t, data[:n]) {
				t.Fatalf("%d bytes of %x were accepted", n, data)
			}
		}
		if l.decoding(t, append(data, 0)) {
			t.Fatalf("a byte after %x was accepted", data)
		}
		for bit := range 8 * len(data) {
			data[bit/8] ^= 1 << (bit % 8)
			if l.decoding(t, data) && bit < 16 {
				t.Fatalf("%x was accepted with another magic or version", data)
			}
			data[bit/8] ^= 1 << (bit % 8)
		}
	}
}

// lawDecoders gives data to every decoder, and returns the types that accept it.
func lawDecoders(t *testing.T, data []byte) (types []string) {
	tried := map[string]bool{}
	for _, suite := range lawSuites {
		if !tried[suite.typeName] && suite.decoding(t, data) {
			types = append(types, suite.typeName)
		}
		tried[suite.typeName] = true
	}
	if trie := new(Trie); trie.UnmarshalBinary(data) == nil {
		if !bytes.Equal(lawBytes(trie), data) {
			t.Fatalf("Trie: %x was accepted but is not canonical", data)
		}
		types = append(types, "Trie")
	}
	return types
}

func lawSamples() [][]byte {
	trie := new(Trie)
	trie.Add([]byte("word"))
	trie.Add([]byte("work"))
	all := [][]byte{lawBytes(trie)}
	for _, suite := range lawSuites {
		all = append(all, suite.samples()...)
	}
	return all
}

func TestLawsOneTypeAcceptsAnEncoding(t *testing.T) {
	for _, data := range lawSamples() {
		if types := lawDecoders(t, data); len(types) != 1 {
			t.Errorf("%x is accepted by %v", data, types)
		}
	}
}

func FuzzUnmarshalBinary(f *testing.F) {
	for _, data := range lawSamples() {
		f.Add(data)
	}
	for _, s := range everyForm(f, 7) {
		f.Add(encode(s))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if types := lawDecoders(t, data); len(types) > 1 {
			t.Errorf("%x is accepted by %v", data, types)
		}
	})
}
