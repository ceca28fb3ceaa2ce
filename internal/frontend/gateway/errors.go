package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Refuse turns a caller away, in the form that the API's own errors have.
func Refuse(w http.ResponseWriter, httpStatus int, reason string) {
	fail(w, refusal(httpStatus, reason))
}

var refusalCodes = map[int]codes.Code{
	http.StatusBadRequest:            codes.InvalidArgument,
	http.StatusUnauthorized:          codes.Unauthenticated,
	http.StatusForbidden:             codes.PermissionDenied,
	http.StatusNotFound:              codes.Unimplemented,
	http.StatusMethodNotAllowed:      codes.Unimplemented,
	http.StatusRequestEntityTooLarge: codes.ResourceExhausted,
	http.StatusUnsupportedMediaType:  codes.InvalidArgument,
	http.StatusMisdirectedRequest:    codes.PermissionDenied,
}

// refusal is an error of HTTP's own, for a request that never reaches the API.
func refusal(httpStatus int, reason string) error {
	// The reason may quote the request, and JSON has no form for other bytes.
	reason = strings.ToValidUTF8(reason, "\uFFFD")
	return &runtime.HTTPStatusError{HTTPStatus: httpStatus, Err: status.Error(cmp.Or(refusalCodes[httpStatus], codes.Unknown), reason)}
}

// fail writes a google.rpc.Status. The library's own handler would replace the challenge in WWW-Authenticate.
func fail(w http.ResponseWriter, err error) {
	httpStatus := runtime.HTTPStatusFromCode(status.Code(err))
	if refused, ok := errors.AsType[*runtime.HTTPStatusError](err); ok {
		httpStatus, err = refused.HTTPStatus, refused.Err
	}
	body, marshalErr := marshaler.Marshal(status.Convert(err).Proto())
	if marshalErr != nil {
		http.Error(w, err.Error(), httpStatus)
		return
	}
	w.Header().Set("Content-Type", jsonType)
	w.WriteHeader(httpStatus)
	_, _ = w.Write(body) //nolint:gosec // It is JSON, and is sent as such.
}

func misrouted(_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, r *http.Request, httpStatus int) {
	if httpStatus == http.StatusMethodNotAllowed {
		w.Header().Set("Allow", http.MethodPost)
		Refuse(w, httpStatus, fmt.Sprintf("this method cannot be called by %s: use POST", r.Method))
		return
	}
	Refuse(w, http.StatusNotFound, fmt.Sprintf("the API has no method %q: %s lists them", r.URL.Path, DocumentPath))
}
