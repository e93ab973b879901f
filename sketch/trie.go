package sketch

import (
	"bytes"
	"iter"
	"slices"
	"unsafe"
)

// Trie is an exact set of byte strings, held as a compressed (radix) trie, so
// that shared prefixes are stored once. The empty word is a word. No method
// recurses, so words may be of any length.
//
// The zero value is an empty trie. A Trie must not be copied once in use.
type Trie struct {
	root *trieNode
	size int
}

// A trieNode ends a word, or has two children or more, or both. A set of words
// therefore has only one tree.
type trieNode struct {
	label    []byte      // empty only at the root
	children []*trieNode // in order of their labels' first bytes
	words    int         // that end here or below
	final    bool        // a word ends here
}

func (n *trieNode) size() int {
	return int(unsafe.Sizeof(*n)) + cap(n.label) + cap(n.children)*int(unsafe.Sizeof(n))
}

// search returns where the child whose label starts with a byte is, or belongs.
func (n *trieNode) search(first byte) (i int, found bool) {
	for high := len(n.children); i < high; {
		middle := (i + high) >> 1
		switch b := n.children[middle].label[0]; {
		case b == first:
			return middle, true
		case b < first:
			i = middle + 1
		default:
			high = middle
		}
	}
	return i, false
}

// Size returns the bytes of heap the trie holds beyond the Trie itself, in
// constant time.
func (t *Trie) Size() int { return t.size }

// locate returns the node above all words with a prefix, or nil, and the part of
// its label that lies past the prefix.
func (t *Trie) locate(prefix []byte) (n *trieNode, past []byte) {
	for n = t.root; n != nil; {
		if bytes.HasPrefix(n.label, prefix) {
			return n, n.label[len(prefix):]
		}
		if !bytes.HasPrefix(prefix, n.label) {
			break
		}
		prefix = prefix[len(n.label):]
		i, found := n.search(prefix[0])
		if !found {
			break
		}
		n = n.children[i]
	}
	return nil, nil
}

// Contains reports whether a word is in the trie.
func (t *Trie) Contains(word []byte) bool {
	n, past := t.locate(word)
	return n != nil && n.final && len(past) == 0
}

// Count returns the number of words with a prefix, in time proportional to the
// prefix's length.
func (t *Trie) Count(prefix []byte) int {
	if n, _ := t.locate(prefix); n != nil {
		return n.words
	}
	return 0
}

// Add adds a copy of a word and reports whether it was new.
func (t *Trie) Add(word []byte) bool {
	if t.Contains(word) {
		return false
	}
	if t.root == nil {
		t.root = t.newLeaf(word)
		return true
	}
	for n := t.root; ; {
		shared := 0
		for shared < min(len(word), len(n.label)) && word[shared] == n.label[shared] {
			shared++
		}
		if shared < len(n.label) {
			t.split(n, shared)
		}
		n.words++
		if word = word[shared:]; len(word) == 0 {
			n.final = true
			return true
		}
		i, found := n.search(word[0])
		if !found {
			t.setChildren(n, slices.Insert(reserve(n.children, 1), i, t.newLeaf(word)))
			return true
		}
		n = n.children[i]
	}
}

func (t *Trie) newLeaf(label []byte) *trieNode {
	leaf := &trieNode{label: slices.Concat(label), words: 1, final: true}
	t.size += leaf.size()
	return leaf
}

func (t *Trie) setChildren(n *trieNode, children []*trieNode) {
	t.size -= n.size()
	n.children = children
	t.size += n.size()
}

// split moves all of a node but the start of its label to a new, only child.
// Both parts are copied, or a short label could keep a deleted long one alive.
func (t *Trie) split(n *trieNode, at int) {
	t.size -= n.size()
	child := &trieNode{label: slices.Concat(n.label[at:]), children: n.children, words: n.words, final: n.final}
	n.label, n.final = slices.Concat(n.label[:at]), false
	n.children = append(make([]*trieNode, 0, 2), child)
	t.size += n.size() + child.size()
}

// Delete removes a word and reports whether it was there.
func (t *Trie) Delete(word []byte) bool {
	if !t.Contains(word) {
		return false
	}
	if t.root.words == 1 {
		*t = Trie{}
		return true
	}
	n := t.root
	for {
		n.words--
		if word = word[len(n.label):]; len(word) == 0 {
			n.final = false
			break
		}
		i, _ := n.search(word[0])
		if child := n.children[i]; child.words > 1 {
			n = child
			continue
		}
		t.size -= n.children[i].size()
		children := slices.Delete(n.children, i, i+1)
		if len(children) <= cap(children)/2 {
			children = slices.Concat(children)
		}
		t.setChildren(n, children)
		break
	}
	if !n.final && len(n.children) == 1 {
		child := n.children[0]
		t.size -= n.size() + child.size()
		n.label, n.children, n.final = slices.Concat(n.label, child.label), child.children, child.final
		t.size += n.size()
	}
	return true
}

// WithPrefix yields the words with a prefix, in byte order. Each is borrowed: it
// must not be changed, and is valid until the next. The trie must not change
// during the iteration.
func (t *Trie) WithPrefix(prefix []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		top, past := t.locate(prefix)
		if top == nil {
			return
		}
		above := len(prefix) + len(past) - len(top.label)
		word := append(make([]byte, 0, above+64), prefix[:above]...)
		for n, offset := range top.preorder {
			word = append(word[:above+offset], n.label...)
			if n.final && !yield(slices.Clip(word)) {
				return
			}
		}
	}
}

// preorder yields a node and those below it, each with the total length of the
// labels from n down to its parent.
func (n *trieNode) preorder(yield func(node *trieNode, offset int) bool) {
	type siblings struct {
		nodes  []*trieNode
		offset int
	}
	stack := append(make([]siblings, 0, 16), siblings{[]*trieNode{n}, 0})
	for len(stack) > 0 {
		top := &stack[len(stack)-1]
		node, offset := top.nodes[0], top.offset
		if top.nodes = top.nodes[1:]; len(top.nodes) == 0 {
			stack = stack[:len(stack)-1]
		}
		if !yield(node, offset) {
			return
		}
		if len(node.children) > 0 {
			stack = append(stack, siblings{node.children, offset + len(node.label)})
		}
	}
}
