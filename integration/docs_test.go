package integration

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages := shipped(t, "../README.md", "../docs/*.md", containerlab+"README.md")
	link, heading, punctuation := regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\w -]`)
	for page, text := range pages {
		for _, match := range link.FindAllStringSubmatch(string(text), -1) {
			target, err := os.ReadFile(filepath.Join(filepath.Dir(page), cmp.Or(match[1], filepath.Base(page))))
			anchors := []string{""}
			for _, title := range heading.FindAllStringSubmatch(string(target), -1) {
				anchors = append(anchors, "#"+strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-"))
			}
			if err != nil || !slices.Contains(anchors, match[2]) {
				t.Errorf("%s links to %s%s, which does not exist", page, match[1], match[2])
			}
		}
	}
}

func TestSamplesInTheManualLoad(t *testing.T) {
	samples := 0
	for page, text := range shipped(t, "../README.md", "../docs/*.md") {
		for _, sample := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(text, -1) {
			var err error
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

func TestSamplePoliciesHavePathsOnTheLab(t *testing.T) {
	r := newRig(t)
	start(t, built(t, product), "lab", "--api", r.api.String(), "--http", r.http.String()).awaitLog(t, "Ctrl-C stops the lab")
	samples := []string{regexp.MustCompile(`(?m)^  policies:\n(?:    .*\n)+`).FindString(r.try("policy", "apply", "--help").stdout)}
	for _, text := range shipped(t, "../docs/policies.md") {
		for _, sample := range regexp.MustCompile("(?s)```yaml\n(policies:.*?)```").FindAllSubmatch(text, -1) {
			samples = append(samples, string(sample[1]))
		}
	}
	if len(samples) < 2 {
		t.Error("no sample was found in the manual")
	}
	for _, sample := range samples {
		if got := r.run("policy", "apply", "--dry-run", "-f", r.file("sample.yaml", sample)); !strings.Contains(got, "created") || strings.Contains(got, "NO PATH") {
			t.Errorf("%s\ngives %s", sample, got)
		}
	}
}
