package timespec

import (
	"archive/zip"
	"go/build"
	"path/filepath"
	"strings"
	"testing"
)

func TestParseZone(t *testing.T) {
	for name, want := range map[string]int64{
		"Z": 0, "utc": 0, "-00:00": 0, "+7": 7 * hour, "+07": 7 * hour, "+07:00": 7 * hour, "UTC+7": 7 * hour,
		"-0530": -330 * minute, "+5:45": 345 * minute, "+18": 18 * hour,
		"ASIA/jakarta": 7 * hour, "etc/gmt+7": -7 * hour,
	} {
		if got := offsetAt(testNow/1000, mustZone(t, name)); got != want {
			t.Errorf("%s is %d seconds ahead, want %d", name, got, want)
		}
	}
	for _, name := range []string{"", "Local", "localtime", "posixrules", "right/UTC", "posix/Asia/Tokyo", "zone.tab",
		"/UTC", "Asia/../UTC", "Asia//Tokyo", "Asia", "America/Indiana", "Asia/Atlantis", "Asia/Tokyo\n", "PST",
		"7", "+", "+19", "+18:01", "+07:60", "+07:0", "+007:00", "+07000", "UTC+", strings.Repeat("a", 100)} {
		if zone, err := ParseZone([]byte(name)); err == nil {
			t.Errorf("%q was read as %v", name, zone)
		}
	}
}

// A zone that a later Go adds may need a word in irregularWords.
func TestEveryZoneLoadsInAnyCase(t *testing.T) {
	database, err := zip.OpenReader(filepath.Join(build.Default.GOROOT, "lib", "time", "zoneinfo.zip"))
	if err != nil {
		t.Skipf("this Go has no list of zones: %v", err)
	}
	defer database.Close()
	for _, file := range database.File {
		if _, isOffset := parseOffset([]byte(file.Name)); isOffset || file.Name == "Factory" {
			continue
		}
		if zone, err := ParseZone([]byte(strings.ToUpper(file.Name))); err != nil || zone.String() != file.Name {
			t.Errorf("%s loads as %v, %v", file.Name, zone, err)
		}
	}
}
