//go:build !amd64 || purego

package registers

func histogram(regs []uint8, counts *[64]uint32) { histogramPortable(regs, counts) }
func weigh([]uint8, *[64]uint32) bool            { return false }
func maxBytes(dst, src []uint8)                  { maxBytesPortable(dst, src) }
func minByte(regs []uint8) uint8                 { return minBytePortable(regs) }
func indexAtLeast(regs []uint8, value uint8) int { return indexAtLeastPortable(regs, value) }
func pack(dst []byte, regs []uint8, base uint8)  { packPortable(dst, regs, base) }
func maxPacked(dst []uint8, sources []Packed)    { maxPackedPortable(dst, sources) }
func countPacked(nibbles []byte) (int, int)      { return countPackedPortable(nibbles) }
func prefetch([]byte)                            {}
