// Package version says which build this is.
package version

import "runtime/debug"

const module = "github.com/gobgp-pce/gobgp-pce"

// String returns the module's version, which go build takes from the repository. It also works in a program that embeds the PCE.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
