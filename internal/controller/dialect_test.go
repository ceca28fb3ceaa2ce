package controller_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func r0Has(settings headend.Settings) func(*controller.Config) {
	return func(c *controller.Config) {
		c.Peers = map[netip.Addr]controller.PeerConfig{netip.MustParseAddr("127.1.0.1"): {Settings: settings}}
	}
}

func wire(w *world, bodies ...pcep.Body) string {
	message, err := pcep.NewMessage(pcep.MsgUpdate, bodies...).AppendBinary(nil)
	w.must(err)
	return fmt.Sprintf("%x", message[4:])
}

func hexOf(text string) string { return fmt.Sprintf("%x", testhex.Bytes(text)) }

func TestEachDialectGetsItsColourAndBinding(t *testing.T) {
	const (
		vendor  = "22100018 00000009 00010004 00000064 00030004 00000064"
		legacy  = "28100044 00000000 ffe10000 7f010001 ffe30008 00000064 7f010006 ffe4001c 0a000000 00000000 00000000 00000000 00000000 00000000 47a91d51 ffe50004 00000064"
		rfc     = "00060001 7f010001 001f0008 00000064 7f010006"
		tlv55   = "00370007 00000000 00457000"
		tlvFFE1 = "ffe10006 0000 00457000 0000"
	)
	juniper := []pcep.TLV{{Type: 7, Value: testhex.Bytes("00000a4c")}}
	for name, c := range map[string]struct {
		set          headend.Kind
		associations []pcep.AssociationType
		unknown      []pcep.TLV
		want         []string
	}{
		"standard":   {0, []pcep.AssociationType{6}, nil, []string{rfc, tlv55}},
		"frr":        {0, nil, nil, []string{vendor, tlvFFE1}},
		"ios-xr":     {0, []pcep.AssociationType{2, 3, 5, 6, 9}, nil, []string{rfc, vendor, tlvFFE1}},
		"ios-xr-old": {0, []pcep.AssociationType{6, 0x14}, nil, []string{vendor, tlvFFE1}},
		"junos":      {0, []pcep.AssociationType{1, 6}, juniper, []string{rfc, tlv55}},
		"junos-old":  {0, []pcep.AssociationType{1, 0xffe1}, juniper, []string{legacy, tlv55}},
		"sr-os":      {headend.SROS, nil, nil, []string{tlv55}},
	} {
		inWorld(t, func(w *world) {
			w.learn()
			intent := gold()
			w.must(intent.Binding.UnmarshalText([]byte("1111")))
			w.apply(intent)
			r := w.router(3)
			r.Open.AssociationTypes, r.Open.Unknown, r.Open.SRPolicy = c.associations, c.unknown, nil
			sent, err := r.connect().news()[0].AppendBinary(nil)
			w.must(err)
			w.expect("dialect", w.Sessions()[0].Dialect.Name, name)
			for _, part := range []string{vendor, legacy, rfc, tlv55, tlvFFE1} {
				w.expect(name+" is sent "+part, strings.Contains(fmt.Sprintf("%x", sent), hexOf(part)), slices.Contains(c.want, part))
			}
			w.expectPolicy(lsp.Up, map[string]string{"sr-os": "has no colour"}[name])
			w.expect(name+": binding SIDs", w.LSPs()[0].Bindings, "[1111]")
			w.expect(name+": TLV 26 in our Open", r.Session().PeerOpen().DraftSR != nil, strings.HasPrefix(name, "ios") || strings.HasPrefix(name, "junos"))
		}, r0Has(headend.Settings{Dialect: c.set}))
	}
}

func TestBindingSIDFollowsItsPolicy(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r, intent := w.router(3).connect(), gold()
		for binding := range strings.SplitSeq("1111,2222,,3333", ",") {
			w.must(intent.Binding.UnmarshalText([]byte(binding)))
			w.apply(intent)
			w.expect("messages", len(r.news()), 1)
			w.expect("binding SIDs", w.LSPs()[0].Bindings, "["+binding+"]")
		}
		r.connect().expectNews()
	})
}

func TestEachFormOfHopIsSentAndReadBack(t *testing.T) {
	// The list is the Adj-SID from r0 to d0, which has no Prefix-SID, then that of r5.
	const labelsAndNAIs = "2410 3001 05e24000 0a000002 0a000003  240c 1001 03e86000 7f010006"
	for name, c := range map[string]struct {
		settings       headend.Settings
		resolves, srlb bool
		want           string
	}{
		"sid":             {headend.Settings{}, true, true, "2408 0009 05e24000  2408 0009 03e86000"},
		"sid-nai":         {headend.Settings{Form: headend.SIDAndNAI}, true, true, labelsAndNAIs},
		"nai":             {headend.Settings{Form: headend.NAIAlone}, true, true, "240c 3004 0a000002 0a000003  2408 1004 7f010006"},
		"nai, without N":  {headend.Settings{Form: headend.NAIAlone}, false, true, labelsAndNAIs},
		"nai, to FRR":     {headend.Settings{Form: headend.NAIAlone, Dialect: headend.FRR}, true, true, labelsAndNAIs},
		"index":           {headend.Settings{Form: headend.IndexAndNAI}, true, true, "2410 3000 00000064 0a000002 0a000003  240c 1000 00000006 7f010006"},
		"index, no SRLB":  {headend.Settings{Form: headend.IndexAndNAI}, true, false, labelsAndNAIs},
		"entry":           {headend.Settings{Form: headend.LabelEntry}, true, true, "2408 000b 05e240ff  2408 000b 03e860ff"},
		"the first draft": {headend.Settings{Dialect: headend.Draft00}, true, true, "0510 3001 05e24000 0a000002 0a000003  050c 1001 03e86000 7f010006"},
	} {
		inWorld(t, func(w *world) {
			w.net.Router("d0").NoNodeSID = true
			for _, link := range w.net.Links[6:] {
				link.TE = 100
			}
			w.learn()
			if node := w.r0.Updates()[0]; c.srlb {
				node.Attribute.SRLB.Ranges = []bgpls.LabelRange{{First: 24000, Size: 1000}}
				w.advertise(node)
			}
			r := w.router(2)
			r.Open.SetupTypes.SR.ResolvesNAI, r.Open.SRPolicy = c.resolves, nil
			w.apply(gold())
			w.expect(name, wire(w, pcep.First[*pcep.ERO](r.connect().news()[0].Objects))[8:], hexOf(c.want))
			w.expectPolicy(lsp.Up, "")
			r.connect().expectNews()
			w.expect(name+" means", w.LSPs()[0].Path.SIDs(), "[24100 16006]")
		}, r0Has(c.settings))
	}
}

func TestEarliestDraftHasAFlagAndNoSetupType(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(0).frr()
		r.Open.SetupTypes, r.Open.Stateful.OtherFlags = nil, 0x08
		r.Configure(sim.LSP{Name: "own", Endpoint: w.r5.Address, Delegated: true, RSVP: true, Hops: []pcep.Hop{&pcep.SRHop{Draft: true, Form: pcep.Index, SID: 16006}}})
		r.connect().expectNews()
		w.expect("our flags", r.Session().PeerOpen().Stateful.OtherFlags, 0x08)
		w.expect("the list", w.LSPs()[0].Path.SIDs(), within1)
		r.send(pcep.MsgRequest, &pcep.RP{RequestID: 1}, &pcep.Endpoints{Source: r.Address, Destination: w.r5.Address})
		r.expectNews("PCRep " + within1)
	}, r0Has(headend.Settings{Dialect: headend.Draft00}))
}

func TestObjectsOfVendorsInARequest(t *testing.T) {
	cisco := []pcep.Body{byTE, &pcep.Metric{Type: 4, Bound: true, Value: 2}, &pcep.Unknown{Class: pcep.ClassBandwidth, Type: 5, Data: make([]byte, 4)}}
	nokia := []pcep.Body{byTE, &pcep.Unknown{Class: 200, Type: 1, Data: make([]byte, 4)}}
	for _, c := range []struct {
		dialect headend.Kind
		objects []pcep.Body
		want    string
	}{
		{headend.IOSXR, cisco, "PCRep " + within2},
		{headend.Standard, cisco, "PCRep " + within2},
		{headend.SROS, nokia, "PCRep " + within3},
		{headend.Standard, nokia, "PCErr 3/1"},
	} {
		inWorld(t, func(w *world) {
			w.learn()
			r := w.router(3).connect()
			r.ask(1, c.objects...)
			r.expectNews(c.want)
		}, r0Has(headend.Settings{Dialect: c.dialect}))
	}
}

func TestBareRequestOfFRRIsTakenForItsPolicy(t *testing.T) {
	for _, deleted := range []bool{false, true} {
		inWorld(t, func(w *world) {
			w.learn()
			if w.apply(gold()); deleted {
				w.delete("gold")
			}
			r := w.router(3).frr()
			w.must(r.dial(r.Address))
			r.ask(1)
			time.Sleep(3 * time.Second)
			answer := r.news()
			w.expect("messages before the report", len(answer), 1)
			r.Configure(sim.LSP{Name: "gold", Endpoint: w.r5.Address, Delegated: true, Created: true, Hops: pcep.First[*pcep.ERO](answer[0].Objects).Hops})
			time.Sleep(time.Minute)
			if deleted {
				r.expectNews("removal")
				return
			}
			w.expect("the answer", summary(answer[0]), "PCRep "+within3)
			r.expectNews()
			w.expectPolicy(lsp.Up, "")
		})
	}
}

func TestStrictAnswersFaultyAssociations(t *testing.T) {
	association := func(id uint16, candidate *pcep.CandidateID) *pcep.Association {
		address := netip.MustParseAddr("127.1.0.6")
		return &pcep.Association{Type: pcep.SRPolicyAssociation, ID: id, Source: address, Policy: &pcep.SRPolicy{Color: 1, Endpoint: address, Candidate: candidate}}
	}
	for want, a := range map[string]*pcep.Association{
		"": association(1, new(pcep.CandidateID)), "PCErr 10/44": association(1, new(pcep.CandidateID)),
		"PCErr 6/22": nil, "PCErr 6/21": association(1, nil), "PCErr 26/20": association(2, new(pcep.CandidateID)),
	} {
		inWorld(t, func(w *world) {
			w.learn()
			r := w.router(3)
			if want == "PCErr 10/44" {
				r.Open.SRPolicy = nil
			}
			r.connect().Configure(sim.LSP{Name: "own", Endpoint: w.r5.Address, Association: a})
			synctest.Wait()
			r.expectNews(want)
		}, func(c *controller.Config) { c.Strict = true })
	}
}

func TestIgnoredBindingSIDIsAskedForOnceAndShown(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r, intent := w.router(3).connect(), gold()
		w.apply(intent)
		s := r.Session()
		r.reactWith(func(m pcep.Message) {
			_ = s.Send(pcep.NewMessage(pcep.MsgReport, pcep.First[*pcep.SRP](m.Objects),
				&pcep.LSP{ID: 1, Delegate: true, State: pcep.LSPUp}, pcep.First[*pcep.ERO](m.Objects)))
		})
		w.must(intent.Binding.UnmarshalText([]byte("1111")))
		w.apply(intent)
		time.Sleep(time.Hour)
		r.expectNews("PCInitiate "+within3, "PCUpd "+within3)
		w.expectPolicy(lsp.Up, "does not report the binding SID (BSID) 1111")
	})
}

func TestAnswerOfAnotherSetupType(t *testing.T) {
	for _, strict := range []bool{false, true} {
		inWorld(t, func(w *world) {
			w.learn()
			r := w.router(3).connect()
			s := r.Session()
			r.reactWith(func(m pcep.Message) {
				if srp := pcep.First[*pcep.SRP](m.Objects); m.Type == pcep.MsgInitiate {
					_ = s.Send(pcep.NewMessage(pcep.MsgReport, &pcep.SRP{ID: srp.ID}, &pcep.LSP{ID: 1, Name: "gold", Create: true}, new(pcep.ERO)))
				}
			})
			w.apply(gold())
			news := r.news()
			w.expect("PCErr 21/2", summary(news[len(news)-1]) == "PCErr 21/2", strict)
			w.expect("the session has ended", s.Err() != nil, strict)
		}, func(c *controller.Config) { c.Strict = strict })
	}
}

func TestIndexesAreSentWhereNoSRGBIsKnown(t *testing.T) {
	inWorld(t, func(w *world) {
		for _, router := range w.net.Routers {
			router.SRGB.Size = 0
		}
		w.learn()
		r := w.router(2)
		w.apply(gold())
		w.expect("hops", wire(w, pcep.First[*pcep.ERO](r.connect().news()[0].Objects))[8:], hexOf("240c 1000 0000000b 7f01000b  240c 1000 00000006 7f010006"))
		w.expectPolicy(lsp.Up, "")
		r.connect().expectNews()
	}, r0Has(headend.Settings{Form: headend.IndexAndNAI}))
}

func TestFirstLabelForFRRIsOneThatTheNextHopKnows(t *testing.T) {
	inWorld(t, func(w *world) {
		w.net.Router("r1").SRGB.First = 100000
		w.learn()
		byIGP := gold()
		byIGP.Metric = pathcomp.IGP
		w.apply(byIGP)
		w.router(3).frr().connect().expectNews("PCInitiate [16002 100006]")
	})
}

func TestFreeRtrMayHaveSeveralSessionsAndGetsOneIndex(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		for range 2 {
			r := w.router(16)
			r.Open = pcep.Open{Keepalive: 40 * time.Second, DeadTimer: 2 * time.Minute, Stateful: &pcep.StatefulCapability{Update: true}, DraftSR: &pcep.SRCapability{MSD: 16}}
			r.connect().ask(1, byTE)
			w.expect("the hops", wire(w, pcep.First[*pcep.ERO](r.news()[0].Objects))[8:], hexOf("240c 1000 00000006 7f010006"))
		}
		w.expect("sessions", len(w.Sessions()), 2)
	})
}

func TestEarliestDraftKeepsItsSetupType(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		w.router(3).connect().delegate(hops(16006))
		err := w.MoveLSP(w.Context(), controller.Move{Headend: "r0", Name: "own", Route: []ted.Ref{ted.ParseRef("r1")}})
		w.expect("refused", strings.Contains(fmt.Sprint(err), "create it again"), true)
	}, r0Has(headend.Settings{Dialect: headend.Draft00}))
}
