package store

import "sync/atomic"

// parted is an object too large to copy or rewrite whole at each snapshot. Its
// AppendBinary gives only a header, and the rest is stored as parts, of which
// an incremental layer holds those that changed.
type parted interface {
	Object
	// freeze returns an independent copy cheaply, and advances the version.
	freeze() parted
	versions() *partVersions
	// encodeParts passes emit each part that changed since a version, appended
	// to prefix. The bytes are reused for the next part.
	encodeParts(since uint64, prefix []byte, emit func([]byte) error) error
	// adopt takes the parts of old, an earlier state of the same key, if it fits.
	adopt(old Object) bool
	// partReader returns a function that applies each part in turn.
	partReader() func(part []byte) (done bool, err error)
	// settle finishes the object after its parts were read.
	settle()
}

type partVersions struct {
	version uint64
	saved   atomic.Uint64 // the version that is on disk, or 0
}

func (v *partVersions) versions() *partVersions { return v }

// The first byte of a part.
const (
	partEnd    = 0 // there are no more
	partBucket = 1 // gap, sketch
	partKeep   = 2 // gap, length: these buckets are as in the layer before
	partGrid   = 3 // width of the buckets that follow
	partPage   = 4 // offset, bytes
)
