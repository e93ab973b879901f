package rdb

import (
	"bytes"
	"errors"
	"runtime"
	"strings"
	"testing"
)

func TestChecksumIsJones(t *testing.T) {
	if got := checksum([]byte("123456789")); got != 0xe9c6d914c4b8d9ca {
		t.Errorf("check value = %#x", got)
	}
}

var goodBodies = map[string]string{
	"\x00":                                   "",
	"\x40\x02hi":                             "hi",
	"\x80\x00\x00\x00\x02hi":                 "hi",
	"\x81\x00\x00\x00\x00\x00\x00\x00\x02hi": "hi",
	"\xc0\x80":                               "-128",
	"\xc1\x00\x80":                           "-32768",
	"\xc2\xff\xff\xff\x7f":                   "2147483647",
	"\xc3\x05\x07\x01ab\x60\x01":             "abababa",
	"\xc3\x05\x41\x09\x00a\xe0\xff\x00":      strings.Repeat("a", 265),
}

var badBodies = []string{
	"", "\x02h", "\x01hi", "\x40", "\x82", "\xc0", "\xc1\x00", "\xc4\x00", "\xc3",
	"\x80\x1f\xff\xff\xffhi",
	"\x81\xff\xff\xff\xff\xff\xff\xff\xffhi",
	"\xc3\x02\x80\x1f\xff\xff\xff\x00a", // claims 512 MiB
	"\xc3\x02\x80\xff\xff\xff\xff\x00a",
	"\xc3\x02\x03\x20\x00",       // repeats from before the start
	"\xc3\x02\x02\x01a",          // a literal cut short
	"\xc3\x04\x0a\x00a\xe0\x00",  // a repeat cut short
	"\xc3\x05\x06\x01ab\x60\x01", // yields more than it claims
}

func TestDecodeString(t *testing.T) {
	for body, want := range goodBodies {
		if got, err := DecodeString([]byte(body)); err != nil || string(got) != want {
			t.Errorf("%q = %q, %v; want %q", body, got, err, want)
		}
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, body := range badBodies {
		if got, err := DecodeString([]byte(body)); !errors.Is(err, ErrFormat) {
			t.Errorf("%q = %.40q, %v", body, got, err)
		}
	}
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; taken > 1<<20 {
		t.Errorf("refusing took %d bytes", taken)
	}
}

func FuzzString(f *testing.F) {
	for body, s := range goodBodies {
		f.Add([]byte(body))
		f.Add([]byte(s))
	}
	for _, body := range badBodies {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if s, err := DecodeString(b); err == nil && len(s) > 88*len(b) {
			t.Fatalf("%d bytes gave %d", len(b), len(s))
		}
		_, _, _ = Open(b)
		valueType, body, err := Open(EncodeString(b))
		if err != nil || valueType != TypeString {
			t.Fatalf("type %d, %v", valueType, err)
		}
		if s, err := DecodeString(body); err != nil || !bytes.Equal(s, b) {
			t.Fatalf("came back as %q, %v", s, err)
		}
	})
}
