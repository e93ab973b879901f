// Package version names this build.
package version

import (
	"runtime/debug"
	"strings"
)

// Redis is the version whose behaviour the server follows. Clients read it to
// choose which commands to send.
const Redis = "7.0.15"

// release is the version of a build that the Go toolchain did not stamp.
// scripts/release sets it.
var release = "0.1.0"

// Own returns SketchDB's version.
func Own() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") && !strings.HasPrefix(info.Main.Version, "v0.0.0") {
		return info.Main.Version[1:]
	}
	return release
}
