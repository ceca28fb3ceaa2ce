package apijson_test

import (
	"encoding/json"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

// fill gives every field a value, and every list and map an item.
func fill(m protoreflect.Message, depth int) {
	for i := range m.Descriptor().Fields().Len() {
		switch field := m.Descriptor().Fields().Get(i); {
		case field.IsMap():
			m.Mutable(field).Map().Set(protoreflect.ValueOfString(`"`).MapKey(), m.Mutable(field).Map().NewValue())
		case field.IsList():
			m.Mutable(field).List().Append(m.Mutable(field).List().NewElement())
		case field.Message() != nil && depth > 0:
			fill(m.Mutable(field).Message(), depth-1)
		case field.Message() == nil:
			m.Set(field, field.Default())
		}
	}
}

func TestEveryMessageOfTheAPIIsValidJSON(t *testing.T) {
	count := 0
	protoregistry.GlobalTypes.RangeMessages(func(kind protoreflect.MessageType) bool {
		if m := kind.New(); strings.HasPrefix(string(kind.Descriptor().FullName()), "gobgppce.") {
			if fill(m, 3); !json.Valid(apijson.Marshal(m.Interface())) {
				t.Errorf("%s is written as %s", kind.Descriptor().Name(), apijson.Marshal(m.Interface()))
			}
			count++
		}
		return true
	})
	if got := string(apijson.Marshal(&api.SessionCounters{Sent: map[string]uint64{"PCUpd": 2, "Open": 1}})); count == 0 || !strings.HasPrefix(got, `{"sent":{"Open":1,"PCUpd":2},"received":{},`) {
		t.Errorf("of %d messages, one is %s", count, got)
	}
}
