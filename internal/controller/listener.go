package controller

import (
	"net/netip"
	"strconv"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// A listener is an agent as a [headend.Listener].
type listener struct{ *agent }

// OnSender keeps the first address that the peer gives, so that it cannot move from router to router.
func (a listener) OnSender(sender netip.Addr) {
	if !a.id.sender.IsValid() && sender.IsValid() && !sender.IsUnspecified() {
		a.id.sender = sender
		a.refresh()
	}
}

func (a listener) OnPeerChange() { a.refresh() }

func (a listener) OnRefusal() { a.c.config.Observer.Failed(BadMessage) }

func (a listener) OnChange(l *headend.LSP, outcome lsp.Outcome) {
	a.takeChange(a.entryOf(l.Name, l), outcome)
}

// OnRoute passes on the router's report on one of the PCE's own BGP routes.
func (a listener) OnRoute(plspID uint32, report *srpolicy.Report) {
	from := advertiser.Source{Peer: a.address, ID: strconv.Itoa(int(plspID))}
	if report == nil {
		a.c.bgp.table.Unreport(from)
		return
	}
	if report.Headend = append(report.Headend, a.id.address); a.id.router != nil {
		report.Headend = append(report.Headend, a.id.router.Addresses...)
	}
	a.c.bgp.table.Report(from, *report)
}
