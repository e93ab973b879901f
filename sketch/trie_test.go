package sketch

import (
	"bytes"
	"maps"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

func encodeTrie(trie *Trie) []byte {
	data, _ := trie.MarshalBinary()
	return data
}

func checkPrefix(t *testing.T, trie *Trie, words map[string]bool, prefix string) {
	t.Helper()
	var got, want []string
	for word := range words {
		if strings.HasPrefix(word, prefix) {
			want = append(want, word)
		}
	}
	slices.Sort(want)
	for word := range trie.WithPrefix([]byte(prefix)) {
		got = append(got, string(word))
	}
	if n := trie.Count([]byte(prefix)); !slices.Equal(got, want) || n != len(want) {
		t.Fatalf("prefix %q: counted %d and listed %q, want %q", prefix, n, got, want)
	}
	if got := trie.Contains([]byte(prefix)); got != words[prefix] {
		t.Fatalf("Contains(%q) = %v", prefix, got)
	}
}

// checkTrie checks the words, the size, and that history leaves no trace in the encoding.
func checkTrie(t *testing.T, trie *Trie, words map[string]bool) {
	t.Helper()
	var fresh, decoded Trie
	for _, word := range slices.Sorted(maps.Keys(words)) {
		fresh.Add([]byte(word))
	}
	data := encodeTrie(trie)
	if !bytes.Equal(data, encodeTrie(&fresh)) {
		t.Fatalf("encoding %q, want %q", data, encodeTrie(&fresh))
	}
	if err := decoded.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	clear(data)
	for _, trie := range []*Trie{trie, &decoded} {
		checkPrefix(t, trie, words, "")
		size := 0
		if trie.root != nil {
			for n := range trie.root.preorder {
				size += n.size()
			}
		}
		if trie.Size() != size {
			t.Fatalf("size %d, want %d", trie.Size(), size)
		}
	}
}

func changeTrie(t *testing.T, trie *Trie, words map[string]bool, word string, add bool) {
	t.Helper()
	had, buffer := words[word], []byte(word)
	change := trie.Delete
	delete(words, word)
	if add {
		change, words[word] = trie.Add, true
	}
	if changed := change(buffer); changed != (had != add) {
		t.Fatalf("%q, add %v, present %v: changed %v", word, add, had, changed)
	}
	clear(buffer)
}

func TestTrieMatchesModel(t *testing.T) {
	for seed := range 40 {
		r := seeded(seed)
		letters, longest := []int{1, 2, 3, 256}[seed%4], 1+r.IntN(8)
		draw := func() string {
			word := make([]byte, r.IntN(longest+1))
			for i := range word {
				word[i] = byte(r.IntN(letters) * 255)
			}
			return strings.Repeat("stem", seed%3) + string(word)
		}
		var trie Trie
		words := map[string]bool{}
		for range 300 {
			changeTrie(t, &trie, words, draw(), r.IntN(3) > 0)
			prefix := draw()
			checkPrefix(t, &trie, words, prefix[:r.IntN(len(prefix)+1)])
		}
		left := slices.Sorted(maps.Keys(words))
		for step, i := range r.Perm(len(left)) {
			if step%10 == 0 {
				checkTrie(t, &trie, words)
			}
			changeTrie(t, &trie, words, left[i], false)
		}
		if trie != (Trie{}) {
			t.Fatalf("seed %d: an emptied trie holds %+v", seed, trie)
		}
	}
}

func TestDeepTrieNeedsNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(256 << 10))
	const depth = 50_000
	data := slices.Concat([]byte("T\x01"), bytes.Repeat([]byte("\x03\x01a"), depth-1), []byte("\x01\x01a"))
	var trie Trie
	if err := trie.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	longer := bytes.Repeat([]byte("a"), depth+1)
	if !trie.Add(longer) || trie.Count(longer[:depth]) != 2 || !trie.Delete(longer) || !bytes.Equal(encodeTrie(&trie), data) {
		t.Fatal("adding and deleting the deepest word went wrong")
	}
	length := 0
	for word := range trie.WithPrefix(nil) {
		if length++; len(word) != length {
			t.Fatalf("word %d has length %d", length, len(word))
		}
		if length == depth-1 {
			break
		}
	}
	if length != depth-1 {
		t.Fatalf("listed %d words", length)
	}
}

func TestTrieFreesDeletedWords(t *testing.T) {
	var trie Trie
	long := bytes.Repeat([]byte("a"), 1<<20)
	trie.Add(long)
	trie.Add(append(long, 'b'))
	trie.Add([]byte("a"))
	if size := trie.Size(); size < len(long) || size > len(long)*9/8 {
		t.Errorf("one shared megabyte takes %d bytes", size)
	}
	trie.Delete(long)
	trie.Delete(append(long, 'b'))
	if trie.Size() > 100 {
		t.Errorf("one letter takes %d bytes", trie.Size())
	}
}

const trieVersion1 = "T\x01\x03\x00\x04\x02ca\x01\x01r\x01\x01t"

func TestBadTrieBytesAreRefused(t *testing.T) {
	var trie Trie
	if err := trie.UnmarshalBinary([]byte(trieVersion1)); err != nil {
		t.Fatal(err)
	}
	for data, cause := range map[string]string{
		"":                                 "no header",
		"H\x01":                            "no header",
		"T\x02":                            "version 2",
		"T\x01\x01":                        "cut short",
		"T\x01\x01\x02a":                   "label is cut short",
		"T\x01\x04\x00\x01\x01a":           "cut short",
		"T\x01\x81\x00\x00":                "shortest form",
		"T\x01\x82\x04\x00":                "257 children",
		"T\x01\x02\x01a\x01\x01b":          "neither",
		"T\x01\x03\x01a\x01\x00":           "no label",
		"T\x01\x04\x00\x01\x01a\x01\x02ab": "out of order",
		"T\x01\x01\x00\x00":                "follow",
	} {
		if err := trie.UnmarshalBinary([]byte(data)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: error %v, want %q", data, err, cause)
		}
	}
	checkTrie(t, &trie, map[string]bool{"": true, "car": true, "cat": true})
}

// FuzzTrie reads its input both as an encoding and as words to add or delete.
func FuzzTrie(f *testing.F) {
	f.Add([]byte(trieVersion1))
	f.Add([]byte("car,cat,,ca,cart,car,,cat"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var trie Trie
		words := map[string]bool{}
		if trie.UnmarshalBinary(data) == nil && !bytes.Equal(encodeTrie(&trie), data) {
			t.Fatalf("accepted a second encoding of %q", encodeTrie(&trie))
		}
		for word := range trie.WithPrefix(nil) {
			words[string(word)] = true
		}
		for word := range strings.SplitSeq(string(data), ",") {
			changeTrie(t, &trie, words, word, !words[word])
			checkPrefix(t, &trie, words, word[:len(word)/2])
		}
		checkTrie(t, &trie, words)
	})
}
