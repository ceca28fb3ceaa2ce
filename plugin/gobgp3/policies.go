package gobgp3

import (
	"context"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/server"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/internal/adapter"
)

func (c calls) Advertise(ctx context.Context, announced, withdrawn []plugin.PolicyRoute) error {
	var paths []*api.Path
	for i := range withdrawn {
		path := pathOf(&withdrawn[i])
		path.IsWithdraw = true
		paths = append(paths, path)
	}
	for i := range announced {
		path := pathOf(&announced[i])
		path.Pattrs = attributesOf(&announced[i])
		paths = append(paths, path)
	}
	return c.speaker.addPaths(ctx, paths)
}

func familyOf(afi uint16) *api.Family {
	return &api.Family{Afi: api.Family_Afi(afi), Safi: api.Family_SAFI_SR_POLICY}
}

func pack(message proto.Message) *anypb.Any {
	packed, _ := anypb.New(message) // its only texts are addresses
	return packed
}

func pathOf(r *plugin.PolicyRoute) *api.Path {
	nlri := &api.SRPolicyNLRI{Length: uint32(64 + r.Endpoint.BitLen()), Distinguisher: r.Distinguisher, Color: r.Color, Endpoint: r.Endpoint.AsSlice()}
	return &api.Path{Family: familyOf(adapter.AFI(r)), Nlri: pack(nlri)}
}

// attributesOf gives the tunnel as an unknown attribute. GoBGP garbles any other form, or crashes on it.
func attributesOf(r *plugin.PolicyRoute) []*anypb.Any {
	target := &api.IPv4AddressSpecificExtended{IsTransitive: true, SubType: srpolicy.SubtypeRouteTarget, Address: r.Target.String()}
	attributes := []*anypb.Any{pack(new(api.OriginAttribute)), pack(&api.NextHopAttribute{NextHop: adapter.NextHop(r)})}
	if r.MED != 0 {
		attributes = append(attributes, pack(&api.MultiExitDiscAttribute{Med: r.MED}))
	}
	return append(attributes,
		pack(&api.ExtendedCommunitiesAttribute{Communities: []*anypb.Any{pack(target)}}),
		pack(&api.UnknownAttribute{Flags: srpolicy.OptionalTransitive, Type: srpolicy.AttributeTunnel, Value: r.Tunnel}))
}

func (c calls) ListPath(ctx context.Context, neighbor string, afi uint16, visit func(adapter.Path)) error {
	request := &api.ListPathRequest{TableType: api.TableType_GLOBAL, Family: familyOf(afi), EnableOnlyBinary: true}
	if neighbor != "" {
		// Without the filtered routes, GoBGP would go through every family of the neighbour.
		request.TableType, request.Name, request.EnableFiltered = api.TableType_ADJ_OUT, neighbor, true
	}
	return c.speaker.ListPath(ctx, request, func(d *api.Destination) {
		for _, p := range d.GetPaths() {
			if !p.GetFiltered() && !p.GetSendMaxFiltered() {
				visit(adapter.Path{NLRI: p.GetNlriBinary(), Attributes: p.GetPattrsBinary(), From: p.GetNeighborIp()})
			}
		}
	})
}

func capabilitiesOf(all []*anypb.Any) (found adapter.Capabilities) {
	for _, packed := range all {
		message, _ := packed.UnmarshalNew()
		switch c := message.(type) {
		case *api.MultiProtocolCapability:
			found.AddFamily(int32(c.GetFamily().GetAfi()), int32(c.GetFamily().GetSafi()), false)
		case *api.GracefulRestartCapability:
			found.GracefulRestart = true
			for _, tuple := range c.GetTuples() {
				found.AddFamily(int32(tuple.GetFamily().GetAfi()), int32(tuple.GetFamily().GetSafi()), true)
			}
		}
	}
	return found
}

// local is a BgpServer in this process.
type local struct{ *server.BgpServer }

func (l local) addPaths(ctx context.Context, paths []*api.Path) (err error) {
	for i := 0; i < len(paths) && err == nil; i++ {
		if paths[i].GetIsWithdraw() {
			err = l.DeletePath(ctx, &api.DeletePathRequest{TableType: api.TableType_GLOBAL, Family: paths[i].GetFamily(), Path: paths[i]})
		} else {
			_, err = l.AddPath(ctx, &api.AddPathRequest{TableType: api.TableType_GLOBAL, Path: paths[i]})
		}
	}
	return err
}

func (r remote) addPaths(ctx context.Context, paths []*api.Path) error {
	stream, err := r.client.AddPathStream(ctx)
	if err != nil {
		return err
	}
	_ = stream.Send(&api.AddPathStreamRequest{TableType: api.TableType_GLOBAL, Paths: paths}) // the answer has the cause of a failure
	_, err = stream.CloseAndRecv()
	return err
}

func (r remote) ListPath(ctx context.Context, request *api.ListPathRequest, visit func(*api.Destination)) error {
	list, err := r.client.ListPath(ctx, request)
	if err != nil {
		return err
	}
	return streams.Drain(list.Recv, func(response *api.ListPathResponse) { visit(response.GetDestination()) })
}
