package controller_test

import (
	"fmt"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

func strictly(number uint8) *pcep.LSPA {
	return &pcep.LSPA{Algorithm: &pcep.Algorithm{Number: number, Strict: true}}
}

// detail adds to a summary the first hop's algorithm, the METRIC and the LSPA's algorithm.
func detail(m pcep.Message) string {
	text := summary(m)
	if ero := pcep.First[*pcep.ERO](m.Objects); ero != nil && len(ero.Hops) > 0 {
		if hop, ok := ero.Hops[0].(*pcep.SRHop); ok && hop.Algorithm != nil {
			text += fmt.Sprint(" A=", *hop.Algorithm)
		}
		if hop, ok := ero.Hops[0].(*pcep.SRv6Hop); ok && hop.Algorithm != nil {
			text += fmt.Sprint(" A=", *hop.Algorithm, " draft=", hop.DraftAlgorithm)
		}
	}
	if metric := pcep.First[*pcep.Metric](m.Objects); metric != nil {
		text += fmt.Sprint(" METRIC ", metric.Type, "=", metric.Value)
	}
	if lspa := pcep.First[*pcep.LSPA](m.Objects); lspa != nil && lspa.Algorithm != nil {
		text += fmt.Sprint(" TLV ", *lspa.Algorithm)
	}
	return text
}

func (r *router) expectDetail(want string) {
	r.w.Helper()
	if news := r.news(); len(news) != 1 || detail(news[0]) != want {
		for _, m := range news {
			r.w.Log(detail(m))
		}
		r.w.Errorf("the router was sent %d messages, want only %s", len(news), want)
	}
}

func TestRequestsWithAnAlgorithm(t *testing.T) {
	byHops, flagF := &pcep.Metric{Type: pcep.MetricHops}, &pcep.LSPA{Algorithm: &pcep.Algorithm{Number: 128, Strict: true, DraftFlexible: true}}
	for name, c := range map[string]struct {
		draft       bool
		constraints []pcep.Body
		want        string
	}{
		"the definition's metric":   {false, []pcep.Body{strictly(128), byHops}, "PCRep [18006] A=128 METRIC 22=900"},
		"told though not asked for": {false, []pcep.Body{strictly(128)}, "PCRep [18006] A=128 METRIC 22=900"},
		"bounds still hold":         {false, []pcep.Body{strictly(128), &pcep.Metric{Type: pcep.MetricHops, Bound: true, Value: 4}}, "NO-PATH 0 TLV {128 true false}"},
		"strict SPF filters":        {false, []pcep.Body{strictly(1), byTE}, "PCRep [17011 17006] A=1 METRIC 2=408"},
		"draft without F filters":   {true, []pcep.Body{strictly(128), byHops}, "PCRep [24000 18006] METRIC 3=9"},
		"draft with F":              {true, []pcep.Body{flagF, byHops}, "PCRep [18006] A=128 METRIC 22=900"},
		"strict, and not defined":   {false, []pcep.Body{strictly(129)}, "NO-PATH 0 TLV {129 true false}"},
		"loose, and not defined":    {false, []pcep.Body{&pcep.LSPA{Algorithm: &pcep.Algorithm{Number: 129}}}, "PCRep [16006]"},
		"unknown below 128":         {false, []pcep.Body{strictly(2)}, "PCErr 19/34"},
		"least delay of a tree":     {false, []pcep.Body{&pcep.Metric{Type: pcep.MetricTreeMinDelay}}, "PCErr 4/5"},
		"bandwidth of a tree":       {false, []pcep.Body{&pcep.Metric{Type: pcep.MetricTreeBandwidth}}, "PCErr 4/5"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.learnDual()
				r := w.router(2).dual(2).connect()
				r.ask(1, c.constraints...)
				r.expectDetail(c.want)
			}, forR0(controller.PeerConfig{Settings: headend.Settings{DraftAlgorithms: c.draft}}))
		})
	}
}

func TestNewMetricsWithoutAnAlgorithm(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		for _, link := range w.net.Links {
			update := link.Update()
			update.Attribute.DelayRange = bgpls.Some(bgpls.DelayRange{Min: link.MinDelay})
			update.Attribute.GenericMetrics = bgpls.GenericMetrics{{Type: bgpls.BandwidthMetric, Value: 7}, {Type: 200, Value: 2}}
			w.advertise(update)
		}
		r := w.router(1).connect()
		for kind, want := range map[pcep.MetricType]string{pcep.MetricMinDelay: "22=4500", pcep.MetricBandwidth: "24=35", 200: "200=10"} {
			r.ask(1, &pcep.Metric{Type: kind})
			r.expectDetail("PCRep [16006] METRIC " + want)
		}
	})
}

func TestAlgorithmsNeedTheSFlag(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learnDual()
		r, p := w.router(2).connect(), gold()
		r.ask(1, strictly(128))
		r.delegate(nil, strictly(128))
		r.delegate([]pcep.Hop{&pcep.SRHop{SID: 18006, Algorithm: new(uint8(128))}})
		r.expectNews("PCErr 19/33", "PCErr 19/33", "PCErr 19/33")

		p.Algorithm = 128
		w.apply(p)
		r.expectDetail("PCInitiate [18006]")
	})
}

func TestPoliciesWithAnAlgorithm(t *testing.T) {
	for want, draft := range map[string]bool{
		"PCInitiate [fc00:80:6::] A=128 draft=false METRIC 22=900 TLV {128 true false}": false,
		"PCInitiate [fc00:80:6::] A=128 draft=true METRIC 22=900 TLV {128 true true}":   true,
	} {
		inWorld(t, func(w *world) {
			w.learnDual()
			r, p := w.router(2).dual(2).connect(), six()
			p.Algorithm = 128
			w.apply(p)
			r.expectDetail(want)
			w.expectPolicy(lsp.Up, "")
		}, forR0(controller.PeerConfig{Settings: headend.Settings{DraftAlgorithms: draft}}))
	}
}

func TestPathsFollowParticipationAndDefinition(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learnDual()
		takesPart := func(algorithms ...bgpls.Algorithm) {
			w.r5.Algorithms = algorithms
			w.advertise(w.r5.UpdatesWithLinks()...)
		}
		r := w.router(2).dual(2).connect().delegate(nil, strictly(128))
		r.expectDetail("PCUpd [18006] A=128 METRIC 22=900 TLV {128 true false}")
		takesPart()
		r.expectDetail("PCUpd [] METRIC 22=900 TLV {128 true false}")

		r.delegate(nil, &pcep.LSPA{Algorithm: &pcep.Algorithm{Number: 128}})
		r.expectNews("PCUpd [16006]")
		takesPart(128)
		r.expectNews("PCUpd [18006]")

		w.r5.Definitions = []bgpls.Definition{{Algorithm: 128, Priority: 1, Flags: []byte{1}}}
		takesPart(128)
		r.expectNews("PCUpd [16006]")
	})
}
