package rpc

import (
	"context"
	"math"
	"net"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"
)

// callerHeader names the caller of a [Local] connection. From the network it is never read.
const callerHeader = "gobgp-pce-caller-bin"

// Local reaches the API's server from inside the process, with no socket, TLS or token.
// Its calls meet the same services and limits as those from the network.
type Local struct{ listener *bufconn.Listener }

// NewLocal returns one for [Service.Serve].
func NewLocal() *Local {
	const bufferBytes = 64 << 10
	return &Local{listener: bufconn.Listen(bufferBytes)}
}

// Connect returns a connection whose calls the log ascribes to the caller. They wait until the server runs.
func (l *Local) Connect(caller string) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///localhost",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return l.listener.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithPerRPCCredentials(localCaller(caller)),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32), grpc.WaitForReady(true)),
	)
}

type localCaller string

func (c localCaller) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{callerHeader: string(c)}, nil
}

func (localCaller) RequireTransportSecurity() bool { return false }

func (l *Local) has(address net.Addr) bool { return address.Network() == l.listener.Addr().Network() }

// exceptLocal secures every connection but the local ones.
type exceptLocal struct {
	credentials.TransportCredentials
	local *Local
}

func (c exceptLocal) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	if c.local.has(conn.LocalAddr()) {
		return insecure.NewCredentials().ServerHandshake(conn)
	}
	return c.TransportCredentials.ServerHandshake(conn)
}
