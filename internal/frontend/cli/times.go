package cli

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A direction is where a duration or a time of day leads from the time that it counts from.
type direction int

const earlier, later direction = -1, 1

// parseMoment reads a date with or without a time, a time of day, or a duration. What has no zone is in that of the origin.
// Empty text is the zero time.
func parseMoment(flag, text string, origin time.Time, way direction) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if span, err := time.ParseDuration(text); err == nil && span >= 0 {
		return origin.Add(time.Duration(way) * span), nil
	}
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && strings.HasSuffix(text, "d") {
		return origin.AddDate(0, 0, int(way)*int(days)), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), origin.Location()); err == nil {
			return at, nil
		}
	}
	for _, layout := range []string{time.TimeOnly, "15:04"} {
		if clock, err := time.Parse(layout, text); err == nil {
			at := time.Date(origin.Year(), origin.Month(), origin.Day(), clock.Hour(), clock.Minute(), clock.Second(), 0, origin.Location())
			if at.Compare(origin) != int(way) {
				at = at.AddDate(0, 0, int(way))
			}
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("--%s: %q is not a time such as 22:00, \"2030-01-31 22:00\" or 2030-01-31T22:00:00Z, nor a duration such as 90m or 2d", flag, text)
}

// parseWindow counts the end from the beginning.
func parseWindow(from, until string, now time.Time) (begin, end time.Time, err error) {
	if begin, err = parseMoment("from", from, now, later); err == nil {
		end, err = parseMoment("until", until, cmp.Or(begin, now).In(now.Location()), later)
	}
	return begin, end, err
}
