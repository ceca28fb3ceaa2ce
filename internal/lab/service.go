package lab

import (
	"context"
	"math"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/lab/labpb"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// SetLink implements [labpb.LabServiceServer].
func (l *lab) SetLink(_ context.Context, in *labpb.SetLinkRequest) (*labpb.SetLinkResponse, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a, err := l.router(in.GetA())
	if err != nil {
		return nil, err
	}
	b, err := l.router(in.GetB())
	if err != nil {
		return nil, err
	}
	var updates []*bgpls.Update
	var neighbors []string
	for _, link := range a.Links {
		if neighbors = append(neighbors, link.To.Name); link.To == b {
			updates = append(updates, link.SetDown(!in.GetUp())...)
		}
	}
	if len(updates) == 0 {
		return nil, status.Errorf(codes.NotFound, "no link joins %s and %s: the neighbours of %s are %s", a.Name, b.Name, a.Name, strings.Join(neighbors, ", "))
	}
	l.send(updates)
	return new(labpb.SetLinkResponse), nil
}

// SetMsd implements [labpb.LabServiceServer].
func (l *lab) SetMsd(_ context.Context, in *labpb.SetMsdRequest) (*labpb.SetMsdResponse, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	router, err := l.router(in.GetRouter())
	if err != nil {
		return nil, err
	}
	if in.GetMsd() > math.MaxUint8 {
		return nil, status.Errorf(codes.InvalidArgument, "an MSD is at most %d", math.MaxUint8)
	}
	router.MSD = bgpls.Optional[uint8]{Value: uint8(in.GetMsd()), Present: in.Msd != nil}
	l.send(router.Updates())
	return new(labpb.SetMsdResponse), nil
}

// router takes the same names as every other command.
func (l *lab) router(name string) (*sim.Router, error) {
	router, err := l.network.Snapshot().Resolve(ted.ParseRef(name))
	if err != nil {
		return nil, status.Error(codes.NotFound, err.Error())
	}
	return l.network.Router(router.Name), nil
}

// send leaves a session that is down to its next advertisement.
func (l *lab) send(updates []*bgpls.Update) {
	for _, speaker := range l.speakers {
		_ = speaker.Send(updates...)
	}
}
