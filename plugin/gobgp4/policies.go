package gobgp4

import (
	"context"
	"errors"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"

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

func pathOf(r *plugin.PolicyRoute) *api.Path {
	nlri := &api.SRPolicyNLRI{Length: uint32(64 + r.Endpoint.BitLen()), Distinguisher: r.Distinguisher, Color: r.Color, Endpoint: r.Endpoint.AsSlice()}
	return &api.Path{Family: familyOf(adapter.AFI(r)), Nlri: &api.NLRI{Nlri: &api.NLRI_SrPolicy{SrPolicy: nlri}}}
}

// attributesOf gives the tunnel as an unknown attribute. GoBGP garbles any other form.
func attributesOf(r *plugin.PolicyRoute) []*api.Attribute {
	target := &api.ExtendedCommunity{Extcom: &api.ExtendedCommunity_Ipv4AddressSpecific{
		Ipv4AddressSpecific: &api.IPv4AddressSpecificExtended{IsTransitive: true, SubType: srpolicy.SubtypeRouteTarget, Address: r.Target.String()},
	}}
	attributes := []*api.Attribute{
		{Attr: &api.Attribute_Origin{Origin: new(api.OriginAttribute)}},
		{Attr: &api.Attribute_NextHop{NextHop: &api.NextHopAttribute{NextHop: adapter.NextHop(r)}}},
	}
	if r.MED != 0 {
		attributes = append(attributes, &api.Attribute{Attr: &api.Attribute_MultiExitDisc{MultiExitDisc: &api.MultiExitDiscAttribute{Med: r.MED}}})
	}
	return append(attributes,
		&api.Attribute{Attr: &api.Attribute_ExtendedCommunities{ExtendedCommunities: &api.ExtendedCommunitiesAttribute{Communities: []*api.ExtendedCommunity{target}}}},
		&api.Attribute{Attr: &api.Attribute_Unknown{Unknown: &api.UnknownAttribute{Flags: srpolicy.OptionalTransitive, Type: srpolicy.AttributeTunnel, Value: r.Tunnel}}})
}

func (c calls) ListPath(ctx context.Context, neighbor string, afi uint16, visit func(adapter.Path)) error {
	request := &api.ListPathRequest{TableType: api.TableType_TABLE_TYPE_GLOBAL, Family: familyOf(afi), EnableOnlyBinary: true}
	if neighbor != "" {
		request.TableType, request.Name = api.TableType_TABLE_TYPE_ADJ_OUT, neighbor
	}
	return c.speaker.listPaths(ctx, request, visit)
}

func capabilitiesOf(all []*api.Capability) (found adapter.Capabilities) {
	for _, c := range all {
		family := c.GetMultiProtocol().GetFamily()
		found.AddFamily(int32(family.GetAfi()), int32(family.GetSafi()), false)
		found.GracefulRestart = found.GracefulRestart || c.GetGracefulRestart() != nil
		for _, tuple := range c.GetGracefulRestart().GetTuples() {
			found.AddFamily(int32(tuple.GetFamily().GetAfi()), int32(tuple.GetFamily().GetSafi()), true)
		}
	}
	return found
}

// local is a BgpServer in this process, which takes and gives routes as its own types.
type local struct{ *server.BgpServer }

func (l local) addPaths(_ context.Context, paths []*api.Path) (err error) {
	var announced, withdrawn []*apiutil.Path
	for _, p := range paths {
		nlri, nlriErr := apiutil.GetNativeNlri(p)
		attributes, attributesErr := apiutil.GetNativePathAttributes(p)
		path := &apiutil.Path{Family: apiutil.ToFamily(p.GetFamily()), Nlri: nlri, Attrs: attributes, Withdrawal: p.GetIsWithdraw()}
		switch err := errors.Join(nlriErr, attributesErr); {
		case err != nil:
			return err
		case path.Withdrawal:
			withdrawn = append(withdrawn, path)
		default:
			announced = append(announced, path)
		}
	}
	if len(withdrawn) > 0 {
		err = l.DeletePath(apiutil.DeletePathRequest{Paths: withdrawn})
	}
	if len(announced) > 0 && err == nil {
		_, err = l.AddPath(apiutil.AddPathRequest{Paths: announced})
	}
	return err
}

func (l local) listPaths(_ context.Context, request *api.ListPathRequest, visit func(adapter.Path)) error {
	native := apiutil.ListPathRequest{TableType: request.GetTableType(), Name: request.GetName(), Family: apiutil.ToFamily(request.GetFamily())}
	return l.ListPath(native, func(nlri bgp.NLRI, paths []*apiutil.Path) {
		for _, p := range paths {
			if !p.SendMaxFiltered && !p.PeerAddress.IsValid() {
				visit(wireForm(nlri, p.Attrs))
			}
		}
	})
}

// wireForm leaves out what cannot be encoded, as gobgpd does.
func wireForm(nlri bgp.NLRI, attributes []bgp.PathAttributeInterface) (p adapter.Path) {
	p.NLRI, _ = nlri.Serialize()
	for _, attribute := range attributes {
		if b, err := attribute.Serialize(); err == nil {
			p.Attributes = append(p.Attributes, b)
		}
	}
	return p
}

func (r remote) addPaths(ctx context.Context, paths []*api.Path) error {
	stream, err := r.client.AddPathStream(ctx)
	if err != nil {
		return err
	}
	_ = stream.Send(&api.AddPathStreamRequest{TableType: api.TableType_TABLE_TYPE_GLOBAL, Paths: paths}) // the answer has the cause of a failure
	_, err = stream.CloseAndRecv()
	return err
}

func (r remote) listPaths(ctx context.Context, request *api.ListPathRequest, visit func(adapter.Path)) error {
	list, err := r.client.ListPath(ctx, request)
	if err != nil {
		return err
	}
	return streams.Drain(list.Recv, func(response *api.ListPathResponse) {
		for _, p := range response.GetDestination().GetPaths() {
			if !p.GetSendMaxFiltered() {
				visit(adapter.Path{NLRI: p.GetNlriBinary(), Attributes: p.GetPattrsBinary(), From: p.GetNeighborIp()})
			}
		}
	})
}
