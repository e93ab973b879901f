package sketch

import (
	"cmp"
	"container/heap"
	"slices"
	"strings"
)

// TopKItem is an item that a [TopK] lists, with its estimated count.
type TopKItem struct {
	Item  string
	Count uint32
}

// topKCompare puts the heavier first. As no two items are equal, the layout of
// the heap decides nothing and need not be stored.
func topKCompare(a, b TopKItem) int {
	if a.Count != b.Count {
		return cmp.Compare(b.Count, a.Count)
	}
	return strings.Compare(a.Item, b.Item)
}

// topKEntrySize allows for an entry and its places in the heap and the map.
const topKEntrySize = 96

type topKEntry struct {
	TopKItem
	at int // in the heap
}

// topKList finds an item in constant time and keeps the lightest at hand.
type topKList struct {
	heap   topKHeap
	byItem map[string]*topKEntry
	text   int // the bytes of all items
}

func (l *topKList) insert(item TopKItem) {
	if l.byItem == nil {
		l.byItem = map[string]*topKEntry{}
	}
	e := &topKEntry{TopKItem: item}
	l.byItem[item.Item] = e
	l.text += len(item.Item)
	heap.Push(&l.heap, e)
}

func (l *topKList) raise(e *topKEntry, count uint32) {
	e.Count = count
	heap.Fix(&l.heap, e.at)
}

func (l *topKList) replaceLightest(item TopKItem) (expelled string) {
	e := heap.Pop(&l.heap).(*topKEntry)
	expelled = e.Item
	delete(l.byItem, expelled)
	l.text += len(item.Item) - len(expelled)
	e.TopKItem, l.byItem[item.Item] = item, e
	heap.Push(&l.heap, e)
	return expelled
}

func (l *topKList) clone() (clone topKList) {
	for _, e := range l.heap {
		clone.insert(e.TopKItem)
	}
	return clone
}

func (l *topKList) sorted() []TopKItem {
	items := make([]TopKItem, len(l.heap))
	for i, e := range l.heap {
		items[i] = e.TopKItem
	}
	slices.SortFunc(items, topKCompare)
	return items
}

// topKHeap is a heap.Interface with the lightest entry first.
type topKHeap []*topKEntry

func (h *topKHeap) Len() int { return len(*h) }

func (h *topKHeap) Less(i, j int) bool { return topKCompare((*h)[i].TopKItem, (*h)[j].TopKItem) > 0 }

func (h *topKHeap) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].at, s[j].at = i, j
}

func (h *topKHeap) Push(x any) {
	e := x.(*topKEntry)
	e.at, *h = len(*h), append(*h, e)
}

func (h *topKHeap) Pop() any {
	e := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return e
}
