// Package apijson writes the API's messages in a form that suits jq and scripts
// better than protobuf's own: every key is there, numbers are numbers, enums are
// short words, bytes are hex, and a oneof is one key.
package apijson

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// Marshal returns compact JSON.
func Marshal(message proto.Message) []byte { return appendMessage(nil, message.ProtoReflect()) }

// MarshalList returns an array.
func MarshalList[M proto.Message](messages []M) []byte {
	return appendList(nil, len(messages), func(b []byte, i int) []byte { return appendMessage(b, messages[i].ProtoReflect()) })
}

// Word is empty for an enum's unspecified value.
func Word(value protoreflect.Enum) string {
	if value.Number() == 0 {
		return ""
	}
	return enumWord(value.Descriptor(), value.Number())
}

func appendMessage(b []byte, message protoreflect.Message) []byte {
	if timestamp, ok := message.Interface().(*timestamppb.Timestamp); ok {
		return appendString(b, timestamp.AsTime().Format(time.RFC3339))
	}
	b = append(b, '{')
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		name := field.Name()
		if oneof := field.ContainingOneof(); oneof != nil && !oneof.IsSynthetic() {
			if !message.Has(field) {
				continue
			}
			name = oneof.Name()
		}
		if b[len(b)-1] != '{' {
			b = append(b, ',')
		}
		b = appendField(append(appendString(b, string(name)), ':'), message, field)
	}
	return append(b, '}')
}

func appendField(b []byte, message protoreflect.Message, field protoreflect.FieldDescriptor) []byte {
	switch value := message.Get(field); {
	case field.IsMap():
		return appendMap(b, field.MapValue(), value.Map())
	case field.IsList():
		return appendList(b, value.List().Len(), func(b []byte, i int) []byte { return appendValue(b, field, value.List().Get(i)) })
	case !message.Has(field) && (field.HasPresence() || field.Kind() == protoreflect.EnumKind):
		return append(b, "null"...)
	default:
		return appendValue(b, field, value)
	}
}

func appendMap(b []byte, field protoreflect.FieldDescriptor, entries protoreflect.Map) []byte {
	var pairs []string
	entries.Range(func(key protoreflect.MapKey, value protoreflect.Value) bool {
		pairs = append(pairs, string(appendValue(append(appendString(nil, key.String()), ':'), field, value)))
		return true
	})
	slices.Sort(pairs)
	return append(b, "{"+strings.Join(pairs, ",")+"}"...)
}

func appendList(b []byte, length int, appendItem func([]byte, int) []byte) []byte {
	b = append(b, '[')
	for i := range length {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, i)
	}
	return append(b, ']')
}

func appendValue(b []byte, field protoreflect.FieldDescriptor, value protoreflect.Value) []byte {
	switch field.Kind() {
	case protoreflect.MessageKind:
		return appendMessage(b, value.Message())
	case protoreflect.EnumKind:
		return appendString(b, enumWord(field.Enum(), value.Enum()))
	case protoreflect.StringKind:
		return appendString(b, value.String())
	case protoreflect.BytesKind:
		return appendString(b, hex.EncodeToString(value.Bytes()))
	default:
		return fmt.Append(b, value.Interface())
	}
}

func appendString(b []byte, text string) []byte {
	quoted, _ := json.Marshal(text) //nolint:errchkjson // A string always encodes.
	return append(b, quoted...)
}

// enumWord turns STATE_NO_PATH into no-path.
func enumWord(enum protoreflect.EnumDescriptor, number protoreflect.EnumNumber) string {
	value := enum.Values().ByNumber(number)
	if value == nil && enum == api.Metric(0).Descriptor() {
		return "user-" + strconv.Itoa(int(number))
	} else if value == nil {
		return strconv.Itoa(int(number))
	}
	prefix := strings.TrimSuffix(string(enum.Values().ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(string(value.Name()), prefix)), "_", "-")
}
