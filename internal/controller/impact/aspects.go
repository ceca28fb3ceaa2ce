package impact

import (
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Aspects is a set of the things about a topology that a path may depend on.
type Aspects uint16

// The first are the attributes of links that only some paths read.
const (
	teMetric Aspects = 1 << iota
	delay
	minDelay
	genericMetrics
	bandwidth
	adminGroups
	srlgs
	// Links says that one came or went, or has another IGP metric, SID or MSD.
	Links
	// Routers says that anything else has changed. Nodes may have other IDs.
	Routers

	// measured are those that routers may report all day.
	measured = teMetric | delay | minDelay | genericMetrics | bandwidth
)

// IsRouting reports whether any path may be broken, and not only those that the change lies on.
func (a Aspects) IsRouting() bool { return a&(Links|Routers) != 0 }

func aspectOf(metric pathcomp.Metric) Aspects {
	switch metric {
	case pathcomp.IGP, pathcomp.Hops:
		return 0
	case pathcomp.TE:
		return teMetric
	case pathcomp.Delay:
		return delay
	case pathcomp.MinDelay:
		return minDelay
	default:
		return genericMetrics
	}
}

// costOf is false for a link that lacks the metric. It knows those that are not generic.
func costOf(metric pathcomp.Metric, link *bgpls.Attribute, te bgpls.TE) (uint32, bool) {
	switch metric {
	case pathcomp.IGP:
		return link.IGPMetric.Value, true
	case pathcomp.TE:
		return te.TEMetric.Or(link.IGPMetric.Value), true
	case pathcomp.Delay:
		return te.Delay.Value.Microseconds, te.Delay.Present
	case pathcomp.MinDelay:
		return te.DelayRange.Value.Min, te.DelayRange.Present
	default:
		return 1, true
	}
}

// classify is for the change of a link.
func (c *Change) classify() {
	was, is := c.attributes[0], c.attributes[1]
	if was == nil || is == nil {
		// Even one that is advertised one way has a part in telling parallel links apart.
		c.aspects, c.redirects = Links, c.redirects || was != nil
		if is != nil {
			c.improved = Links
		}
		return
	}
	if !reflect.DeepEqual(sidsOf(was), sidsOf(is)) || is.IGPMetric.Present != was.IGPMetric.Present || is.IGPMetric.Value > was.IGPMetric.Value {
		c.aspects, c.redirects = Links, true
	} else if is.IGPMetric != was.IGPMetric {
		c.aspects, c.improved = Links, Links
	}
	c.isSlight = true
	for _, application := range []bgpls.Application{bgpls.SRPolicy, bgpls.FlexibleAlgorithm} {
		c.compareTE(was.For(application), is.For(application))
	}
	c.note(srlgs, !slices.Equal(was.SRLGs, is.SRLGs))
	for priority := range uint8(8) {
		before, _ := was.FreeBandwidth(priority)
		if after, _ := is.FreeBandwidth(priority); after != before {
			c.aspects |= bandwidth
			c.note(bandwidth, after > before)
		}
	}
	if before, after := was.Bandwidths(), is.Bandwidths(); before.Maximum != after.Maximum || before.Reservable != after.Reservable {
		c.aspects, c.isSlight = c.aspects|bandwidth, false
		c.note(bandwidth, after.Reservable.Or(after.Maximum.Value) > before.Reservable.Or(before.Maximum.Value))
	}
	c.isSlight = c.isSlight && c.aspects&^measured == 0
}

func sidsOf(a *bgpls.Attribute) bgpls.Attribute {
	return bgpls.Attribute{RouterIDs: a.RouterIDs, LinkIDs: a.LinkIDs, LinkMSD: a.LinkMSD, AdjacencySIDs: a.AdjacencySIDs, PeeringSIDs: a.PeeringSIDs, EndXSIDs: a.EndXSIDs}
}

// note is for a change that may make the link better for some path.
func (c *Change) note(aspect Aspects, holds bool) {
	if holds {
		c.aspects, c.improved = c.aspects|aspect, c.improved|aspect
	}
}

func (c *Change) compareTE(was, is bgpls.TE) {
	const slightShare = 5
	c.note(adminGroups, !slices.Equal(was.AdminGroups, is.AdminGroups))
	c.note(srlgs, !slices.Equal(was.SRLGs, is.SRLGs))
	c.note(genericMetrics, !slices.Equal(was.GenericMetrics, is.GenericMetrics))
	c.note(teMetric, was.TEMetric.Present != is.TEMetric.Present)
	for _, metric := range []pathcomp.Metric{pathcomp.TE, pathcomp.Delay, pathcomp.MinDelay} {
		before, had := costOf(metric, c.attributes[0], was)
		after, has := costOf(metric, c.attributes[1], is)
		if before != after || had != has {
			c.aspects |= aspectOf(metric)
			c.note(aspectOf(metric), has && (after < before || !had))
			c.isSlight = c.isSlight && had == has && max(before, after)-min(before, after) <= before/slightShare
		}
	}
}
