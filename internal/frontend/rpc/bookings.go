package rpc

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// AddBookings is for a topology that a router has just been added to. The bookings are nil without booking.
func AddBookings(out *api.Topology, snapshot *ted.Snapshot, router *ted.Router, booked map[booking.LinkID]booking.Link) {
	if booked == nil {
		return
	}
	links := slices.Collect(tedlinks.From(snapshot, router))
	for i, added := range out.GetLinks()[len(out.GetLinks())-len(links):] {
		added.BookedBandwidth = new(uint64(booked[booking.IDOf(snapshot, links[i])].Booked))
	}
}

func summariseBookings(booked map[booking.LinkID]booking.Link) *api.BookingSummary {
	if booked == nil {
		return nil
	}
	out := &api.BookingSummary{Links: uint32(len(booked))}
	for _, link := range booked {
		if out.BookedBandwidth += uint64(link.Booked); link.IsOverbooked {
			out.OverbookedLinks++
		}
		if link.Capacity == 0 {
			continue
		}
		share, name := float64(link.Booked)/float64(link.Capacity), printable.Text(link.Name)
		if share > out.GetHighestUtilisation() || share == out.GetHighestUtilisation() && name < out.GetFullestLink() {
			out.FullestLink, out.HighestUtilisation = name, share
		}
	}
	return out
}
