package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

func keysOfLimits(l *plugin.Limits) map[string]*uint32 {
	return map[string]*uint32{
		"sessions": &l.Sessions, "handshakes": &l.Handshakes, "lsps": &l.LSPs, "requests": &l.Requests,
		"records": &l.Records, "bmp-message-kib": &l.BMPMessageKiB, "api-message-mib": &l.APIMessageMiB,
	}
}

func limitFields(l *plugin.Limits) yamlfile.Fields {
	fields := yamlfile.Fields{}
	for key, value := range keysOfLimits(l) {
		fields[key] = yamlfile.Number(value, 1)
	}
	return fields
}

// Limits are those that a command line gives: the daemon's, and those of the files that any command reads.
type Limits struct {
	Daemon     plugin.Limits
	YAML       yamlfile.Limits
	CaptureMiB uint32
	DemandsMiB uint32
}

// DefaultLimits leaves the daemon's to the plugin.
func DefaultLimits() Limits {
	return Limits{YAML: yamlfile.DefaultLimits, CaptureMiB: 4096, DemandsMiB: 128}
}

// Set reads KEY=N, or several with commas between.
func (l *Limits) Set(text string) error {
	keys := keysOfLimits(&l.Daemon)
	maps.Copy(keys, map[string]*uint32{"file-mib": &l.YAML.MiB, "yaml-depth": &l.YAML.Depth, "yaml-values": &l.YAML.Values, "capture-mib": &l.CaptureMiB, "demands-mib": &l.DemandsMiB})
	for item := range strings.SplitSeq(strings.ToLower(text), ",") {
		key, digits, _ := strings.Cut(item, "=")
		number, err := strconv.ParseUint(digits, 10, 31)
		if keys[key] == nil || err != nil || number == 0 {
			return fmt.Errorf("%q is not KEY=N, with N from 1 and one of the keys %s", item, strings.Join(slices.Sorted(maps.Keys(keys)), ", "))
		}
		*keys[key] = uint32(number)
	}
	return nil
}

// Override lets those of the daemon that were given take the place of a file's.
func (l *Limits) Override(into *plugin.Limits) {
	for key, value := range keysOfLimits(&l.Daemon) {
		if *value != 0 {
			*keysOfLimits(into)[key] = *value
		}
	}
}
