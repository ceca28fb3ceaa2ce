package integration

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/yamlfile"
)

func TestSamplesInTheManualLoad(t *testing.T) {
	pages, err := filepath.Glob("../docs/*.md")
	must(t, err)
	samples := 0
	for _, page := range append(pages, "../README.md") {
		text, err := os.ReadFile(page)
		must(t, err)
		for _, sample := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(text, -1) {
			if samples++; strings.HasPrefix(string(sample[1]), "policies:") {
				_, err = policy.Parse(page, sample[1], yamlfile.DefaultLimits)
			} else {
				_, err = config.Parse(page, sample[1], yamlfile.DefaultLimits)
			}
			must(t, err)
		}
	}
	if samples == 0 {
		t.Error("no sample was found")
	}
}
