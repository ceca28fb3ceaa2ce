package store

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// A format is that of the records, in both stores. A store has the first until something is written that only
// the second can hold. So far an older version can share it or take it over, and from then on says why it cannot.
type format string

const (
	firstFormat format = "1"
	// secondFormat adds drains, and keys to policies and removals.
	secondFormat format = "2"
)

func (f format) check() error {
	const longestShown = 16
	if f == firstFormat || f == secondFormat {
		return nil
	}
	return fmt.Errorf("it has format %q, and this version reads %s and %s; run the newer version that wrote it", f[:min(len(f), longestShown)], firstFormat, secondFormat)
}

// with returns the format that a store has once some records are written to it.
func (f format) with(records []record) format {
	if f == firstFormat && slices.ContainsFunc(records, func(r record) bool { return !r.fitsFirstFormat() }) {
		return secondFormat
	}
	return f
}

// firstKeys has all the keys of the objects of format 1, and must never change.
var firstKeys = map[string][]string{
	policyKind: {
		"name", "headend", "endpoint", "color", "preference", "metric", "exclude-any", "include-any", "include-all", "max-sids", "protection",
		"binding-sid", "fewest-sids", "disjoint", "bounds", "via", "avoid-routers", "avoid-links", "avoid-srlgs", "segments", "bandwidth",
		"dataplane", "packing", "algorithm", "filter-sids", "loose-algorithm",
	},
	"disjoint":  {"group", "kind", "strict", "shortest"},
	removalKind: {"name", "headend", "endpoint", "color", "dataplane"},
}

func (r record) fitsFirstFormat() bool {
	kind, _, _ := strings.Cut(r.Key, "/")
	return r.Value == nil || kind == admittedKind || kind == stationKind || hasFirstKeysOnly(kind, r.Value)
}

func hasFirstKeysOnly(kind string, object json.RawMessage) bool {
	var values map[string]json.RawMessage
	if firstKeys[kind] == nil || json.Unmarshal(object, &values) != nil {
		return false
	}
	for key, value := range values {
		if !slices.Contains(firstKeys[kind], key) || firstKeys[key] != nil && !hasFirstKeysOnly(key, value) {
			return false
		}
	}
	return true
}
