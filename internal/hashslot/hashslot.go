// Package hashslot maps keys to the hash slots of the Redis Cluster protocol.
package hashslot

import (
	"bytes"
	"strconv"
	"sync"
)

// Count is the number of hash slots, as in Redis Cluster.
const Count = 16384

// crcTable is for CRC-16/XMODEM: polynomial 0x1021, starting from zero.
var crcTable = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x1021
		}
		table[i] = crc
	}
	return table
}()

// Of returns the slot of a key. If the key has a hash tag, text between its
// first { and the next }, only that counts.
func Of(key []byte) int {
	if _, rest, opens := bytes.Cut(key, []byte("{")); opens {
		if end := bytes.IndexByte(rest, '}'); end > 0 {
			key = rest[:end]
		}
	}
	var crc uint16
	for _, c := range key {
		crc = crc<<8 ^ crcTable[byte(crc>>8)^c]
	}
	return int(crc % Count)
}

// Tag returns a hash tag, with its braces, that puts a name in the slot of a key.
func Tag(key string) string { return tags()[Of([]byte(key))] }

var tags = sync.OnceValue(func() []string {
	bySlot := make([]string, Count)
	for n, missing := 0, Count; missing > 0; n++ {
		number := strconv.Itoa(n)
		if slot := Of([]byte(number)); bySlot[slot] == "" {
			bySlot[slot], missing = "{"+number+"}", missing-1
		}
	}
	return bySlot
})
