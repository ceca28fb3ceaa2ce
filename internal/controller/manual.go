package controller

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// ErrNoSession is the cause when a name or address has no PCEP session.
var ErrNoSession = errors.New("no PCEP session")

// sessionsOf takes a router, a peer's address, or an address and port.
func (c *Controller) sessionsOf(who string) ([]*agent, error) {
	snapshot := c.config.Topology.Get()
	router := snapshot.Find(ted.ParseRef(who))
	agents := slices.DeleteFunc(c.allAgents(), func(a *agent) bool {
		s := a.board.session()
		return s.Peer.String() != who && s.Peer.Addr().String() != who && (router == nil || s.Router == "" || snapshot.Find(s.ref) != router)
	})
	if len(agents) == 0 {
		return nil, fmt.Errorf("%w with %q: name a router or a peer from the list of sessions", ErrNoSession, who)
	}
	return agents, nil
}

// CloseSessions ends the sessions of a router or peer, and returns their addresses. It removes no path.
func (c *Controller) CloseSessions(who, by string) (closed []netip.AddrPort, err error) {
	agents, err := c.sessionsOf(who)
	for _, a := range agents {
		a.log.Info("closing the PCEP session, as the operator asks", "by", by)
		a.session.Close()
		closed = append(closed, a.session.RemoteAddr())
	}
	return closed, err
}

// Move asks for another setup type for a router's own LSP.
type Move struct {
	Headend, Name string
	// By is who asks, for the log.
	By string
	// Route, unless empty, is each router after the head-end for RSVP-TE. Else Dataplane counts.
	Route     []ted.Ref
	Dataplane pathcomp.Dataplane
}

type move struct {
	Move
	// outcome has room for the one answer.
	outcome chan error
}

// MoveLSP returns once the router has reported the LSP as moved, or has failed to.
func (c *Controller) MoveLSP(ctx context.Context, request Move) error {
	agents, err := c.sessionsOf(request.Headend)
	if err != nil {
		return err
	}
	holder := max(0, slices.IndexFunc(agents, func(a *agent) bool {
		return slices.ContainsFunc(a.board.lsps(), func(lsp *LSPStatus) bool { return lsp.Name == request.Name && lsp.Delegated })
	}))
	a, m := agents[holder], move{Move: request, outcome: make(chan error, 1)}
	for moves := a.moves; ; moves = nil {
		select {
		case moves <- m:
		case err := <-m.outcome:
			return err
		case <-a.gone:
			return errors.New("the session ended before the router answered")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (a *agent) carryOut(m move) {
	t, o := a.byName[m.Name], order{kind: update, outcome: m.outcome}
	var err error
	switch obstacle := a.obstacle(); {
	case obstacle != "":
		err = errors.New(obstacle)
	case t == nil || t.lsp == nil:
		err = fmt.Errorf("%s reports no LSP %q", a.status.Router, m.Name)
	case a.policyOf(t) != nil:
		err = errors.New("the LSP is that of a policy: change the policy instead")
	case !t.lsp.Delegated || !a.peer.Updates:
		err = errors.New("the LSP is not delegated to this PCE: delegate it on the router first")
	case t.order != nil:
		err = errors.New("the router has yet to answer an update of the LSP: try again shortly")
	case len(m.Route) > 0:
		o.route, err = a.explicitRoute(t, m.Route)
	default:
		var path *pathcomp.Path
		path, err = a.pathOn(t, m.Dataplane)
		o.list = a.status.listOf(path, policy.PackingOfPeer)
	}
	if err != nil {
		m.outcome <- err
		return
	}
	a.issue(t, o, "moved by "+m.By)
	a.post(t)
}

func (a *agent) pathOn(t *tunnel, dataplane pathcomp.Dataplane) (*pathcomp.Path, error) {
	c, err := a.peer.As(t.lsp, dataplane)
	switch {
	case err != nil || !a.peer.Planes[dataplane].Agreed:
		return nil, errors.New(notAgreed(dataplane))
	case c.Unsupported != nil:
		return nil, fmt.Errorf("the LSP requires what is not supported: %w", c.Unsupported)
	case t.lsp.Endpoint.Is6() && a.peer.Dialect.IPv4Only:
		return nil, errIPv6
	}
	c.Request.Headend, c.Request.Endpoint = a.ref, ted.AddressRef(t.lsp.Endpoint)
	c.Request = a.status.complete(c.Request, policy.PackingOfPeer)
	return a.compute(c)
}

func (a *agent) explicitRoute(t *tunnel, hops []ted.Ref) (route []netip.Addr, err error) {
	if !a.peer.RSVP {
		return nil, errors.New("RSVP-TE is not in the head-end's PCEP Open")
	}
	at := a.router
	for _, hop := range hops {
		next, address := a.neighborAt(at, hop)
		if next == nil {
			return nil, fmt.Errorf("%s is no neighbour of %s over a link with IPv4 addresses: list every router of the route", hop, at.Name)
		}
		at, route = next, append(route, address)
	}
	if at != a.snapshot.Find(ted.AddressRef(t.lsp.Endpoint)) {
		return nil, fmt.Errorf("the route ends at %s, and the LSP at %s", at.Name, t.lsp.Endpoint)
	}
	return route, nil
}
