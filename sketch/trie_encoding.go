package sketch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// A Trie is encoded as
//
//	0    'T'
//	1    version, 1
//	2..  nothing if it is empty, or else its nodes, each before its children:
//	     uvarint  children<<1 | 1 if a word ends here
//	     uvarint  the label's length
//	     the label
//
// Children are in byte order. Every set of words has one encoding, and no other
// is accepted.

const (
	trieMagic   = 'T'
	trieVersion = 1
)

// MarshalBinary returns the encoding of [Trie.AppendBinary].
func (t *Trie) MarshalBinary() ([]byte, error) { return t.AppendBinary(nil) }

// AppendBinary appends a versioned encoding of the trie to b. Tries of the same
// words give the same bytes. The error is always nil.
func (t *Trie) AppendBinary(b []byte) ([]byte, error) {
	b = append(b, trieMagic, trieVersion)
	if t.root == nil {
		return b, nil
	}
	for n := range t.root.preorder {
		shape := uint64(len(n.children)) << 1
		if n.final {
			shape |= 1
		}
		b = binary.AppendUvarint(b, shape)
		b = binary.AppendUvarint(b, uint64(len(n.label)))
		b = append(b, n.label...)
	}
	return b, nil
}

// UnmarshalBinary replaces the trie with a copy of the one encoded in data. It
// refuses anything AppendBinary could not have written, and then changes nothing.
func (t *Trie) UnmarshalBinary(data []byte) error {
	var decoded Trie
	if err := decoded.decode(data); err != nil {
		return fmt.Errorf("invalid trie encoding: %w", err)
	}
	*t = decoded
	return nil
}

func (t *Trie) decode(data []byte) error {
	switch {
	case len(data) < 2 || data[0] != trieMagic:
		return errors.New("no header")
	case data[1] != trieVersion:
		return fmt.Errorf("unknown version %d", data[1])
	case len(data) == 2:
		return nil
	}
	type unfinished struct {
		*trieNode
		missing int // children
	}
	var stack []unfinished
	for data = data[2:]; ; {
		n, children, rest, err := readTrieNode(data)
		if err != nil {
			return err
		}
		data, stack = rest, append(stack, unfinished{n, children})
		for stack[len(stack)-1].missing == 0 {
			n, stack = stack[len(stack)-1].trieNode, stack[:len(stack)-1]
			t.size += n.size()
			if len(stack) == 0 {
				if len(data) > 0 {
					return fmt.Errorf("%d bytes follow the last node", len(data))
				}
				t.root = n
				return nil
			}
			parent := &stack[len(stack)-1]
			if err := parent.adopt(n); err != nil {
				return err
			}
			parent.missing--
		}
	}
}

// adopt appends a child. Room grows as children arrive, so that a false number
// of them cannot claim memory.
func (n *trieNode) adopt(child *trieNode) error {
	if len(child.label) == 0 {
		return errors.New("a child has no label")
	}
	if last := len(n.children) - 1; last >= 0 && n.children[last].label[0] >= child.label[0] {
		return errors.New("children are out of order")
	}
	n.children = append(n.children, child)
	n.words += child.words
	return nil
}

func readTrieNode(data []byte) (n *trieNode, children int, rest []byte, err error) {
	var fields [2]uint64
	for i := range fields {
		value, width := binary.Uvarint(data)
		if width <= 0 {
			return nil, 0, nil, errors.New("a number is cut short or too large")
		}
		if width > 1 && data[width-1] == 0 {
			return nil, 0, nil, errors.New("a number is not in its shortest form")
		}
		fields[i], data = value, data[width:]
	}
	branches, final, length := fields[0]>>1, fields[0]&1, fields[1]
	switch {
	case branches > 256:
		return nil, 0, nil, fmt.Errorf("a node has %d children", branches)
	case branches < 2 && final == 0:
		return nil, 0, nil, errors.New("a node neither ends a word nor branches")
	case length > uint64(len(data)):
		return nil, 0, nil, errors.New("a label is cut short")
	}
	n = &trieNode{label: slices.Concat(data[:length]), words: int(final), final: final == 1}
	return n, int(branches), data[length:], nil
}
