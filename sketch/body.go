package sketch

import (
	"github.com/sketchdb/sketchdb/internal/header"
	"github.com/sketchdb/sketchdb/internal/paged"
)

// body is the bulk of a filter or a frequency sketch: pages that a clone shares
// until they are written.
type body = paged.Body

// headed is a sketch with a body. The rest of it is its header.
type headed interface {
	appendHeader(b []byte) []byte
	unmarshalHeader(b []byte) error
}

var _ = []headed{(*Bloom)(nil), (*Cuckoo)(nil), (*CountMin)(nil), (*TopK)(nil)}

func init() {
	header.Append = func(b []byte, s paged.Holder) []byte { return s.(headed).appendHeader(b) }
	header.Unmarshal = func(s paged.Holder, b []byte) error { return s.(headed).unmarshalHeader(b) }
}
