// Package sketch summarises streams in little memory.
//
// # Counting distinct elements
//
// Every counter has the same methods: Add, AddHash, Covers, Merge, Clone, Size,
// Count, and those of [encoding.BinaryAppender], [encoding.BinaryMarshaler] and
// [encoding.BinaryUnmarshaler]. Bounds gives a 95% interval.
// Precision p, from [MinPrecision] to [MaxPrecision], gives
// m = 2^p registers, and each step up doubles the memory.
//
//	           standard error   encoded bits a register
//	HLLPP      1.04/√m          about 4
//	ExaLogLog  0.36/√m          28
//	HLL        1.04/√m          5
//	LogLog     1.30/√m          5
//	PCSA       0.78/√m          32
//	Linear     as asked for     sized by capacity
//
// Start with [HLLPP], the HyperLogLog++: its zero value is ready to use, it is
// near exact while small, and once dense it counts as Redis does. [ExaLogLog] has
// the error of Redis's 12 KB in 7 KB. [Linear] suits a count with a known, modest
// ceiling. [HLL], [LogLog] and [PCSA] are the classic algorithms, for study and
// comparison. All of them take less memory while they hold few elements.
//
// Merging is exact: sketches of the parts of a stream merge into the sketch of the
// whole, and encode to the same bytes, in any order. Sketches merge if they have
// the same type and [Hash], at the lower of their precisions. Two of type Linear
// must have the same size.
//
// # Windows, unions and overlap
//
// [Sliding] keeps the time of what it sees, and gives the HLLPP of any window that
// ends now. [Union] counts or combines many HLLPP sketches at once, in memory that
// it reuses. [Compare] estimates how many elements two of them share.
//
// # Membership and frequency
//
// Bloom and Cuckoo say whether an item may have been added, and Cuckoo can
// delete one. CountMin estimates how often an item came, and TopK lists those
// that came most.
//
// # Exact sets
//
// [Trie] holds byte strings exactly, stores shared prefixes once, and lists or
// counts words by prefix.
//
// # Encodings
//
// Each encoding names its type and version. A decoder refuses other types' bytes,
// and a wrong length or shape, and then changes nothing. There is no checksum: a
// damaged register or counter can still decode.
//
// # Concurrency
//
// The package takes no locks, does no I/O and keeps no slice it is given. A
// method that changes a sketch needs it to itself, and so does Clone of a Bloom,
// Cuckoo, CountMin or TopK, whose copies share memory until it is written. Every
// other method, and being the source of a merge, only reads, so any number of
// goroutines may share a sketch that nobody changes. A Union belongs to one
// goroutine at a time.
package sketch
