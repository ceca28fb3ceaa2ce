package integration

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
)

// preferences returns that of each policy.
func (r *rig) preferences(client api.PceServiceClient) map[string]uint32 {
	stream, err := client.ListPolicies(r.Context(), new(api.ListPoliciesRequest))
	must(r.TB, err)
	found := map[string]uint32{}
	must(r.TB, streams.Drain(stream.Recv, func(part *api.ListPoliciesResponse) {
		for _, p := range part.GetPolicies() {
			found[p.GetPolicy().GetName()] = p.GetPolicy().GetPreference()
		}
	}))
	return found
}

// edit makes one random change, and returns the policies that it leads to.
func (r *rig) edit(client api.PceServiceClient, before map[string]uint32) (after map[string]uint32, err error) {
	after = maps.Clone(before)
	if names := slices.Collect(maps.Keys(before)); len(names) > 20 && rand.IntN(2) == 0 {
		maps.DeleteFunc(after, func(name string, _ uint32) bool { return slices.Contains(names[:10], name) })
		_, err = client.DeletePolicies(r.Context(), &api.DeletePoliciesRequest{Names: names[:10]})
		return after, err
	}
	request := new(api.ApplyPoliciesRequest)
	for _, i := range rand.Perm(500)[:1+rand.IntN(50)] {
		p := &api.Policy{Name: fmt.Sprint("p", i), Headend: "r0", Endpoint: "r5", Color: uint32(i + 1), Preference: new(rand.Uint32())}
		request.Policies, after[p.GetName()] = append(request.Policies, p), p.GetPreference()
	}
	_, err = client.ApplyPolicies(r.Context(), request)
	return after, err
}

func TestKillsDuringAppliesLoseNothing(t *testing.T) {
	r := newRig(t)
	acknowledged, inFlight := map[string]uint32{}, map[string]uint32{}
	for kill := range 51 {
		r.serve("--log-level", "error")
		conn := r.dial(r.api)
		client := api.NewPceServiceClient(conn)
		if got := r.preferences(client); maps.Equal(got, inFlight) {
			acknowledged = got
		} else if !maps.Equal(got, acknowledged) {
			t.Fatalf("after %d kills there are\n%v\nin place of\n%v\nor\n%v", kill, got, acknowledged, inFlight)
		}
		victim := r.pce
		time.AfterFunc(rand.N(80*time.Millisecond), func() { _ = victim.cmd.Process.Kill() })
		for err := error(nil); err == nil; {
			if inFlight, err = r.edit(client, acknowledged); err == nil {
				acknowledged = inFlight
			}
		}
		<-victim.exited
		must(t, conn.Close())
	}
	if len(acknowledged) == 0 {
		t.Error("nothing was ever acknowledged")
	}
}

func TestFullDiskRefusesAChangeAndKeepsTheRest(t *testing.T) {
	r := newRig(t)
	if os.Geteuid() != 0 || exec.CommandContext(t.Context(), "unshare", "--mount", "true").Run() != nil {
		missing(t, "root, for a small file system in a namespace")
	}
	r.pce = start(t, "unshare", append([]string{
		"--mount", "sh", "-c", `mount -t tmpfs -o size=256k none "$0" && exec "$@"`, r.stateDir, built(t, product), "serve", "--gobgp-config", r.toml,
	}, r.listening()...)...)
	r.awaitHTTP("/healthz", http.StatusOK)
	r.apply(goldFile)
	large := "policies:\n"
	for i := range 5000 {
		large += fmt.Sprintf("- {name: p%d, headend: a, endpoint: b, color: %d}\n", i, i+1)
	}
	if got := r.try("policy", "apply", "--prune", "-f", r.file("large.yaml", large)); got.status != 1 || !strings.Contains(got.stderr, "nothing was changed") ||
		!strings.Contains(got.stderr, "no space left") {
		t.Errorf("got %+v", got)
	}
	r.awaitOutput("pce.db failed", "status")
	r.stateDir = t.TempDir()
	copied, err := os.ReadFile(fmt.Sprintf("/proc/%d/root%s/pce.db", r.pce.cmd.Process.Pid, r.pce.cmd.Args[5]))
	must(t, err)
	r.rewrite(r.stateDir+"/pce.db", string(copied))
	for range 2 {
		if got := r.preferences(api.NewPceServiceClient(r.dial(r.api))); len(got) != 1 || got["gold"] != 100 {
			t.Errorf("the policies are %v", got)
		}
		r.pce.stop(t, syscall.SIGTERM)
		r.serve()
	}
}

func TestStartOnAFullDiskAttachesAndInstalls(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.apply(goldFile)
	r.pce.stop(t, syscall.SIGKILL)
	r.pce = start(t, "sh", append([]string{"-c", `ulimit -S -f 0 && exec "$@"`, "sh", built(t, product), "serve", "--gobgp-config", r.toml}, r.listening()...)...)
	r.awaitHTTP("/healthz", http.StatusOK)
	r.feed()
	r.awaitLabels(r.headend(3), "gold", within3)
	r.awaitOutput("pce.db failed", "status")
	r.pce.awaitLog(t, "cannot store the address of the BMP station")

	if _, err := exec.LookPath("prlimit"); err != nil {
		missing(t, "util-linux")
	}
	must(t, exec.CommandContext(t.Context(), "prlimit", "--fsize=unlimited", "--pid", fmt.Sprint(r.pce.cmd.Process.Pid)).Run())
	eventually(t, "a warning of the store", "false", func() string { return fmt.Sprint(strings.Contains(r.run("status"), "pce.db")) })
}

func TestExportDryRunAndPrune(t *testing.T) {
	r := newRig(t)
	r.serve("-f", r.file("pce.yaml", "admin-groups: {red: 1, blue: 40}"))
	empty := r.file("empty.yaml", r.try("policy", "export").stdout)
	r.apply(storetest.Policies)
	for _, flags := range [][]string{nil, {"-j"}} {
		exported := r.file("export", r.try(append(flags, "policy", "export")...).stdout)
		r.awaitOutput("gold unchanged null unchanged", "policy", "apply", "--prune", "-f", exported)
	}
	r.awaitOutput("gold deleted null deleted", "policy", "apply", "--prune", "-f", empty)

	r.feed()
	pcc := r.headend(3)
	r.apply(goldFile + "  - {name: old, headend: r0, endpoint: r1, color: 1}\n")
	r.awaitOutput("old r0 r1 1 igp up", "policy", "list")
	r.awaitOutput("gold r0 r5 100 te up", "policy", "list")
	next := r.file("next.yaml", strings.Replace(goldFile, "}", ", max-sids: 2}", 1)+"  - {name: new, headend: r0, endpoint: r5, color: 1, avoid-routers: [r3]}\n")
	r.awaitOutput("gold updated 307 16010 16011 16006 408 16011 16006 - new created - - - - every route from r0 to r5", "policy", "apply", "--prune", "--dry-run", "-f", next)
	r.awaitOutput("old deleted 10 16002", "policy", "apply", "--prune", "--dry-run", "-f", next)
	r.awaitLabels(pcc, "gold", within3)
	r.run("policy", "apply", "--prune", "-f", next)
	r.awaitLabels(pcc, "gold", within2)
	r.awaitLabels(pcc, "old", "[]")
}

func TestBrakeFromTheCommandLine(t *testing.T) {
	r := newRig(t)
	r.serve("-f", r.file("pce.yaml", "brake: {least: 2}"))
	r.feed()
	pcc := r.headend(3)
	r.apply(goldFile)
	r.awaitLabels(pcc, "gold", within3)
	r.awaitLabels(pcc, "own", within3)
	r.advertise(slices.Concat(r.r5.Links[0].SetDown(true), r.r5.Links[1].SetDown(true))...)
	r.awaitOutput("warning: the brake holds 2 updates", "lsp")
	r.awaitOutput("released 2 updates", "brake", "release")
	r.awaitLabels(pcc, "gold", "[]")
}
