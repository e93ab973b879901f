package store

import (
	"unsafe"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/header"
	"github.com/sketchdb/sketchdb/internal/paged"
	"github.com/sketchdb/sketchdb/sketch"
)

// Paged is a key that holds a filter or a frequency sketch.
type Paged[T any, P header.Sketch[T]] struct {
	Sketch P
	partVersions
}

// The kinds of Paged key.
type (
	// Bloom holds a Bloom filter.
	Bloom = Paged[sketch.Bloom, *sketch.Bloom]
	// Cuckoo holds a cuckoo filter.
	Cuckoo = Paged[sketch.Cuckoo, *sketch.Cuckoo]
	// CountMin holds a Count-Min sketch.
	CountMin = Paged[sketch.CountMin, *sketch.CountMin]
	// TopK holds the heaviest items of a stream.
	TopK = Paged[sketch.TopK, *sketch.TopK]
)

// Type implements Object, with RedisBloom's names.
func (p *Paged[T, P]) Type() string {
	switch any(p).(type) {
	case *Bloom:
		return "MBbloom--"
	case *Cuckoo:
		return "MBbloomCF"
	case *CountMin:
		return "CMSk-TYPE"
	}
	return "TopK-TYPE"
}

// Size implements Object.
func (p *Paged[T, P]) Size() int { return int(unsafe.Sizeof(*p)) + p.Sketch.Size() }

// AppendBinary implements Object. It appends the header, not the pages.
func (p *Paged[T, P]) AppendBinary(b []byte) ([]byte, error) { return header.Append(b, p.Sketch), nil }

func decodePaged[T any, P header.Sketch[T]](b []byte) (Object, error) {
	p := &Paged[T, P]{Sketch: new(T)}
	return p, header.Unmarshal(p.Sketch, b)
}

func (p *Paged[T, P]) freeze() parted {
	frozen := &Paged[T, P]{Sketch: p.Sketch.Clone()}
	frozen.version = paged.Of(frozen.Sketch).Version()
	return frozen
}

func (p *Paged[T, P]) encodeParts(since uint64, prefix []byte, emit func([]byte) error) error {
	b := prefix
	for offset, page := range paged.Of(p.Sketch).Changes(since) {
		b = append(codec.AppendUint(append(b[:len(prefix)], partPage), offset), page...)
		if err := emit(b); err != nil {
			return err
		}
	}
	return emit(append(b[:len(prefix)], partEnd))
}

func (p *Paged[T, P]) adopt(object Object) bool {
	old, same := object.(*Paged[T, P])
	pages := paged.Of(p.Sketch)
	if !same || paged.Of(old.Sketch).Len() > pages.Len() {
		return false
	}
	length := pages.Len()
	*pages = *paged.Of(old.Sketch)
	pages.Grow(length - pages.Len())
	return true
}

func (p *Paged[T, P]) partReader() func([]byte) (bool, error) {
	pages := paged.Of(p.Sketch)
	return func(part []byte) (bool, error) {
		r := codec.NewReader(part)
		kind := r.Uint(partPage)
		if kind == partEnd {
			return true, r.Close()
		}
		offset, page := int(r.Uint(int64(pages.Len()))), r.Rest()
		if kind != partPage || r.Err() != nil || len(page) > pages.Len()-offset {
			return false, codec.ErrMalformed
		}
		pages.SetRange(offset, page)
		return false, nil
	}
}

func (p *Paged[T, P]) settle() {}
