package integration

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// manualPages returns the text of each page by its path.
func manualPages(t *testing.T) map[string]string {
	pages := map[string]string{}
	for _, pattern := range []string{"../*.md", "../docs/*.md", "../*/README.md", "../examples/*/*.md", "../deploy/*/*.md"} {
		names, err := filepath.Glob(pattern)
		must(t, err)
		for _, name := range names {
			text, err := os.ReadFile(name)
			must(t, err)
			pages[name] = string(text)
		}
	}
	if pages["../README.md"] == "" {
		t.Fatal("the manual was not found")
	}
	return pages
}

func TestManualLinksResolve(t *testing.T) {
	link, heading, punctuation := regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\w -]`)
	pages := manualPages(t)
	for page, text := range pages {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(match[1], filepath.Base(page)))
			anchors := []string{""}
			for _, title := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(pages[target], ""), -1) {
				anchors = append(anchors, "#"+strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-"))
			}
			if _, err := os.Stat(target); err != nil || !slices.Contains(anchors, match[2]) {
				t.Errorf("%s links to %s%s, which does not exist", page, match[1], match[2])
			}
		}
		if name, isDoc := strings.CutPrefix(page, "../docs/"); isDoc && !strings.Contains(pages["../README.md"], "](docs/"+name+")") {
			t.Errorf("the index in the README lacks %s", name)
		}
	}
}

// Each page is followed from top to bottom, on a lab of its own.
func TestManualPagesWorkOnTheLab(t *testing.T) {
	root, pages := usageOf(t), manualPages(t)
	for _, page := range slices.Sorted(maps.Keys(pages)) {
		t.Run(strings.TrimPrefix(page, "../"), func(t *testing.T) {
			newReader(t, root).follow(samplesOfPage(pages[page]))
		})
	}
}

// The help texts share one lab, so that "policy delete" finds what "policy apply" has made.
func TestManualHelpTextsWorkOnTheLab(t *testing.T) {
	root := usageOf(t)
	r := newReader(t, root)
	for _, command := range root.all() {
		if strings.HasPrefix(command.name, "gobgp-pce completion") {
			continue // cobra's own texts install scripts on this machine
		}
		samples := samplesOfHelp(command.help)
		if len(samples) == 0 && strings.Contains(command.help, "\nExamples:\n") {
			t.Errorf("the examples of %s were not found", command.name)
		}
		r.follow(samples)
	}
}

// A reader tries samples in a directory that has the files which they name.
type reader struct {
	*rig
	root      *usage
	directory string
	lab       *process
}

func newReader(t *testing.T, root *usage) *reader {
	r := &reader{rig: newRig(t), root: root, directory: t.TempDir()}
	must(t, os.CopyFS(filepath.Join(r.directory, "examples"), os.DirFS("../examples")))
	files := r.authority().issue("pce.example")
	for name, source := range map[string]string{
		"pce.pem": files.Cert, "pce.key": files.Key, "ca.pem": files.CA, "routers-ca.pem": files.CA, "operators-ca.pem": files.CA,
		"pce.yaml": "../deploy/pce.yaml", "gobgpd.toml": r.toml, "demands.csv": "../examples/demands.csv",
	} {
		content, err := os.ReadFile(source)
		must(t, err)
		r.save(name, string(content))
	}
	r.save("token", "a-token-for-the-samples\n")
	r.save("madrid.key", "a-key-for-the-samples\n")
	for i, name := range []string{"policies", "east", "west"} {
		r.save(name+".yaml", fmt.Sprintf("policies: [{name: %s, headend: lisbon, endpoint: warsaw, color: %d}]\n", name, 9000+i))
	}
	return r
}

func (r *reader) save(name, content string) {
	directory, err := os.OpenRoot(r.directory)
	must(r.TB, err)
	must(r.TB, errors.Join(directory.WriteFile(name, []byte(content), 0o600), directory.Close()))
}

func (r *reader) startLab(flags ...string) {
	if r.lab != nil {
		r.lab.stop(r.TB, syscall.SIGINT)
	}
	r.api, r.http = freePort(r.TB), freePort(r.TB)
	r.lab = start(r.TB, built(r.TB, product), slices.Concat(flags, []string{"--api", r.api.String(), "--http", r.http.String()})...)
	r.lab.awaitLog(r.TB, "Ctrl-C")
	r.save("network.hex", r.try("ted", "export").stdout)
}

// follow stops at the first failure, since later samples build on earlier ones.
func (r *reader) follow(samples []sample) {
	for _, s := range samples {
		if err := r.attempt(s); err != nil {
			r.Fatalf("%s\n%v", s.text, err)
		}
	}
}

var (
	// callOfProduct finds the arguments of the product, also behind docker or sudo.
	callOfProduct = regexp.MustCompile(`^(|source <\(|docker .*? |sudo -u \S+ )gobgp-pce (.+)`)
	placeholder   = regexp.MustCompile(`\b[A-Z]+\b`)
	// The two marks that a sample may have, as a comment at its end.
	notOnTheLab = regexp.MustCompile(` # needs \S`)
	meantToFail = regexp.MustCompile(` # exits with 1\b`)
)

func (r *reader) attempt(s sample) error {
	switch s.kind {
	case policyFile:
		r.save("policies.yaml", s.text)
		return r.await(`gobgp-pce policy apply --dry-run -f policies.yaml`, func(got result) error {
			if got.status != 0 || strings.Contains(got.stdout, "NO PATH") {
				return errors.New("the lab refuses it, or has no path for it")
			}
			return nil
		})
	case configFile:
		r.save("pce.yaml", s.text)
		return r.command(sample{text: "gobgp-pce serve -f pce.yaml"})
	case gobgpFile:
		r.save("gobgpd.toml", s.text)
		return r.command(sample{text: "gobgp-pce serve --gobgp-config gobgpd.toml"})
	case demandsFile:
		r.save("demands.csv", s.text)
		return r.command(sample{text: "gobgp-pce load --demands demands.csv"})
	case mention:
		if !r.isWholeCommand(s.text) {
			return r.checkNames(wordsOf(strings.TrimPrefix(s.text, "gobgp-pce COMMAND ")))
		}
	case shellLine:
	}
	return r.command(s)
}

// isWholeCommand tells "gobgp-pce ted lisbon", which can be run, from "gobgp-pce ted ROUTER" and from a bare name such as "gobgp-pce path".
func (r *reader) isWholeCommand(text string) bool {
	call, isCall := strings.CutPrefix(text, "gobgp-pce ")
	command, _, err := r.root.resolve(wordsOf(call))
	if !isCall || err != nil || placeholder.MatchString(call) {
		return false
	}
	return slices.ContainsFunc(wordsOf(strings.TrimPrefix(text, command.name)), func(word string) bool { return !strings.HasPrefix(word, "-") })
}

// checkNames checks the commands and flags in a part of a command line.
func (r *reader) checkNames(words []string) (err error) {
	switch {
	case len(words) == 0:
	case words[0] == "gobgp-pce":
		_, _, err = r.root.resolve(words[1:])
	case r.root.subcommands[words[0]] != nil:
		_, _, err = r.root.resolve(words)
	case strings.HasPrefix(words[0], "--"):
		if !slices.ContainsFunc(r.root.all(), func(u *usage) bool { _, has := u.takesValue[words[0]]; return has }) {
			err = errors.New("no command has that flag")
		}
	}
	return err
}

func (r *reader) command(s sample) error {
	call := callOfProduct.FindStringSubmatch(s.text)
	if call == nil {
		return nil
	}
	line, words := s.text, wordsOf(call[2])
	if err := r.root.parse(r.TB, words); err != nil {
		return err
	}
	command, _, _ := r.root.resolve(words)
	switch {
	case notOnTheLab.MatchString(line) || strings.HasPrefix(line, "docker ") || strings.HasPrefix(line, "sudo "):
		return nil
	case command.name == "gobgp-pce lab":
		r.startLab(words...)
		return nil
	case command.name == "gobgp-pce serve":
		line = strings.Replace(line, " serve", " serve --check", 1)
	case slices.Contains(words, "--api"):
		return errors.New(`it would reach beyond the lab: end it with "# needs ..."`)
	}
	status := 0
	if meantToFail.MatchString(line) {
		status = 1
	}
	return r.await(line, func(got result) error {
		if got.status != status {
			return fmt.Errorf("exit status %d", got.status)
		}
		return lacks(got.stdout+got.stderr, s.output)
	})
}

// await repeats a command until it is right, since the lab takes a moment to act on the one before.
func (r *reader) await(line string, judge func(result) error) error {
	if r.lab == nil && !strings.Contains(line, " serve --check") {
		r.startLab("lab")
	}
	for deadline, pause := time.Now().Add(patience), 20*time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		got := r.shell(line)
		err := judge(got)
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%w; it wrote:\n%s%s", err, got.stdout, got.stderr)
		}
		time.Sleep(pause)
	}
}

var (
	endless     = regexp.MustCompile(` --(follow|watch)\b`)
	otherFilter = regexp.MustCompile(` \| (jq|dot) .*`)
)

// shell runs a line, and interrupts one that never ends once it has written something.
func (r *reader) shell(line string) result {
	if filter := otherFilter.FindStringSubmatch(line); filter != nil {
		if _, err := exec.LookPath(filter[1]); err != nil {
			r.Logf("%s is not installed, so only the first part of this is run: %s", filter[1], line)
			line = strings.TrimSuffix(line, filter[0])
		}
	}
	isEndless := endless.MatchString(line)
	if isEndless {
		line = "exec " + line
	}
	ctx, cancel := context.WithTimeout(r.Context(), 3*patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-o", "pipefail", "-c", line)
	var stdout, stderr strings.Builder
	cmd.Dir, cmd.Stderr = r.directory, &stderr
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0", "GOBGP_PCE_API="+r.api.String(), "XDG_STATE_HOME="+r.directory,
		"PATH="+filepath.Dir(built(r.TB, product))+string(os.PathListSeparator)+os.Getenv("PATH"))
	pipe, err := cmd.StdoutPipe()
	must(r.TB, errors.Join(err, cmd.Start()))
	output := bufio.NewReader(pipe)
	if _, err := output.Peek(1); err == nil && isEndless {
		must(r.TB, cmd.Process.Signal(syscall.SIGINT))
	}
	_, _ = io.Copy(&stdout, output)
	_ = cmd.Wait()
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// varying matches what differs between runs: times, ports, ages and the version.
var varying = regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|127\.0\.0\.1:\d+|\b(\d+m)?\d+s\b|^PCE +(\(devel\)|v\S+)`)

// lacks names the first of the shown lines that the output does not have. A shown line may be cut short with "...".
func lacks(output string, shown []string) error {
	normal := func(line string) string {
		return strings.Join(strings.Fields(varying.ReplaceAllString(line, "*")), " ")
	}
	for _, line := range shown {
		start, isCut := strings.CutSuffix(normal(line), " ...")
		if !slices.ContainsFunc(strings.Split(output, "\n"), func(written string) bool {
			return normal(written) == start || isCut && strings.HasPrefix(normal(written), start)
		}) {
			return fmt.Errorf("the output lacks the line %q", line)
		}
	}
	return nil
}
