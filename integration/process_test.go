package integration

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience is long, since the race detector and a busy machine can both be slow.
const patience = 40 * time.Second

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits until got returns want.
func eventually(t testing.TB, what, want string, got func() string) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		if last := got(); last == want {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("%s: got %s, want %s", what, last, want)
		}
	}
}

// missing skips a test, or with REQUIRE_ALL set fails it.
func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("REQUIRE_ALL") != "" {
		t.Fatal("needs " + what)
	}
	t.Skip("needs " + what)
}

// installed builds a program once, with "go install", below bin/test.
func installed(directory, target string) func() (string, error) {
	return sync.OnceValues(func() (string, error) {
		bin, err := filepath.Abs(filepath.Join("..", "bin", "test", directory))
		name, _, pinned := strings.Cut(filepath.Base(target), "@")
		program := filepath.Join(bin, name)
		if _, statErr := os.Stat(program); err != nil || pinned && statErr == nil {
			return program, err
		}
		args := []string{"install", target}
		if info, _ := debug.ReadBuildInfo(); !pinned && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
			args = []string{"install", "-race", target}
		}
		build := exec.CommandContext(context.Background(), "go", args...)
		build.Env = append(os.Environ(), "GOBIN="+bin)
		if output, err := build.CombinedOutput(); err != nil {
			return "", fmt.Errorf("go install %s: %w\n%s", target, err, output)
		}
		return program, nil
	})
}

var (
	product = installed("", "../cmd/gobgp-pce")
	example = installed("", "../examples/embed")
)

// The versions of gobgpd that most tests meet.
const v3, v4 = "v3.37.0", "v4.12.0"

var gobgpds sync.Map

func gobgpd(version string) func() (string, error) {
	build, _ := gobgpds.LoadOrStore(version, installed(version, "github.com/osrg/gobgp/"+version[:2]+"/cmd/gobgpd@"+version))
	return build.(func() (string, error))
}

func built(t testing.TB, build func() (string, error)) string {
	t.Helper()
	program, err := build()
	must(t, err)
	return program
}

// A process is ended with its test, which shows its output on failure.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

// raceReport captures the two stacks that clash.
var raceReport = regexp.MustCompile(`(?s)WARNING: DATA RACE(.*?)(?:\nGoroutine |\n=====)`)

func start(t testing.TB, program string, args ...string) *process {
	t.Helper()
	p := &process{cmd: exec.CommandContext(t.Context(), program, args...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = t.TempDir(), p, p
	p.cmd.Env = append(os.Environ(), "GORACE=exitcode=0", "XDG_STATE_HOME="+p.cmd.Dir)
	must(t, p.cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait()
	}()
	t.Cleanup(func() {
		<-p.exited
		for _, race := range raceReport.FindAllStringSubmatch(p.log(), -1) {
			// GoBGP has races of its own: its BMP client and its server encode one OPEN at once.
			if strings.Contains(race[1], "github.com/gobgp-pce/") {
				t.Errorf("the race detector has a finding:%s", race[1])
			}
		}
		if log := p.log(); t.Failed() {
			t.Logf("%s wrote:\n%s", p.cmd, log[max(0, len(log)-8000):])
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func (p *process) awaitLog(t testing.TB, text string) {
	t.Helper()
	eventually(t, "output with "+text, "true", func() string { return fmt.Sprint(strings.Contains(p.log(), text)) })
}

func (p *process) isAlive() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// stop returns the exit status.
func (p *process) stop(t testing.TB, signal syscall.Signal) int {
	t.Helper()
	must(t, p.cmd.Process.Signal(signal))
	eventually(t, "running after "+signal.String(), "false", func() string { return fmt.Sprint(p.isAlive()) })
	return p.cmd.ProcessState.ExitCode()
}
