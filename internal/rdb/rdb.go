// Package rdb writes and reads the payloads of Redis's DUMP and RESTORE. It
// keeps no state, and trusts no payload.
//
// A payload is
//
//	type (1 byte) | body | RDB version (2) | CRC-64 of all that comes before (8)
//
// with both numbers little-endian. The body of a string is told by its first byte:
//
//	00nnnnnn           n bytes follow
//	01nnnnnn nnnnnnnn  likewise, big-endian
//	0x80, 0x81         likewise, after a big-endian length of 4 or 8 bytes
//	0xC0, 0xC1, 0xC2   a little-endian integer of 1, 2 or 4 bytes, read as decimal
//	0xC3               two lengths as above, compressed and plain, and LZF data
package rdb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc64"
	"math"
	"slices"
	"strconv"
)

// The types of payload that SketchDB reads.
const (
	TypeString = 0
	// TypeSketchDB is far from the numbers that Redis uses, so Redis refuses it.
	TypeSketchDB = 'S'
)

// MaxString is the length of the longest string.
const MaxString = 512 << 20

// FooterSize is the number of bytes that Seal appends.
const FooterSize = 10

const (
	version = 10 // Redis 7.0's

	length14  = 0x40
	length32  = 0x80
	length64  = 0x81
	integer8  = 0xC0
	integer16 = 0xC1
	integer32 = 0xC2
	packedLZF = 0xC3
)

// These have Redis's wording.
var (
	ErrChecksum = errors.New("DUMP payload version or checksum are wrong")
	ErrFormat   = errors.New("Bad data format")
)

var jones = crc64.MakeTable(0x95AC9329AC4BC9B5)

// checksum undoes the two inversions of Go's CRC-64, which Redis's lacks.
func checksum(b []byte) uint64 { return ^crc64.Update(math.MaxUint64, jones, b) }

// Seal appends the footer to a type and its body.
func Seal(b []byte) []byte {
	b = binary.LittleEndian.AppendUint16(b, version)
	return binary.LittleEndian.AppendUint64(b, checksum(b))
}

// Open checks a payload's footer. Any RDB version passes: strings are the same
// in all of them, and the other types of Redis are not read.
func Open(payload []byte) (valueType byte, body []byte, err error) {
	n := len(payload)
	if n < FooterSize || checksum(payload[:n-8]) != binary.LittleEndian.Uint64(payload[n-8:]) {
		return 0, nil, ErrChecksum
	}
	if n == FooterSize {
		return 0, nil, ErrFormat
	}
	return payload[0], payload[1 : n-FooterSize], nil
}

// TypeName names the Redis type that a payload holds, or returns "".
func TypeName(valueType byte) string {
	switch valueType {
	case 1, 10, 14, 18:
		return "list"
	case 2, 11, 20:
		return "set"
	case 3, 5, 12, 17:
		return "sorted set"
	case 4, 9, 13, 16, 22, 23, 24, 25:
		return "hash"
	case 6, 7:
		return "module value"
	case 15, 19, 21:
		return "stream"
	}
	return ""
}

// EncodeString returns the payload that Redis gives with rdbcompression off.
func EncodeString(s []byte) []byte {
	b := append(make([]byte, 0, 6+len(s)+FooterSize), TypeString)
	switch n, isInteger := asInteger(s); {
	case isInteger && n == int32(int8(n)):
		return Seal(append(b, integer8, byte(n)))
	case isInteger && n == int32(int16(n)):
		return Seal(binary.LittleEndian.AppendUint16(append(b, integer16), uint16(n)))
	case isInteger:
		return Seal(binary.LittleEndian.AppendUint32(append(b, integer32), uint32(n)))
	case len(s) < 1<<6:
		b = append(b, byte(len(s)))
	case len(s) < 1<<14:
		b = binary.BigEndian.AppendUint16(b, length14<<8|uint16(len(s)))
	default:
		b = binary.BigEndian.AppendUint32(append(b, length32), uint32(len(s)))
	}
	return Seal(append(b, s...))
}

// asInteger reports whether s is exactly how some 32-bit integer prints.
func asInteger(s []byte) (int32, bool) {
	if len(s) > len("-2147483648") {
		return 0, false
	}
	n, err := strconv.ParseInt(string(s), 10, 32)
	return int32(n), err == nil && strconv.FormatInt(n, 10) == string(s)
}

// DecodeString returns the string in a body, in memory of its own.
func DecodeString(body []byte) ([]byte, error) {
	if len(body) == 0 {
		return nil, ErrFormat
	}
	switch form, rest := body[0], body[1:]; {
	case form == integer8 && len(rest) == 1:
		return strconv.AppendInt(nil, int64(int8(rest[0])), 10), nil
	case form == integer16 && len(rest) == 2:
		return strconv.AppendInt(nil, int64(int16(binary.LittleEndian.Uint16(rest))), 10), nil
	case form == integer32 && len(rest) == 4:
		return strconv.AppendInt(nil, int64(int32(binary.LittleEndian.Uint32(rest))), 10), nil
	case form == packedLZF:
		return decodeCompressed(rest)
	}
	length, rest, ok := readLength(body)
	if !ok || length != uint64(len(rest)) {
		return nil, ErrFormat
	}
	return slices.Clone(rest), nil
}

func decodeCompressed(b []byte) ([]byte, error) {
	compressed, b, ok := readLength(b)
	plain, b, alsoOK := readLength(b)
	switch {
	case !ok || !alsoOK || compressed != uint64(len(b)) || plain == 0:
		return nil, ErrFormat
	case plain > MaxString:
		return nil, fmt.Errorf("%w: a string of %d bytes is over the limit of 512 MiB", ErrFormat, plain)
	}
	return decompress(b, int(plain))
}

func readLength(b []byte) (length uint64, rest []byte, ok bool) {
	switch {
	case len(b) >= 1 && b[0] < length14:
		return uint64(b[0]), b[1:], true
	case len(b) >= 2 && b[0] < length32:
		return uint64(binary.BigEndian.Uint16(b) &^ (length14 << 8)), b[2:], true
	case len(b) >= 5 && b[0] == length32:
		return uint64(binary.BigEndian.Uint32(b[1:])), b[5:], true
	case len(b) >= 9 && b[0] == length64:
		return binary.BigEndian.Uint64(b[1:]), b[9:], true
	}
	return 0, nil, false
}
