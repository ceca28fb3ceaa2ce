package gateway

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// clientPatience is how long a client may take to send its request, and to take each message. The PCE's own time does not count.
const clientPatience = time.Minute

func (g *Gateway) call(w http.ResponseWriter, r *http.Request, m method) error {
	if err := g.permit(r, m); err != nil {
		return err
	}
	request, err := g.read(w, r, m)
	if err != nil {
		return err
	}
	// A connection carries only so many calls, so with a shared one the streams of some callers would hold up the others.
	caller, _ := r.Context().Value(callerKey{}).(string)
	conn, err := g.config.Connect(caller)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	stream, err := conn.NewStream(r.Context(), &grpc.StreamDesc{ServerStreams: m.isStream}, m.path)
	if err != nil {
		return err
	}
	// With io.EOF the call has ended, and receiving says why.
	if err := stream.SendMsg(request); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	return g.forward(w, r, m, stream)
}

func (g *Gateway) permit(r *http.Request, m method) error {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch {
	case m.isChange && !g.config.AllowsChanges():
		return refusal(http.StatusForbidden, "the HTTP port is read-only: use gRPC for this call, or give the PCE --http-changes")
	case m.isChange && mediaType != jsonType:
		// No form can send that type, even in a browser that does not say where a request comes from.
		return refusal(http.StatusUnsupportedMediaType, "a change needs the header Content-Type: "+jsonType+", which curl --json sends")
	case r.URL.RawQuery != "":
		// To ignore it would turn ?dry_run=true into a real change.
		return refusal(http.StatusBadRequest, "the API takes no parameters in the URL: POST the request as JSON")
	}
	return nil
}

// read takes an empty body for an empty request.
func (g *Gateway) read(w http.ResponseWriter, r *http.Request, m method) (proto.Message, error) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(clientPatience))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(g.config.LargestRequest)))
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, refusal(http.StatusRequestEntityTooLarge,
			fmt.Sprintf("the request is over the limit of %d bytes: send less, or raise api-message-mib", tooLarge.Limit))
	} else if err != nil {
		return nil, refusal(http.StatusBadRequest, "the request is incomplete: "+err.Error())
	}
	_ = control.SetReadDeadline(time.Time{})

	request := m.request.New().Interface()
	if len(body) == 0 {
		return request, nil
	}
	if err := protojson.Unmarshal(body, request); err != nil {
		return nil, refusal(http.StatusBadRequest, fmt.Sprintf("the body is not a valid %s as %s defines it: %v", m.request.Descriptor().Name(), DocumentPath, err))
	}
	return request, nil
}

// forward returns an error only if it has written nothing. So a stream that fails at once looks like any other call that fails.
func (g *Gateway) forward(w http.ResponseWriter, r *http.Request, m method, stream grpc.ClientStream) error {
	control := http.NewResponseController(w)
	receive := func() (proto.Message, error) {
		_ = control.SetWriteDeadline(time.Time{})
		response := m.response.New().Interface()
		err := stream.RecvMsg(response)
		_ = control.SetWriteDeadline(time.Now().Add(clientPatience))
		return response, err
	}
	first, err := receive()
	switch {
	case errors.Is(err, io.EOF):
		w.Header().Set("Content-Type", jsonType)
	case err != nil:
		return err
	case !m.isStream:
		runtime.ForwardResponseMessage(r.Context(), g.mux, marshaler, w, r, first)
	default:
		runtime.ForwardResponseStream(r.Context(), g.mux, marshaler, w, r, func() (proto.Message, error) {
			if held := first; held != nil {
				first = nil
				return held, nil
			}
			return receive()
		})
	}
	return nil
}
