package cli

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// The JSON of a command is the API's message, in a form that suits jq better
// than protobuf's own: every key is there, numbers are numbers, enums are short
// words, bytes are hex, and a oneof is one key.

func (a *app) writeJSON(message proto.Message) error {
	return a.indent(appendMessage(nil, message.ProtoReflect()))
}

func writeJSONList[M proto.Message](a *app, messages []M) error {
	return a.indent(appendList(nil, len(messages), func(b []byte, i int) []byte { return appendMessage(b, messages[i].ProtoReflect()) }))
}

func (a *app) indent(compact []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, append(compact, '\n'), "", "  "); err != nil {
		return err
	}
	_, err := indented.WriteTo(a.stdout)
	return err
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
	case field.IsList():
		return appendList(b, value.List().Len(), func(b []byte, i int) []byte { return appendValue(b, field, value.List().Get(i)) })
	case !message.Has(field) && (field.HasPresence() || field.Kind() == protoreflect.EnumKind):
		return append(b, "null"...)
	default:
		return appendValue(b, field, value)
	}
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
	if value == nil {
		return when(enum == api.Metric(0).Descriptor(), "user-") + strconv.Itoa(int(number))
	}
	prefix := strings.TrimSuffix(string(enum.Values().ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(string(value.Name()), prefix)), "_", "-")
}
