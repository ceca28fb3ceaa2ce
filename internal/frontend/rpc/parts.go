package rpc

import (
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
)

const (
	// A part of a stream ends at either of these, and so stays far below largestMessage.
	itemsPerPart, bytesPerPart = 250, 1 << 20
	// largestMessage is what a gRPC client takes by default, less some room for the fields around a list.
	largestMessage = 4<<20 - 1<<10
)

// sendParts converts and sends a list in parts, at least one, and marks the last.
func sendParts[In, Out any](items []In, convert func(In) Out, send func(part []Out, last bool) error) error {
	var part []Out
	size := 0
	for _, item := range items {
		out := convert(item)
		more := sizeOf(out)
		if len(part) == itemsPerPart || len(part) > 0 && size+more > bytesPerPart {
			if err := send(part, false); err != nil {
				return err
			}
			part, size = nil, 0
		}
		part, size = append(part, out), size+more
	}
	return send(part, true)
}

func sizeOf(item any) int {
	if message, ok := item.(proto.Message); ok {
		return proto.Size(message)
	}
	bytes, _ := item.([]byte)
	return len(bytes)
}

// sendTopology keeps nodes with their links and prefixes, unless they do not fit in one message.
func sendTopology(whole *api.Topology, isLast bool, send func(part *api.Topology, last bool) error) error {
	if proto.Size(whole) <= largestMessage {
		return send(whole, isLast)
	}
	err := sendParts(whole.GetNodes(), same, func(part []*api.Node, _ bool) error { return send(&api.Topology{Nodes: part}, false) })
	if err != nil {
		return err
	}
	err = sendParts(whole.GetLinks(), same, func(part []*api.Link, _ bool) error { return send(&api.Topology{Links: part}, false) })
	if err != nil {
		return err
	}
	return sendParts(whole.GetPrefixes(), same, func(part []*api.Prefix, last bool) error { return send(&api.Topology{Prefixes: part}, last && isLast) })
}
