package web

import (
	"net"
	"net/http"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/gateway"
)

// A refusal is why a request is not served.
type refusal struct {
	status int
	reason string
}

func (f *refusal) write(w http.ResponseWriter, r *http.Request) {
	if f.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="gobgp-pce: any name, and the token as password"`)
	}
	if gateway.Covers(r.URL.Path) {
		gateway.Refuse(w, f.status, f.reason)
	} else {
		http.Error(w, f.reason, f.status)
	}
}

// admit returns who the caller is, or else a refusal.
func (s *Server) admit(r *http.Request, isLoopback bool) (string, *refusal) {
	isCall := gateway.Covers(r.URL.Path)
	// A browser adds its user's password or certificate to the requests of any site. A link to the page does no harm.
	if (isCall || strings.HasPrefix(r.URL.Path, "/ui/")) && isCrossOrigin(r) {
		return "", &refusal{http.StatusForbidden, "the PCE takes no request from the pages of other sites: call it from a program"}
	}
	_, token, isBasic := r.BasicAuth()
	if !isBasic {
		token = strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	}
	caller, err := s.Guard.Identify(r.RemoteAddr, r.TLS, token)
	if err != nil {
		return "", &refusal{http.StatusUnauthorized, `the PCE wants its token or a client certificate: send "Authorization: Bearer TOKEN", or the token as password`}
	}
	// Else any web site could get in, by pointing a name of its own at the PCE's address.
	if (isLoopback || isCall) && !s.Guard.AsksWho() && !isAddressOrLocalhost(r.Host) {
		return "", &refusal{http.StatusMisdirectedRequest, "without a token, the PCE answers only to localhost or an address"}
	}
	return caller, nil
}

// isCrossOrigin judges every request as a POST, since the standard library lets any GET pass.
func isCrossOrigin(r *http.Request) bool {
	post := *r
	post.Method = http.MethodPost
	return new(http.CrossOriginProtection).Check(&post) != nil
}

func isAddressOrLocalhost(authority string) bool {
	host, _, err := net.SplitHostPort(authority)
	if err != nil {
		host = strings.Trim(authority, "[]")
	}
	return strings.EqualFold(host, "localhost") || net.ParseIP(host) != nil
}
