package integration

import (
	"context"
	"flag"
	"fmt"
	"math/cmplx"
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

	"github.com/gobgp-pce/gobgp-pce/bgpls"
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

// open goes to a selection by loading the page anew.
func (b *browser) open(fragment string) {
	b.Helper()
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate("http://"+b.http.String()+"/"+fragment))
}

// click waits for an element, which the page may replace at any moment.
func (b *browser) click(selector string) {
	b.Helper()
	b.await(fmt.Sprintf(`document.querySelector(%q).dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true})) && "clicked"`, selector), "clicked")
}

// clickBetween uses the mouse, halfway between two routers.
func (b *browser) clickBetween(one, other string) {
	b.Helper()
	var x, y float64
	_, err := fmt.Sscan(b.value(fmt.Sprintf(`(([p, q]) => [(p.left + q.right) / 2, (p.top + q.bottom) / 2].join(" "))(
		[%q, %q].map((name) => document.querySelector("#map [aria-label='" + name + "']").getBoundingClientRect()))`, one, other)), &x, &y)
	must(b.TB, err)
	b.do(chromedp.MouseClickXY(x, y))
}

// linesOf counts the lines of a class, which the map draws as one element.
func linesOf(selector string) string {
	return fmt.Sprintf(`"=" + [...document.querySelectorAll(%q)].flatMap((e) => e.getAttribute("d").match(/M/g)).length + "."`, "#map "+selector)
}

const (
	places = `[...document.querySelectorAll("#map .dot")].map((c) => c.cx.baseVal.value + " " + c.cy.baseVal.value).sort().join()`
	// illegible lists the texts that are printed over another, and the texts and paths that leave the map.
	illegible = `(() => {
		const map = document.getElementById("map").getBoundingClientRect();
		const boxes = (selector) => [...document.querySelectorAll(selector)].map((e) => [e.textContent || "a path", e.getBoundingClientRect()]);
		const meet = (p, q) => p.left < q.right && q.left < p.right && p.top < q.bottom && q.top < p.bottom;
		const over = boxes("#map text").filter(([, p], i, all) => all.slice(0, i).some(([, q]) => meet(p, q)));
		const out = boxes("#map text, #map .route .line").filter(([, p]) => p.left < map.left || p.right > map.right || p.top < map.top || p.bottom > map.bottom);
		return "[" + [...over, ...out].map(([text]) => text) + "]";
	})()`
)

// awaitLegible wants so many names, and some texts among all, in one and the same picture.
func (b *browser) awaitLegible(names int, wanted ...string) {
	b.Helper()
	missing := `""`
	for _, text := range wanted {
		missing += fmt.Sprintf(` + ([...document.querySelectorAll("#map text")].some((e) => e.textContent === %[1]q) ? "" : " no " + %[1]q)`, text)
	}
	b.await(fmt.Sprintf(`Math.min(%d, document.querySelectorAll("#map .name").length) + " names" + %s + ", illegible: " + %s`, names, missing, illegible),
		fmt.Sprintf("%d names, illegible: []", names))
}

func browseLab(t *testing.T) *browser {
	r := newRig(t)
	r.pce = start(t, built(t, product), "lab", "--api", r.api.String(), "--http", r.http.String())
	r.pce.awaitLog(t, "Ctrl-C")
	b := r.browse("")
	b.await(countOf("#map .router"), "=12.")
	return b
}

func TestPageFollowsTheLab(t *testing.T) {
	b := browseLab(t)
	b.await(texts("#summary"), "12 routers · 20 links")
	before := b.value(places)
	b.click(`#table a[href*="low-delay"]`)
	b.await(texts("#map .sid"), "[16002|16011]")
	b.await(texts("#details"), "with an MSD of 4")

	b.run("lab", "msd", "lisbon", "4")
	b.await(countOf("#map .sid"), "=4.")
	b.await(texts("#legend"), "Adj-SID")
	b.shoot("lab")
	b.run("lab", "fail", "madrid", "paris")
	b.await(linesOf(".down-link"), "=1.")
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
	b.await(linesOf(".link.unusable"), "=3.")
	b.await(countOf("#table tbody tr"), "=11.")
	b.shoot("router")
	b.do(chromedp.SendKeys(chromedp.CSS(`[name="from"]`), "london"), chromedp.SendKeys(chromedp.CSS(`[name="to"]`), "zurich"+kb.Enter))
	b.await(texts("#details"), "in algorithm 0: ")
	b.await(`performance.getEntriesByType("resource").every((r) => r.name.startsWith(location.origin))`, "true")

	b.open("#lsp=by-bgp&headend=milan")
	b.await(texts("#details h2"), "by-bgp advertised")
	b.await(texts("#details"), "Installed byBGP")
	b.await(texts("#table .chosen td"), "|BGP|advertised|")
	b.awaitLegible(12, "16007", "16004")
}

func TestPageSimulatesAFailureAndShowsARealOne(t *testing.T) {
	b := browseLab(t)
	before := b.value(places)
	b.clickBetween("madrid", "paris")
	b.await(texts("#details h2"), "[madrid – paris]")
	b.await(texts("#details"), "Delay6.3 ms")
	b.await(texts(".crossing a"), "overland")
	b.click(`#details a[href*="fail=1"]`)
	b.await(texts(".effects"), "overland lost")
	b.click(`.effects a[href*="lsp=cheap"]`)
	b.await(linesOf(".route.lost .line")+"+"+linesOf(".route.before .line")+"+"+linesOf(".route.after .line"), "=0.=3.=5.")
	b.shoot("failure")
	b.open("#router=milan&fail=1")
	b.await(texts(".effects"), "by-bgp lost")

	b.run("lab", "fail", "madrid", "paris")
	b.run("drain", "add", "prague", "--reason", "new line card")
	b.run("drain", "add", "london--amsterdam")
	b.open("#table=timeline")
	b.await(linesOf(".down-link")+"+"+linesOf("path.drained")+"+"+countOf("#map [aria-label=prague] .drained"), "=1.=1.=1.")
	b.await(places, before)
	b.await(texts("#legend li"), "Link down|Drained")
	b.click(`.timeline .bad a[href*="neighbour="]`)
	b.await(texts("#details h2"), "[madrid – paris down]")
	b.click(`.timeline a[href$="router=prague"]`)
	b.await(texts("#details"), "It is drained: new line card")
	b.click(`.timeline a[href*="lsp=cheap"]`)
	b.await(texts("#details h2"), "cheap")

	b.run("lab", "repair", "madrid", "paris")
	b.run("drain", "remove", "london--amsterdam")
	b.await(linesOf(".down-link")+"+"+linesOf("path.drained"), "=0.=0.")
}

func TestPageColoursLinksByDemands(t *testing.T) {
	b := browseLab(t)
	b.do(chromedp.SetValue(chromedp.CSS("#load"), "booked"))
	b.await(texts("#warnings"), "without --booking")
	b.do(chromedp.SetValue(chromedp.CSS("#load"), "demands"))
	b.await(texts("#warnings"), "Open a demands file")
	upload := func(content string) {
		b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{b.file("demands.csv", content)}))
	}
	upload("from,to,rate\nparis,atlantis,1G\n")
	b.await(texts("#warnings"), "atlantis")
	upload("from,to,rate\nlondon,paris,50G\nparis,london,10G\n")
	b.await(linesOf(".load")+"+"+linesOf(".load.level4")+"+"+texts("#map .utilisation")+"+"+texts("#warnings"), "=2.=1.[125%][]")
	b.await(texts("#details"), "london → paris50 Gbit/s, 125% of 40 Gbit/s")
	b.await(texts("#legend"), "Over capacity")
	b.run("lab", "fail", "london", "paris")
	b.await(texts("#details"), "london → amsterdam50 Gbit/s")
}

func TestPageColoursLinksByBookings(t *testing.T) {
	r := newRig(t)
	for _, link := range r.net.Links {
		link.Capacity = 10e9 / 8
	}
	r.serve("--booking")
	r.feed()
	r.headend(10)
	b := r.browse("#load=booked")
	b.await(texts("#details"), "no link has any")
	r.apply("policies: [{name: gold, headend: r0, endpoint: r2, color: 100, bandwidth: 9G}]")
	b.await(linesOf(".load")+"+"+linesOf(".load.level3")+"+"+texts("#map .utilisation"), "=2.=2.[90%|90%]")
	b.clickBetween("r0", "r1")
	b.await(texts("#details"), "9 Gbit/s booked")
	b.shoot("booked")
	r.run("policy", "delete", "gold")
	b.await(linesOf(".load"), "=0.")
}

// europe has 100 routers: in each of 20 cities two core routers, and three edge routers with a link to both.
func europe() *sim.Network {
	// A position is in degrees east and north.
	positions := map[string]complex128{
		"lis": -9 + 39i, "mad": -4 + 40i, "bcn": 2 + 41i, "bod": -1 + 45i, "mrs": 5 + 43i, "par": 2 + 49i, "lon": 0 + 52i,
		"dub": -6 + 53i, "ams": 5 + 52i, "fra": 9 + 50i, "zrh": 8 + 47i, "mil": 10 + 45i, "ham": 10 + 54i, "ber": 14 + 52i,
		"prg": 14 + 50i, "vie": 16 + 48i, "waw": 21 + 52i, "bud": 20 + 47i, "cph": 13 + 56i, "sto": 18 + 59i,
	}
	const fibres = "lis-mad lis-bod mad-bcn mad-bod bcn-mrs bod-par mrs-mil mrs-par par-lon par-fra lon-dub dub-ams lon-ams ams-ham ams-fra " +
		"fra-zrh zrh-mil mil-vie fra-prg ham-ber ham-cph cph-sto sto-waw ber-waw ber-prg prg-vie vie-bud bud-waw"
	const cities = "lis mad bcn bod mrs par lon dub ams fra zrh mil ham ber prg vie waw bud cph sto"
	n, random := new(sim.Network), rand.New(rand.NewPCG(2, 2))
	for city := range strings.FieldsSeq(cities) {
		cores := []*sim.Router{n.AddRouter("p1." + city), n.AddRouter("p2." + city)}
		n.Connect(cores[0], cores[1], sim.Metrics{IGP: 5, Delay: 50})
		for i := range 3 {
			edge := n.AddRouter(fmt.Sprintf("pe%d.%s", i+1, city))
			edge.MSD = bgpls.Some[uint8](4)
			n.Connect(edge, cores[0], sim.Metrics{IGP: 100, Delay: 50})
			n.Connect(edge, cores[1], sim.Metrics{IGP: 100, Delay: 60})
		}
	}
	for i, fibre := range strings.Fields(fibres) {
		a, b, _ := strings.Cut(fibre, "-")
		core := []string{"p1.", "p2."}[i%2]
		n.Connect(n.Router(core+a), n.Router(core+b), sim.Metrics{IGP: 10 + 10*random.Uint32N(6), Delay: uint32(600 * cmplx.Abs(positions[a]-positions[b]))})
	}
	return n
}

func TestPageOfAHundredRouters(t *testing.T) {
	r := newRig(t)
	r.net = europe()
	r.serve()
	r.feed()
	for _, name := range []string{"pe1.lis", "pe2.lon", "pe1.mil"} {
		pcc := sim.NewPCC(r.net.Router(name).Address, 10)
		pcc.Configure(sim.LSP{Name: "to-paris", Endpoint: r.net.Router("pe1.par").Address, Delegated: true})
		r.connect(pcc)
	}
	r.apply(`policies:
  - {name: lisbon-warsaw, headend: pe1.lis, endpoint: pe1.waw, color: 100, metric: delay}
  - {name: lisbon-dublin, headend: pe1.lis, endpoint: pe3.dub, color: 200}
  - {name: london-vienna, headend: pe2.lon, endpoint: pe1.vie, color: 100, metric: delay}
  - {name: milan-stockholm, headend: pe1.mil, endpoint: pe2.sto, color: 100, metric: delay}
`)
	b := r.browse("")
	b.await(texts("#table .state"), "[up|up|up|up]")
	b.await(countOf("#map .router"), "=100.")
	b.awaitLegible(60, "p1.par", "p2.par")
	b.shoot("hundred")
	r.setLink("p1.ams", "p1.fra", true)
	r.run("drain", "add", "p1.zrh", "--reason", "software upgrade")
	b.click(`#table a[href*="lisbon-warsaw"]`)
	b.await(countOf("#map .sid")+" === "+countOf(".segments > li")+" && "+countOf("#map :is(.down-link, .drained)"), "=2.")
	b.awaitLegible(40, "pe1.lis", "pe1.waw")
	b.shoot("map")
	b.do(chromedp.EmulateViewport(400, 800))
	b.awaitLegible(8, "pe1.lis", "pe1.waw")
	b.shoot("narrow")

	lost := r.net.Router("pe3.sto")
	for _, update := range lost.UpdatesWithLinks() {
		r.advertise(&bgpls.Update{Withdrawn: update.Announced})
	}
	for _, link := range lost.Links {
		r.advertise(link.SetDown(true)...)
	}
	b.open("#router=pe3.sto")
	b.await(texts("#details h2")+"+"+countOf("#map .router.down"), "[pe3.sto down]=1.")
}

func TestPageOfThreeThousandRoutersWithAHostileName(t *testing.T) {
	const hostile = `<img src=x onerror=document.title=1>"`
	r := newRig(t)
	r.net = sim.Carrier(rand.New(rand.NewPCG(1, 1)), 3000)
	r.net.Routers[1].Name = hostile
	r.serve()
	r.feed()
	b := r.browse("")
	b.await(texts("#summary"), "3,000 routers")
	b.awaitLegible(15)
	b.await(countOf("#map .router"), "=0.")
	b.shoot("clusters")
	b.click("#map .cluster")
	b.await(countOf("#map .cluster"), "=0.")
	b.awaitLegible(50)
	b.shoot("cluster")
	b.open("#from=r0&to=r2500&metric=te")
	b.await(texts("#details"), "Segment list")
	b.await(countOf("#map .sid")+" === "+countOf(".segments > li"), "true")
	b.awaitLegible(8, "r0", "r2500")
	b.shoot("large")
	b.do(chromedp.SendKeys(chromedp.CSS(`#find input`), "127.1.0.2"+kb.Enter))
	b.await(texts("#details h2"), hostile)
	b.awaitLegible(8, hostile)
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
