package plugin

import "google.golang.org/grpc"

// Conn reaches the plugin's gRPC services inside the process, with no socket, TLS or token. Give it to a client
// of package api, such as api.NewPceServiceClient, or to one of a service from [Config.RegisterServices].
//
// A call waits for Run to start, and fails once Run has returned. Up to 256 calls and streams run at once,
// and more wait their turn. The log names the caller as "the embedding program".
func (p *Plugin) Conn() grpc.ClientConnInterface { return p.conn }
