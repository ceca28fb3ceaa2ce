package integration

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/cli"
)

// A usage is what a command accepts, as its help says.
type usage struct {
	name, help string
	// takesValue has each flag.
	takesValue  map[string]bool
	subcommands map[string]*usage
	// least and most count the arguments.
	least, most int
}

var (
	usageSection = regexp.MustCompile(`(?m)^Usage:\n((?:  .*\n)+)`)
	flagInUsage  = regexp.MustCompile(`-\w [A-Z]+|--[\w-]+ [A-Z]+|\[flags\]|\[command\]`)
	shellWord    = regexp.MustCompile(`"[^"]*"|'[^']*'|[^\s)]+`)
)

// cobraInUse guards cobra's global state.
var cobraInUse sync.Mutex

// inProcess runs a command that needs no daemon.
func inProcess(t testing.TB, args ...string) result {
	cobraInUse.Lock()
	defer cobraInUse.Unlock()
	var stdout, stderr strings.Builder
	status := cli.Run(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	return result{stdout.String(), stderr.String(), status}
}

func usageOf(t testing.TB, path ...string) *usage {
	u := &usage{
		name: strings.Join(append([]string{"gobgp-pce"}, path...), " "), help: inProcess(t, slices.Concat(path, []string{"--help"})...).stdout,
		takesValue: map[string]bool{}, subcommands: map[string]*usage{},
	}
	for _, match := range flagLine.FindAllStringSubmatch(u.help, -1) {
		u.takesValue[match[1]], u.takesValue[match[2]] = match[3] != "", match[3] != ""
	}
	synopsis, _, _ := strings.Cut(usageSection.FindStringSubmatch(u.help)[1], "\n")
	for _, argument := range strings.Fields(flagInUsage.ReplaceAllString(synopsis, ""))[1+len(path):] {
		if !strings.HasPrefix(argument, "[") {
			u.least++
		}
		u.most++
		if strings.Contains(argument, "...") {
			u.most = math.MaxInt16
		}
	}
	if listed := subcommands.FindStringSubmatch(u.help); listed != nil {
		for line := range strings.Lines(listed[1]) {
			name := strings.Fields(line)[0]
			u.subcommands[name] = usageOf(t, slices.Concat(path, []string{name})...)
		}
	}
	return u
}

// all returns the command and those below it, in the order of the help.
func (u *usage) all() []*usage {
	all := []*usage{u}
	for _, name := range slices.Sorted(maps.Keys(u.subcommands)) {
		all = append(all, u.subcommands[name].all()...)
	}
	return all
}

// wordsOf splits a command line, up to a pipe, a redirection or a comment.
func wordsOf(line string) (words []string) {
	for _, word := range shellWord.FindAllString(line, -1) {
		if slices.Contains([]string{"|", ">", "#", "&", "&&"}, word) {
			break
		}
		words = append(words, strings.Trim(word, `"'`))
	}
	return words
}

// resolve finds the command that some words call, and counts its arguments.
func (u *usage) resolve(words []string) (command *usage, arguments int, err error) {
	for i := 0; i < len(words); i++ {
		flag, _, hasValue := strings.Cut(words[i], "=")
		takesValue, isFlag := u.takesValue[flag]
		switch {
		case isFlag && takesValue && !hasValue:
			i++
		case isFlag:
		case strings.HasPrefix(flag, "-"):
			return nil, 0, fmt.Errorf("%s has no flag %s", u.name, flag)
		case arguments == 0 && u.subcommands[words[i]] != nil:
			u = u.subcommands[words[i]]
		default:
			arguments++
		}
	}
	if arguments > u.most {
		return nil, 0, fmt.Errorf("%s has no such subcommand, or takes fewer arguments", u.name)
	}
	return u, arguments, nil
}

// parse checks a whole command line, with the values of its flags, and runs nothing.
func (u *usage) parse(t testing.TB, words []string) error {
	command, arguments, err := u.resolve(words)
	if err != nil {
		return err
	}
	if arguments < command.least {
		return fmt.Errorf("%s needs more arguments", command.name)
	}
	if got := inProcess(t, append([]string{"--help=true"}, words...)...); got.status != 0 {
		return fmt.Errorf("%s refuses it: %s", command.name, got.stderr)
	}
	return nil
}

func TestManualCommandsThatAreWrongDoNotParse(t *testing.T) {
	root := usageOf(t)
	for line, isRight := range map[string]bool{
		"--api pce.example lsp move lisbon x rsvp --route a,b # needs --nothing": true,
		`drain add a b --reason "line card" | jq --nothing`:                      true,
		"lsp mov lisbon x rsvp":         false,
		"lsp move lisbon rsvp":          false,
		"status --route a":              false,
		"path a b --metric nonesuch":    false,
		"lab routers --bgp not-address": false,
	} {
		if err := root.parse(t, wordsOf(line)); (err == nil) != isRight {
			t.Errorf("%s: %v", line, err)
		}
	}
}
