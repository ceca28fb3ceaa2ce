package integration

import (
	"bytes"
	"go/doc"
	"go/parser"
	"go/token"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	gobgp "github.com/osrg/gobgp/v4/pkg/config"
	"go.yaml.in/yaml/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

const containerlab = "../examples/containerlab/"

// shipped reads the files that match each pattern, which must be some.
func shipped(t *testing.T, patterns ...string) map[string][]byte {
	files := map[string][]byte{}
	for _, pattern := range patterns {
		names, err := filepath.Glob(pattern)
		if err != nil || len(names) == 0 {
			t.Fatalf("no file matches %s: %v", pattern, err)
		}
		for _, name := range names {
			files[name], err = os.ReadFile(name)
			must(t, err)
		}
	}
	return files
}

func TestShippedSettingsLoad(t *testing.T) {
	for name, text := range shipped(t, "../deploy/pce.yaml", "../deploy/compose/pce.yaml", "../deploy/compose/instance.yaml", containerlab+"pce.yaml") {
		settings, err := config.Parse(name, text, yamlfile.DefaultLimits)
		must(t, err)
		if settings.GoBGPConfig != "" {
			_, err = gobgp.ReadConfigFile(settings.GoBGPConfig, "toml")
			must(t, err)
		}
		_, err = config.Parse(name+" with its examples", bytes.ReplaceAll(text, []byte("\n#: "), []byte("\n")), yamlfile.DefaultLimits)
		must(t, err)
	}
	for name := range shipped(t, containerlab+"ceos/gobgpd.toml", "../deploy/compose/gobgpd.toml") {
		_, err := gobgp.ReadConfigFile(name, "toml")
		must(t, err)
	}
	for name, text := range shipped(t, "../deploy/compose/policies.yaml", containerlab+"policies.yaml", containerlab+"ceos/policies.yaml") {
		_, err := policy.Parse(name, text, yamlfile.DefaultLimits)
		must(t, err)
	}
}

func TestContainerlabTopologies(t *testing.T) {
	portPrefixes := map[string]string{"linux": "eth", "arista_ceos": "eth", "cisco_xrd": "Gi0-0-0-", "juniper_vjunosrouter": "ge-0/0/"}
	for name, text := range shipped(t, containerlab+"*.clab.yml") {
		var lab struct {
			Name     string
			Topology struct {
				Nodes map[string]struct {
					Kind, Image, Cmd   string
					StartupConfig      string `yaml:"startup-config"`
					Binds, Exec, Ports []string
					Sysctls            map[string]string
				}
				Links []struct{ Endpoints [2]string }
			}
		}
		decoder := yaml.NewDecoder(bytes.NewReader(text))
		decoder.KnownFields(true)
		must(t, decoder.Decode(&lab))
		for _, node := range lab.Topology.Nodes {
			for _, bind := range append(node.Binds, node.StartupConfig) {
				file, _, _ := strings.Cut(bind, ":")
				if _, err := os.Stat(containerlab + file); err != nil && file != "../../dist/gobgp-pce-linux-amd64" {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
		var taken []string
		for _, link := range lab.Topology.Links {
			for _, end := range link.Endpoints {
				node, port, _ := strings.Cut(end, ":")
				prefix, isKnown := portPrefixes[lab.Topology.Nodes[node].Kind]
				if !isKnown || !strings.HasPrefix(port, prefix) || port == "eth0" || slices.Contains(taken, end) {
					t.Errorf("%s: %s is no free data port", name, end)
				}
				taken = append(taken, end)
			}
		}
		if len(taken) == 0 {
			t.Errorf("%s has no links", name)
		}
	}
}

func TestFRRAcceptsTheLabsConfigurations(t *testing.T) {
	if _, err := exec.LookPath("vtysh"); err != nil {
		missing(t, "vtysh, of the package frr")
	}
	r := newRig(t)
	for name, text := range shipped(t, containerlab+"*/r?.conf") {
		// FRR 8.4 has no BGP-LS.
		known, _, _ := strings.Cut(string(text), " address-family link-state")
		if out, err := exec.CommandContext(t.Context(), "vtysh", "--dryrun", "-f", r.file("frr.conf", known)).CombinedOutput(); err != nil {
			t.Errorf("%s: %v: %s", name, err, out)
		}
	}
}

// listed returns the words that "go list" writes for the project's packages.
func listed(t *testing.T, flags ...string) []string {
	out, err := exec.CommandContext(t.Context(), "go", slices.Concat([]string{"list"}, flags, []string{"../..."})...).Output()
	must(t, err)
	words := strings.Fields(string(out))
	if len(words) == 0 {
		t.Fatalf("go list %s gives nothing", flags)
	}
	return words
}

func TestEachPublicPackageHasAnExampleThatRuns(t *testing.T) {
	for _, path := range listed(t, "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`) {
		directory := strings.TrimPrefix(path, "github.com/gobgp-pce/gobgp-pce/")
		if strings.Contains(directory, "internal/") || strings.HasPrefix(directory, "integration") {
			continue
		}
		runs := false
		for name, text := range shipped(t, "../"+directory+"/*_test.go") {
			file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments)
			must(t, err)
			runs = runs || slices.ContainsFunc(doc.Examples(file), func(e *doc.Example) bool { return e.Output != "" })
		}
		if !runs {
			t.Errorf("package %s has no Example with an output", directory)
		}
	}
}

// Every program that imports the module must have the Go that go.mod names.
func TestModuleAsksForNoNewerGoThanItsDependencies(t *testing.T) {
	newest := func(whose string) string {
		return slices.MaxFunc(listed(t, "-deps", "-f", "{{with .Module}}{{if "+whose+"}}go{{.GoVersion}}{{end}}{{end}}"), version.Compare)
	}
	if asked, needed := newest(".Main"), newest("not .Main"); version.Compare(asked, needed) > 0 {
		t.Errorf("go.mod asks for %s, and the dependencies for %s", asked, needed)
	}
}
