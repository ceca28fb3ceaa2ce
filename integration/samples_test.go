package integration

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type sampleKind int

const (
	// A shellLine is a line of a code block, with the output that is shown below it.
	shellLine sampleKind = iota
	// A mention is code within a sentence.
	mention
	policyFile
	configFile
	gobgpFile
	demandsFile
)

// A sample is something that a reader of the manual may copy.
type sample struct {
	kind   sampleKind
	text   string
	output []string
}

var (
	codeBlock     = regexp.MustCompile("(?m)^ *```(\\w*)\\n((?s:.*?))^ *```$|^\\n((?: {4}.*\\n+)+)")
	codeSpan      = regexp.MustCompile("`([^`]+)`")
	fileInHelp    = regexp.MustCompile(`(?m)^ +policies:\n(?: {4}.*\n)+`)
	commandInHelp = regexp.MustCompile(`(?m)^ +gobgp-pce .*`)
	policyKeys    = regexp.MustCompile(`(?m)^(policies|drains):`)
)

// samplesOfPage returns the samples of a Markdown page, in the order of reading.
func samplesOfPage(page string) (samples []sample) {
	for page != "" {
		prose, block := page, codeBlock.FindStringSubmatch(page)
		page = ""
		if block != nil {
			prose, page, _ = strings.Cut(prose, block[0])
		}
		for _, span := range codeSpan.FindAllStringSubmatch(prose, -1) {
			samples = append(samples, sample{kind: mention, text: strings.Join(strings.Fields(span[1]), " ")})
		}
		if block != nil {
			samples = append(samples, samplesOfBlock(block[1], dedent(block[2]+block[3]))...)
		}
	}
	return samples
}

func samplesOfHelp(help string) (samples []sample) {
	for _, file := range fileInHelp.FindAllString(help, -1) {
		samples = append(samples, sample{kind: policyFile, text: dedent(file)})
	}
	for _, command := range commandInHelp.FindAllString(usageSection.ReplaceAllString(help, ""), -1) {
		samples = append(samples, shellLines(command)...)
	}
	return samples
}

func samplesOfBlock(language, text string) []sample {
	switch {
	case policyKeys.MatchString(text):
		return []sample{{kind: policyFile, text: text}}
	case language == "yaml":
		return []sample{{kind: configFile, text: text}}
	case language == "toml":
		return []sample{{kind: gobgpFile, text: text}}
	case language == "csv" || strings.HasPrefix(text, "from,to,"):
		return []sample{{kind: demandsFile, text: text}}
	case slices.Contains([]string{"", "sh", "bash", "shell", "console"}, language):
		return shellLines(text)
	}
	return nil
}

// shellLines reads a block as a session if it begins with a prompt. Otherwise each line is a command.
func shellLines(text string) (samples []sample) {
	isSession := strings.HasPrefix(text, "$ ")
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
		command, hasPrompt := strings.CutPrefix(strings.TrimSpace(line), "$ ")
		switch {
		case command == "" || command == "...":
		case isSession && !hasPrompt:
			last := &samples[len(samples)-1]
			last.output = append(last.output, command)
		default:
			samples = append(samples, sample{kind: shellLine, text: command})
		}
	}
	return samples
}

func dedent(text string) string {
	indent := text[:len(text)-len(strings.TrimLeft(text, " "))]
	return strings.TrimRight(regexp.MustCompile("(?m)^"+indent).ReplaceAllString(text, ""), "\n") + "\n"
}

func TestManualSamplesAreFound(t *testing.T) {
	page := "Run `gobgp-pce\nstatus`.\n\n    $ gobgp-pce lsp\n    NAME\n    ...\n\n    gold\n    $ gobgp-pce ted\n\n" +
		"1. Then\n\n   ```sh\n   gobgp-pce path a b \\\n   --explain\n   ```\n\n```yaml\npolicies: []\n```\n\n```yaml\nstrict: true\n```\n\n" +
		"```go\nx := `no`\n```\n\n    gobgp-pce version\n"
	want := []sample{
		{kind: mention, text: "gobgp-pce status"},
		{kind: shellLine, text: "gobgp-pce lsp", output: []string{"NAME", "gold"}},
		{kind: shellLine, text: "gobgp-pce ted"},
		{kind: shellLine, text: "gobgp-pce path a b  --explain"},
		{kind: policyFile, text: "policies: []\n"},
		{kind: configFile, text: "strict: true\n"},
		{kind: shellLine, text: "gobgp-pce version"},
	}
	if diff := cmp.Diff(want, samplesOfPage(page), cmp.AllowUnexported(sample{})); diff != "" {
		t.Error(diff)
	}
}
