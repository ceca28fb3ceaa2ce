package cli

import (
	"bytes"
	"strings"
	"testing"

	"github.com/jedib0t/go-pretty/v6/text"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func samplePolicies() []*api.PolicyStatus {
	return []*api.PolicyStatus{
		{
			Policy: &api.Policy{Name: "gold", Headend: "東京", Endpoint: "warsaw", Color: 1, Description: "a\x1b[2J", Install: api.Protocol_PROTOCOL_BGP},
			State:  api.State_STATE_ADVERTISED,
		},
		{
			Policy: &api.Policy{Name: "overland", Headend: "madrid", Endpoint: "vienna", Color: 2, Install: api.Protocol_PROTOCOL_PCEP},
			State:  api.State_STATE_NO_PATH, Reason: "every way from madrid to vienna crosses a link that is to be avoided",
		},
	}
}

func onTerminal[Row any](t *testing.T, width int, rows []Row, columns []column[Row]) string {
	t.Helper()
	var out bytes.Buffer
	if err := writeTable(terminal{&out, width}, rows, columns); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTableWrapsAndNamesWhatItLeavesOut(t *testing.T) {
	const want = `NAME      HEAD-END  ENDPOINT  COLOR  INSTALL  STATE       REASON
gold      東京      warsaw    1      bgp      advertised  -
overland  madrid    vienna    2      pcep     no-path     every way from madrid to
                                                          vienna crosses a link that
                                                          is to be avoided
(--wide adds METRIC, COST, MSD, SIDS, DESCRIPTION)
`
	if got := onTerminal(t, 84, samplePolicies(), policyColumns); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestTableFitsAnyWidth(t *testing.T) {
	policies := samplePolicies()
	policies[0].Policy.Name = strings.Repeat("long", 15)
	for width := 2; width < 260; width++ {
		got := onTerminal(t, width, policies, policyColumns)
		if text.LongestLineLen(got) > width || strings.Contains(got, "\x1b") {
			t.Fatalf("in %d columns:\n%s", width, got)
		}
	}
}

func TestWideTerminalGetsWhatAPipeDoes(t *testing.T) {
	policies := samplePolicies()
	policies[0].Policy.Headend = "lisbon"
	var piped bytes.Buffer
	if err := writeTable(asTerminal(&piped), policies, policyColumns); err != nil {
		t.Fatal(err)
	}
	if got := onTerminal(t, 300, policies, policyColumns); got != piped.String() || !strings.Contains(got, `a\x1b[2J`) {
		t.Errorf("got\n%s\nand in a pipe\n%s", got, &piped)
	}
	if got := onTerminal(t, 300, policies[1:], policyColumns); strings.Contains(got, "INSTALL") || strings.Contains(got, "DESCRIPTION") {
		t.Errorf("columns that tell nothing:\n%s", got)
	}
}

func TestRouteIsShownAsAPolicys(t *testing.T) {
	route := &api.Lsp{Name: "gold", Headend: "r0", Endpoint: "r5", PlspId: 7, OfPolicy: true, State: api.State_STATE_ADVERTISED, Protocol: api.Protocol_PROTOCOL_BGP}
	if got := strings.Join(strings.Fields(onTerminal(t, 300, []*api.Lsp{route}, lspColumns)), " "); !strings.Contains(got, "r0 gold r5 policy bgp advertised") {
		t.Errorf("got %s", got)
	}
	got := intentLines(&api.ExplainLspResponse{Lsp: route, Policy: &api.Policy{Color: 1, Install: api.Protocol_PROTOCOL_BGP}})
	if len(got) != 1 || got[0] != "SR Policy: color 1, install bgp, distinguisher 7" {
		t.Errorf("got %q", got)
	}
}
