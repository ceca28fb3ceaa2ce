package cli

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestTimes(t *testing.T) {
	now := time.Date(2030, 1, 31, 12, 0, 0, 0, time.FixedZone("", 3600))
	text := func(at time.Time) string { return when(!at.IsZero(), at.UTC().Format("01-02 15:04")) }
	for _, c := range [][3]string{
		{"", "", " to "},
		{"", "90m", " to 01-31 12:30"},
		{"22:00", "02:00", "01-31 21:00 to 02-01 01:00"},
		{"09:00", "4h", "02-01 08:00 to 02-01 12:00"},
		{"2030-03-01 22:00", "2d", "03-01 21:00 to 03-03 21:00"},
		{"2030-03-01T22:00:00Z", "23:30", "03-01 22:00 to 03-01 22:30"},
		{"tonight", "", `--from: "tonight" is not a time`},
		{"", "-1h", `--until: "-1h" is not a time`},
	} {
		begin, end, err := parseWindow(c[0], c[1], now)
		if got := text(begin) + " to " + text(end); err == nil && got != c[2] || err != nil && !strings.HasPrefix(fmt.Sprint(err), c[2]) {
			t.Errorf("from %q until %q is %s, %v; want %s", c[0], c[1], got, err, c[2])
		}
	}
	for since, want := range map[string]string{"12h": "01-30 23:00", "22:00": "01-30 21:00", "09:00": "01-31 08:00", "2030-01-01": "12-31 23:00"} {
		if at, err := parseMoment("since", since, now, earlier); err != nil || text(at) != want {
			t.Errorf("since %s is %s, %v; want %s", since, text(at), err, want)
		}
	}
}
