package ted

import "github.com/gobgp-pce/gobgp-pce/bgpls"

// Loss says how far a record or a topology may differ from what the routers sent. A greater one includes the lesser.
type Loss uint8

const (
	// NoLoss is what was received as the router sent it.
	NoLoss Loss = iota
	// MissedUpdates was whole once, but may have changed unseen.
	MissedUpdates
	// LostTLVs may lack MSDs, delays, SRv6 SIDs and Flexible Algorithms.
	LostTLVs
	// LostRecords is of a feed, and not of one record: some may be missing, or have wrong metrics.
	LostRecords
)

// Record is a route as a feed holds it.
type Record struct {
	Route bgpls.Route
	// Attribute is nil for none.
	Attribute *bgpls.Attribute
	Loss      Loss
	// Changed orders the changes that live feeds made, and is 0 for a record that has had none.
	// Where feeds disagree, the latest change wins, and then the lowest peer address.
	Changed uint64
}

type records map[bgpls.Route]record

type record struct {
	attribute *bgpls.Attribute
	changed   uint64
	loss      Loss
}

var noAttribute = new(bgpls.Attribute)

// Records returns a copy of the feed's table, in no order. The attributes are shared.
func (f *Feed) Records() []Record {
	all := make([]Record, 0, f.count)
	for _, held := range f.nodes {
		for route, r := range held {
			if r.attribute == noAttribute {
				r.attribute = nil
			}
			all = append(all, Record{Route: route, Attribute: r.attribute, Loss: r.loss, Changed: r.changed})
		}
	}
	return all
}

// Put adds records as [Feed.Records] gave them.
func (f *Feed) Put(records []Record) {
	for i := range records {
		r := &records[i]
		key := keyOf(&r.Route.NLRI, &r.Route.NLRI.Local)
		f.db.clock = max(f.db.clock, r.Changed)
		f.remove(key, r.Route)
		f.add(key, r.Route, record{attribute: r.Attribute, changed: r.Changed, loss: min(r.Loss, LostTLVs)})
	}
}
