package gateway

import (
	"cmp"
	"runtime/debug"
)

// version is set for a release with -ldflags "-X mcgw.example/mcgw/gateway.version=...".
var version string

// Version returns the version of this build.
func Version() string {
	if build, ok := debug.ReadBuildInfo(); ok {
		return cmp.Or(version, build.Main.Version, "(devel)")
	}
	return cmp.Or(version, "(devel)")
}
