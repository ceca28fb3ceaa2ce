package integration

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

var writeBaseline = flag.Bool("baseline", false, "add the present commands, flags and keys to those that are promised")

// A surface is a set of things that a script may rely on, one a line.
type surface map[string]bool

func (s surface) add(format string, args ...any) { s[fmt.Sprintf(format, args...)] = true }

func TestReleasedSurfaceIsStillThere(t *testing.T) {
	const baseline = "testdata/release/surface.txt"
	r, present := newRig(t), surface{}
	present.addCommands(r, "")
	present.addKeys("pce.yaml", "", "%s", func(text string) error {
		_, err := config.Parse("probe", []byte(text), yamlfile.DefaultLimits)
		return err
	})
	present.addKeys("policies.yaml", "", "%s", func(text string) error {
		_, err := policy.Parse("probe", []byte(text), yamlfile.DefaultLimits)
		return err
	})
	present.addAnswers(r)

	promised, err := os.ReadFile(baseline)
	must(t, err)
	for line := range strings.Lines(string(promised)) {
		if line = strings.TrimSpace(line); !present[line] {
			t.Errorf("a release had this, and it is gone: %s", line)
		}
	}
	if *writeBaseline && !t.Failed() {
		// A line with a type stands for its key too.
		for line := range present {
			if strings.HasPrefix(line, "json ") {
				delete(present, line[:strings.LastIndex(line, " ")])
			}
		}
		must(t, os.WriteFile(baseline, []byte(strings.Join(slices.Sorted(maps.Keys(present)), "\n")+"\n"), 0o600))
	}
}

var (
	subcommands = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	flagLine    = regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?(--[\w-]+)( \S)?`)
)

func (s surface) addCommands(r *rig, command string) {
	help := r.try(append(strings.Fields(command), "--help")...).stdout
	s.add("command gobgp-pce%s", command)
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		for _, name := range slices.DeleteFunc(match[1:3], func(name string) bool { return name == "" }) {
			s.add("flag gobgp-pce%s %s%s", command, name, strings.Repeat(" VALUE", min(1, len(match[3]))))
		}
	}
	if listed := subcommands.FindStringSubmatch(help); listed != nil && command != " completion" {
		for line := range strings.Lines(listed[1]) {
			s.addCommands(r, command+" "+strings.Fields(line)[0])
		}
	}
}

// addKeys gives a word where a mapping may belong, since the parser then names the keys that it takes.
func (s surface) addKeys(file, path, template string, parse func(string) error) {
	for _, shape := range []string{"%s", "[%s]"} {
		template := fmt.Sprintf(template, shape)
		_, keys, found := strings.Cut(fmt.Sprint(parse(fmt.Sprintf(template, "word"))), "expected keys with values, of: ")
		if !found {
			continue
		}
		for key := range strings.SplitSeq(keys, ", ") {
			s.add("key %s %s.%s", file, path, key)
			s.addKeys(file, path+"."+key, fmt.Sprintf(template, "{"+key+": %s}"), parse)
		}
		return
	}
}

func (s surface) addAnswers(r *rig) {
	start(r.TB, built(r.TB, product), "lab", "--api", r.api.String(), "--http", r.http.String()).awaitLog(r.TB, "Ctrl-C stops the lab")
	r.awaitOutput("Policies 1 advertised, 6 up LSPs 1 advertised, 17 up", "status")
	for _, route := range []string{"/", "/metrics", "/healthz", "/readyz"} {
		if status, _ := r.get(route); status == http.StatusOK {
			s.add("route %s", route)
		}
	}
	_, metrics := r.get("/metrics")
	for _, match := range regexp.MustCompile(`# TYPE (gobgp_pce.*)`).FindAllStringSubmatch(metrics, -1) {
		s.add("metric %s", match[1])
	}
	file := r.file("policies.yaml", "policies: [{name: probe, headend: lisbon, endpoint: warsaw, color: 9}]")
	for _, command := range []string{
		"version", "status", "ted", "ted algorithms", "ted export", "session", "lsp", "lsp show low-delay", "policy list", "policy export",
		"path lisbon warsaw --metric delay --explain", "path lisbon prague --dataplane srv6", "path lisbon warsaw --disjoint link",
		"path lisbon warsaw --bounds igp=1", "what-if --fail-link madrid--paris", "what-if --each-link", "ted check",
		"policy apply --dry-run -f FILE", "policy apply -f FILE", "policy delete probe", "brake release",
	} {
		var answer any
		got := r.try(append(strings.Fields(strings.Replace(command, "FILE", file, 1)), "-j")...)
		if err := json.Unmarshal([]byte(got.stdout), &answer); err != nil {
			r.Errorf("%s gives no JSON: %+v", command, got)
		}
		s.addJSON("json "+command+": $", answer)
	}
}

// addJSON records a key, and the type of its value unless that is null.
func (s surface) addJSON(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			s.addJSON(path+"."+key, member)
			s.add("%s.%s", path, key)
		}
	case []any:
		s.add("%s list", path)
		for _, item := range value {
			s.addJSON(path+"[]", item)
		}
	case float64:
		s.add("%s number", path)
	case nil:
	default:
		s.add("%s %T", path, value)
	}
}
