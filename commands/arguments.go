package commands

import (
	"errors"
	"math"

	"github.com/sketchdb/sketchdb/store"
)

func lower(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + 'a' - 'A'
	}
	return c
}

// is reports whether arg is word, which is in lower case, in any letter case.
func is(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, c := range arg {
		if lower(c) != word[i] {
			return false
		}
	}
	return true
}

// parseInt accepts what Redis does: no plus sign, spaces or leading zeros.
func parseInt(arg []byte) (int64, error) {
	digits, limit := arg, uint64(math.MaxInt64)
	if len(arg) > 1 && arg[0] == '-' {
		digits, limit = arg[1:], limit+1
	}
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(arg) > 1 {
		return 0, errNotInteger
	}
	var n uint64
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, errNotInteger
		}
		n = n*10 + uint64(c-'0')
	}
	if n > limit {
		return 0, errNotInteger
	}
	if len(digits) < len(arg) {
		n = -n
	}
	return int64(n), nil
}

// parseDB reads the number of a database.
func parseDB(arg []byte) (int, error) {
	n, err := parseInt(arg)
	switch {
	case err != nil:
		return 0, err
	case n < math.MinInt32 || n > math.MaxInt32:
		return 0, errors.New("value is out of range, value must between -2147483648 and 2147483647")
	case n < 0 || n >= store.Databases:
		return 0, errDBRange
	}
	return int(n), nil
}

// countedKeys reads `numkeys key ...` from the front of args.
func countedKeys(args [][]byte) ([][]byte, error) {
	if len(args) == 0 {
		return nil, errors.New("numkeys is missing")
	}
	n, err := parseInt(args[0])
	switch {
	case err != nil || n <= 0:
		return nil, errors.New("numkeys should be greater than 0")
	case n >= int64(len(args)):
		return nil, errors.New("Number of keys can't be greater than number of args")
	}
	return args[1 : 1+n], nil
}

func toStrings(args [][]byte) []string {
	list := make([]string, len(args))
	for i, arg := range args {
		list[i] = string(arg)
	}
	return list
}
