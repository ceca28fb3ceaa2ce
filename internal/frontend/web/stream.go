package web

import (
	"context"

	"google.golang.org/grpc"
)

// collect calls a streaming method of the API's service, and returns all that it sent.
func collect[Request, Response any](ctx context.Context, method func(*Request, grpc.ServerStreamingServer[Response]) error, request *Request) ([]*Response, error) {
	stream := &collector[Response]{ctx: ctx}
	err := method(request, stream)
	return stream.sent, err
}

// A collector has only those methods of a stream that the service uses.
type collector[Response any] struct {
	grpc.ServerStream
	ctx  context.Context //nolint:containedctx // A gRPC stream has one.
	sent []*Response
}

func (c *collector[Response]) Context() context.Context { return c.ctx }

func (c *collector[Response]) Send(response *Response) error {
	c.sent = append(c.sent, response)
	return c.ctx.Err()
}
