package integration

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

var screenshots = flag.String("screenshots", "", "a directory for pictures of the page")

type browser struct {
	*rig
	tab context.Context //nolint:containedctx // It is how chromedp names a tab.
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	must(b.TB, chromedp.Do(b.tab, steps...))
}

func (b *browser) value(expression string) string {
	b.Helper()
	got, err := chromedp.Run(b.tab, chromedp.Evaluate[string](`(() => { try { return String(`+expression+`) } catch (e) { return String(e) } })()`))
	must(b.TB, err)
	return got
}

func (r *rig) browse(fragment string) *browser {
	if _, err := exec.LookPath("chromium"); err != nil {
		missing(r.TB, "Debian's chromium")
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), 3*patience)
	r.Cleanup(cancel)
	ctx, quit := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox, chromedp.WSURLReadTimeout(patience))...)
	r.Cleanup(quit)
	ctx, closeTab := chromedp.NewContext(ctx)
	r.Cleanup(closeTab)
	b := &browser{rig: r, tab: ctx}
	b.do(chromedp.EmulateViewport(1360, 820), chromedp.Navigate("http://"+r.http.String()+"/"+fragment))
	return b
}

// await waits until an expression's value has a text in it.
func (b *browser) await(expression, want string) {
	b.Helper()
	eventually(b.TB, expression, want, func() (got string) {
		if got = b.value(expression); strings.Contains(got, want) {
			return want
		}
		return got
	})
}

func texts(selector string) string {
	return fmt.Sprintf(`"[" + [...document.querySelectorAll(%q)].map((e) => e.textContent).join("|") + "]"`, selector)
}

func countOf(selector string) string {
	return fmt.Sprintf(`"=" + document.querySelectorAll(%q).length + "."`, selector)
}

func (b *browser) shoot(name string) {
	if *screenshots != "" {
		time.Sleep(500 * time.Millisecond)
		picture, err := chromedp.Run(b.tab, chromedp.CaptureScreenshot())
		must(b.TB, err)
		must(b.TB, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o600))
	}
}

func TestPageFollowsTheLab(t *testing.T) {
	r := newRig(t)
	r.pce = start(t, built(t, product), "lab", "--api", r.api.String(), "--http", r.http.String())
	r.pce.awaitLog(t, "Ctrl-C")
	b := r.browse("")
	b.await(countOf(".router"), "=12.")
	b.do(chromedp.Click(chromedp.CSS(`#table a[href*="low-delay"]`)))
	b.await(texts("#map .sid"), "[16002|16011]")
	b.await(texts("#details"), "with an MSD of 4")
	const places = `[...document.querySelectorAll("#map circle")].map((c) => c.cx.baseVal.value).sort().join()`
	before := b.value(places)

	r.run("lab", "msd", "lisbon", "4")
	b.await(countOf("#map .sid"), "=4.")
	b.shoot("map")
	r.run("lab", "fail", "madrid", "paris")
	b.await(countOf(".link.gone"), "=1.")
	b.await(texts("#details"), "repair")
	b.await(places, before)
	_, err := chromedp.Call(b.tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}})
	must(t, err)
	b.await("getComputedStyle(document.body).backgroundColor", "rgb(15, 19, 25)")
	b.shoot("dark")

	b.do(chromedp.Focus(chromedp.CSS("#map")), chromedp.KeyEvent(kb.ArrowRight))
	b.await(places+" !== "+fmt.Sprintf("%q", before), "true")
	b.do(chromedp.KeyEvent("0"), chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(kb.Enter))
	b.await(texts("#details"), "Prefix-SIDs")
	b.do(chromedp.KeyEvent("/"), chromedp.KeyEvent("198.51.100.7"), chromedp.KeyEvent(kb.Enter))
	b.await(texts("#details h2"), "[zurich]")
	b.await(texts("#details"), "SRGB16000–23999")
	b.do(chromedp.SetValue(chromedp.CSS(`select[name="algorithm"]`), "128"), chromedp.Click(chromedp.CSS(`[data-table="sessions"]`)))
	b.await(countOf(".link.unusable"), "=3.")
	b.await(countOf("#table tbody tr"), "=11.")
	b.shoot("router")
	b.do(chromedp.SendKeys(chromedp.CSS(`[name="from"]`), "london"), chromedp.SendKeys(chromedp.CSS(`[name="to"]`), "zurich"+kb.Enter))
	b.await(texts("#details"), "in algorithm 0: ")
	b.await(`performance.getEntriesByType("resource").every((r) => r.name.startsWith(location.origin))`, "true")
}

func TestPageOfALargeNetworkWithHostileNames(t *testing.T) {
	const hostile = `<img src=x onerror=document.title=1>"`
	r := newRig(t)
	r.net = sim.Carrier(rand.New(rand.NewPCG(1, 1)), 1000)
	r.net.Routers[1].Name = hostile
	r.serve()
	r.feed()
	b := r.browse("#from=r0&to=r500&metric=te")
	b.await(texts("#scope"), "nearest of 1,000 routers")
	b.await(texts("#details"), "Segments")
	b.shoot("large")
	b.do(chromedp.SendKeys(chromedp.CSS(`#find input`), "127.1.0.2"+kb.Enter))
	b.await(texts("#details h2"), hostile)
	b.await(texts("#map .chosen"), hostile)
	b.await(`document.title + document.images.length`, "gobgp-pce0")
}

func TestMetricsAndWhoMaySeeThem(t *testing.T) {
	r := newRig(t)
	settings := r.file("pce.yaml", "")
	r.serve("-f", settings)
	r.feed()
	pcc := r.headend(3)
	r.apply(goldFile)
	r.awaitOutput("gold r0 r5 100 te up", "policy", "list")
	r.awaitLabels(pcc, "own", within3)
	r.setMSD(2)
	r.awaitLabels(pcc, "gold", within2)
	r.awaitLabels(pcc, "own", within2)
	_, body := r.get("/metrics")
	for _, line := range []string{`ready 1`, `ted_routers 11`, `feeds{state="live"} 1`, `lsps{state="up"} 2`, `sent_total{purpose="repair"} 2`, `errors_total{cause="store"} 0`} {
		if !strings.Contains(body, "\ngobgp_pce_"+line+"\n") {
			t.Errorf("the metrics lack %s", line)
		}
	}
	rules, err := os.ReadFile("../examples/alerts.yml")
	must(t, err)
	for _, name := range metricName.FindAllString(string(rules), -1) {
		if !strings.Contains(body, "\n"+name) {
			t.Errorf("an alert uses %s, which does not exist", name)
		}
	}

	expect := func(want int, path, host, password string) {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+r.http.String()+path, nil)
		must(t, err)
		request.Host = host
		request.SetBasicAuth("anybody", password)
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		if must(t, response.Body.Close()); response.StatusCode != want {
			t.Errorf("%s at %s with %q: got %s, want %d", path, host, password, response.Status, want)
		}
	}
	expect(http.StatusMisdirectedRequest, "/ui/summary", "rebound.example", "")
	r.rewrite(settings, "token-file: "+r.file("token", "sesame"))
	r.hangUp(reloaded)
	for _, path := range []string{"/", "/metrics", "/ui/summary"} {
		expect(http.StatusUnauthorized, path, "localhost", "barley")
		expect(http.StatusOK, path, "pce.example", "sesame")
	}
	expect(http.StatusOK, "/readyz", "pce.example", "")
}

var metricName = regexp.MustCompile(`gobgp_pce_\w+`)
