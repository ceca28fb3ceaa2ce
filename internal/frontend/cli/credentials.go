package cli

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"os"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

const tokenVariable = "GOBGP_PCE_TOKEN" //nolint:gosec // It is the name of a variable.

// security holds the flags that mean the same at both ends of the API.
type security struct {
	config.TLS
	tokenFile        string
	useTLS, insecure bool
}

func (s *security) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&s.useTLS, "tls", false, "connect to the API with TLS, and trust the system's CAs; any --tls-* flag implies it")
	flags.StringVar(&s.CA, "tls-ca", "", "trust the other end of the API if its certificate is signed by the CA in this `FILE`")
	flags.StringVar(&s.Cert, "tls-cert", "", "this end's certificate `FILE`")
	flags.StringVar(&s.Key, "tls-key", "", "the `FILE` with that certificate's key")
	flags.StringVar(&s.Name, "tls-name", "", "the `NAME` in the PCE's certificate, if not the host of --api")
	flags.StringVar(&s.tokenFile, "token-file", "", "`FILE` with the API's token; the token can also be set with $"+tokenVariable)
	flags.BoolVar(&s.insecure, "insecure", false, "use the API over the network without TLS or authentication")
}

func (s *security) token() config.Source {
	if s.tokenFile == "" && os.Getenv(tokenVariable) != "" {
		return config.Source{Variable: tokenVariable}
	}
	return config.Source{File: s.tokenFile}
}

func (s *security) dialOptions(target string) ([]grpc.DialOption, error) {
	secured, tlsErr := s.Client()
	token, tokenErr := s.token().Read()
	if err := errors.Join(tlsErr, tokenErr); err != nil {
		return nil, err
	}
	if secured == nil && s.useTLS {
		secured = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	transport := insecure.NewCredentials()
	if secured != nil {
		transport = credentials.NewTLS(secured)
	} else if token != "" && !s.insecure && !isLoopback(target) {
		return nil, errors.New("the token would cross the network in the clear: add --tls or --tls-ca, or accept that with --insecure")
	}
	return []grpc.DialOption{grpc.WithTransportCredentials(transport), grpc.WithPerRPCCredentials(bearer(token))}, nil
}

func isLoopback(hostPort string) bool {
	host, _, _ := net.SplitHostPort(hostPort)
	address, _ := netip.ParseAddr(host)
	return host == "localhost" || address.IsLoopback()
}

type bearer plugin.Secret

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	if b == "" {
		return map[string]string{}, nil
	}
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

func (bearer) RequireTransportSecurity() bool { return false }
