package integration

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// A tap keeps what a router reads.
type tap struct {
	net.Conn
	mu    sync.Mutex
	heard []byte
}

func (t *tap) Read(b []byte) (int, error) {
	n, err := t.Conn.Read(b)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.heard = append(t.heard, b[:n]...)
	return n, err
}

// pcap has one message a packet. Each gives its length at an offset.
func (r *rig) pcap(stream []byte, port layers.TCPPort, lengthAt int) string {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	must(r.TB, w.WriteFileHeader(1<<16, layers.LinkTypeRaw))
	for at := 0; at < len(stream); {
		size, packet := int(stream[at+lengthAt])<<8|int(stream[at+lengthAt+1]), gopacket.NewSerializeBuffer()
		must(r.TB, gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolTCP, SrcIP: net.IP{192, 0, 2, 9}, DstIP: net.IP{192, 0, 2, 1}},
			&layers.TCP{SrcPort: port, DstPort: 40000, Seq: uint32(at), Ack: 1, ACK: true, Window: 1000}, gopacket.Payload(stream[at:at+size])))
		must(r.TB, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(packet.Bytes()), Length: len(packet.Bytes())}, packet.Bytes()))
		at += size
	}
	return r.file("sent.pcap", file.String())
}

// dissect returns the type of each message, and what tshark finds wrong.
func (r *rig) dissect(stream []byte) (kinds, complaints []string) {
	const tooNew = "Non defined subobject (40)" // tshark 4.0 has no SRv6 hops
	output, err := exec.CommandContext(r.Context(), "tshark", "-n", "-r", r.pcap(stream, 4189, 2),
		"-T", "fields", "-e", "pcep.msg", "-e", "_ws.malformed", "-e", "_ws.expert.message").Output()
	must(r.TB, err)
	for line := range strings.Lines(string(output)) {
		kind, complaint, _ := strings.Cut(line, "\t")
		if kinds = append(kinds, kind); strings.Trim(strings.ReplaceAll(complaint, tooNew, ""), ",\t\n") != "" {
			complaints = append(complaints, fmt.Sprintf("message %d, of type %s: %s", len(kinds), kind, complaint))
		}
	}
	return kinds, complaints
}

// converse draws every kind of message from the PCE, and returns their bytes.
func (r *rig) converse() []byte {
	pcc := sim.NewPCC(r.r0.Address, 3)
	pcc.EnableSRv6(r.r0.Address6(), 6)
	pcc.Open.SetupTypes.Types, pcc.Open.SetupTypes.SR.ResolvesNAI = append(pcc.Open.SetupTypes.Types, pcep.SetupRSVP), true
	pcc.Configure(sim.LSP{Name: "own", Endpoint: r.net.Router("r1").Address, Delegated: true})
	conn, err := sim.Dial(r.Context(), sim.Loopback, r.pcep)
	must(r.TB, err)
	tapped := &tap{Conn: conn}
	must(r.TB, pcc.Connect(r.Context(), tapped))
	defer pcc.Disconnect()
	for id, to := range []netip.Addr{r.r5.Address, netip.MustParseAddr("192.0.2.77")} {
		must(r.TB, pcc.Session().Send(pcep.NewMessage(pcep.MsgRequest, &pcep.RP{RequestID: uint32(id + 1), Flags: pcep.RPSupplyObjective, SetupType: pcep.SetupSR},
			&pcep.Endpoints{Source: r.r0.Address, Destination: to}, &pcep.Metric{Type: pcep.MetricTE})))
	}
	must(r.TB, pcc.Session().Send(pcep.NewMessage(pcep.MsgRequest, &pcep.RP{RequestID: 3, SetupType: pcep.SetupSR})))
	r.apply(flexFile + "  - {name: six, headend: r0, endpoint: r5, color: 300, dataplane: srv6, binding-sid: 'fc00:0:1:b::'}\n" +
		"  - {name: gold, headend: r0, endpoint: r5, color: 100, metric: te, binding-sid: 1111, protection: prefer-protected}\n")
	r.awaitOutput("te up 307", "policy", "list")
	r.setMSD(2)
	r.awaitOutput("te up 408", "policy", "list")
	r.run("policy", "delete", "gold")
	eventually(r.TB, "gold", "", func() string { return pcc.LSPs()["gold"].Name })
	r.awaitOutput("own moved to rsvp", "lsp", "move", "r0", "own", "rsvp", "--route", "d0,r1")
	r.awaitOutput("10.0.0.3 10.0.0.5 d0 r1", "lsp")
	r.awaitOutput("own moved to mpls", "lsp", "move", "r0", "own", "mpls")
	r.awaitOutput("0 0 3 0 1 1 1 0", "session", "--counters")
	r.awaitOutput("is 3 in its PCEP Open and 2 in BGP-LS", "ted", "check")
	r.run("session", "close", "r0")
	eventually(r.TB, "the session has ended", "true", func() string { return fmt.Sprint(pcc.Session().Err() != nil) })
	pcc.Disconnect()
	return tapped.heard
}

func TestTsharkReadsWhatIsSent(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("tshark"); err != nil {
		missing(t, "tshark")
	}
	for _, settings := range []string{"hop-form: sid", "hop-form: sid-nai, dialect: ios-xr", "hop-form: nai, dialect: junos-old"} {
		t.Run(settings, func(t *testing.T) {
			r := newRig(t)
			r.makeDual()
			r.serve("-f", r.file("pce.yaml", "peers: [{address: 127.0.0.1, "+settings+"}]"))
			r.feed()
			kinds, complaints := r.dissect(r.converse())
			if len(complaints) > 0 {
				t.Error(complaints)
			}
			if _, complaints := r.dissect(testhex.Bytes("200b0010 2010000c 00001000 00110009")); len(complaints) == 0 {
				t.Error("tshark has no complaint about a TLV that is cut short")
			}
			slices.Sort(kinds)
			if got := fmt.Sprint(slices.Compact(kinds)); got != "[1 11 12 2 4 6 7]" {
				t.Errorf("tshark saw the types %s", got)
			}
		})
	}
}
