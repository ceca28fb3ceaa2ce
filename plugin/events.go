package plugin

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/base/version"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// newEvents keeps them beside the policies.
func (p *Plugin) newEvents() *events.Log {
	if p.etcd == nil {
		return events.New(&events.Files{Directory: filepath.Join(p.config.StateDir, "events")}, "", p.config.Logger)
	}
	prefix, instance := p.identity()
	return events.New(events.InEtcd(p.etcd, prefix), instance, p.config.Logger)
}

// runEvents goes on past the context until it is stopped, so that the ends of the sessions are written too.
func (p *Plugin) runEvents(ctx context.Context) (stop func()) {
	var tasks sync.WaitGroup
	log := p.controller.Events()
	writing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	log.Add(events.Event{Kind: events.Feed, Action: "started", Text: "the PCE started, version " + version.String()})
	tasks.Go(func() { log.Run(writing) })
	tasks.Go(func() { p.recordFeeds(ctx, log) })
	return func() {
		log.Add(events.Event{Kind: events.Feed, Action: "stopped", Text: "the PCE stopped"})
		cancel()
		tasks.Wait()
	}
}

func (p *Plugin) recordFeeds(ctx context.Context, log *events.Log) {
	for before := new(health.Status); ; {
		status, outdated := p.ingester.status.Watch()
		if ctx.Err() != nil {
			return
		}
		for _, event := range feedEvents(before, status) {
			log.Add(event)
		}
		before = status
		select {
		case <-outdated:
		case <-ctx.Done():
		}
	}
}

func feedEvents(before, after *health.Status) (found []events.Event) {
	switch {
	case after.Attached && !before.Attached:
		found = append(found, events.Event{Kind: events.Feed, Action: "attached", Text: "GoBGP is attached"})
	case before.Attached && !after.Attached:
		found = append(found, events.Event{Kind: events.Feed, Action: "detached", Text: "GoBGP is no longer attached", Cause: after.Detachment})
	}
	was, is := feedStates(before), feedStates(after)
	both := maps.Clone(was)
	maps.Copy(both, is)
	for _, peer := range slices.SortedFunc(maps.Keys(both), netip.Addr.Compare) {
		state := is[peer]
		if state == (feedState{}) {
			state = feedState{"gone", "is gone, with its records"}
		}
		if state != was[peer] {
			text := fmt.Sprintf("the feed from %s %s", peer, state.words)
			found = append(found, events.Event{Kind: events.Feed, Action: state.action, Text: text, Routers: []string{peer.String()}})
		}
	}
	return found
}

type feedState struct{ action, words string }

// feedStates goes by a neighbour's present session, where it has stale records too.
func feedStates(status *health.Status) map[netip.Addr]feedState {
	states := map[netip.Addr]feedState{}
	for _, f := range status.Feeds {
		switch _, isKnown := states[f.Peer]; {
		case f.State == ted.Loading:
			states[f.Peer] = feedState{"loading", "is loading"}
		case f.State == ted.Live && f.Loss != ted.NoLoss:
			states[f.Peer] = feedState{"degraded", "is complete, but degraded"}
		case f.State == ted.Live:
			states[f.Peer] = feedState{"complete", "is complete"}
		case isKnown:
		case f.Restored:
			states[f.Peer] = feedState{"restored", "was restored from the checkpoint"}
		default:
			states[f.Peer] = feedState{"lost", "was lost, and its records are stale"}
		}
	}
	return states
}
