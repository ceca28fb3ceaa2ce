package suggest_test

import (
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
)

func TestOnlyWhatIsNearIsSuggested(t *testing.T) {
	known := strings.Fields("avoid-links avoid-routers via max-sids color policies gold six cheap flex r1 r2 cr1.madrid.example 192.0.2.1")
	for word, want := range map[string]string{
		"Colour":       "color",
		"policy":       "policies",
		"avoid_link":   "avoid-links",
		"glod":         "gold",
		"r3":           "r1 r2",
		"r11":          "r1",
		"madrid":       "cr1.madrid.example",
		"192.0.2.11":   "192.0.2.1",
		"avoid-nodes":  "",
		"bsid":         "",
		"max-delay":    "",
		"lisbon":       "",
		"198.51.100.1": "",
		"":             "",
	} {
		if got := strings.Join(suggest.Nearest(word, known, 3), " "); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
