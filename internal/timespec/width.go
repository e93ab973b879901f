package timespec

import "fmt"

// ParseWidth reads a duration that has one length wherever it falls, in
// seconds. A day is 24 hours.
func ParseWidth(b []byte) (int64, error) {
	d, err := ParseDuration(b)
	if err != nil {
		return 0, err
	}
	seconds, fixed := d.Fixed()
	if !fixed {
		return 0, fmt.Errorf("duration %.64q has no fixed length; use days in place of months and years", b)
	}
	if seconds > MaxUnix {
		return 0, fmt.Errorf("duration %.64q is longer than all time from 1970 to 9999", b)
	}
	return seconds, nil
}

// Format writes a number of seconds as ParseWidth reads it.
func Format(seconds int64) string {
	return Duration{Days: seconds / 86400, Seconds: seconds % 86400}.String()
}
