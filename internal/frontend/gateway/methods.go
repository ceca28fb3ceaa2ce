package gateway

import (
	"errors"
	"fmt"
	"regexp"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// A method is one call of a service of package api.
type method struct {
	// path is the same for HTTP and gRPC.
	path              string
	request, response protoreflect.MessageType
	isStream          bool
	isChange          bool
}

// methods finds the services by their descriptors, so that a new one needs no code here.
func methods() (all []method, err error) {
	protoregistry.GlobalFiles.RangeFilesByPackage(api.File_api_pce_proto.Package(), func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			calls := file.Services().Get(i).Methods()
			for j := range calls.Len() {
				var m method
				if m, err = describe(calls.Get(j)); err != nil {
					return false
				}
				all = append(all, m)
			}
		}
		return true
	})
	return all, err
}

func describe(call protoreflect.MethodDescriptor) (method, error) {
	request, requestErr := protoregistry.GlobalTypes.FindMessageByName(call.Input().FullName())
	response, responseErr := protoregistry.GlobalTypes.FindMessageByName(call.Output().FullName())
	options, _ := call.Options().(*descriptorpb.MethodOptions)
	return method{
		path: fmt.Sprintf("/%s/%s", call.Parent().FullName(), call.Name()), request: request, response: response,
		isStream: call.IsStreamingServer(), isChange: isChange(call.Name(), options),
	}, errors.Join(requestErr, responseErr)
}

var readingVerb = regexp.MustCompile(`^(Get|List|Watch|Compute|Explain|Export|Check|WhatIf)([A-Z]|$)`)

// isChange is true of every method that is not known to change nothing.
func isChange(name protoreflect.Name, options *descriptorpb.MethodOptions) bool {
	return !readingVerb.MatchString(string(name)) && options.GetIdempotencyLevel() != descriptorpb.MethodOptions_NO_SIDE_EFFECTS
}
