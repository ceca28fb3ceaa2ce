package gateway

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/reflect/protoreflect"
)

const cure = `the OpenAPI document is stale: run "make generate"`

type schema struct {
	Ref                         string `json:"$ref"`
	Type, Format                string
	Enum                        []string
	Items, AdditionalProperties *schema
	Properties                  map[string]*schema
}

type openAPI struct {
	Info  struct{ Title string }
	Paths map[string]struct {
		Post struct {
			Parameters []struct{ Schema *schema }
			Responses  map[string]struct{ Schema *schema }
		}
	}
	Definitions map[string]*schema
}

func servedDocument(t *testing.T) (parsed openAPI, text string) {
	reply := httptest.NewRecorder()
	ServeDocument(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, DocumentPath, nil))
	must(t, json.Unmarshal(reply.Body.Bytes(), &parsed))
	return parsed, reply.Body.String()
}

// protos reads the sources, which know of a method even if nothing has been generated for it.
func protos(t *testing.T) (blocks [][]string) {
	names, err := filepath.Glob("../../../api/*.proto")
	must(t, err)
	for _, name := range names {
		text, err := os.ReadFile(name)
		must(t, err)
		blocks = append(blocks, regexp.MustCompile(`(?ms)^(service|message|enum) (\w+) \{$(.*?)^\}`).FindAllStringSubmatch(string(text), -1)...)
	}
	if len(blocks) == 0 {
		t.Fatal("no proto was found")
	}
	return blocks
}

func declaredPaths(t *testing.T) (paths []string) {
	for _, block := range protos(t) {
		for _, call := range regexp.MustCompile(`(?m)^\s*rpc (\w+)`).FindAllStringSubmatch(block[3], -1) {
			paths = append(paths, "/gobgppce.v1."+block[2]+"/"+call[1])
		}
	}
	slices.Sort(paths)
	return paths
}

func TestDocumentHasEveryMethodAndField(t *testing.T) {
	d, _ := servedDocument(t)
	if d.Info.Title != "gobgp-pce" {
		t.Errorf("the title is %q", d.Info.Title)
	}
	if diff := cmp.Diff(declaredPaths(t), slices.Sorted(maps.Keys(d.Paths))); diff != "" {
		t.Fatalf("%s\n%s", cure, diff)
	}
	all, err := methods()
	must(t, err)
	c := comparison{T: t, definitions: d.Definitions, seen: map[protoreflect.FullName]bool{}}
	for _, m := range all {
		post := d.Paths[m.path].Post
		response := post.Responses["200"].Schema
		if m.isStream {
			response = response.Properties["result"]
		}
		c.message(m.request.Descriptor(), post.Parameters[0].Schema)
		c.message(m.response.Descriptor(), response)
	}
}

func TestDocumentHasTheCommentsOfMethodsAndFields(t *testing.T) {
	d, text := servedDocument(t)
	for _, block := range protos(t) {
		if block[1] != "service" && d.Definitions["v1"+block[2]] == nil {
			continue
		}
		// Only what stands right above a method, field or value is its comment.
		for _, comment := range regexp.MustCompile(`(?m)^  // (.+)\n  (\w+)`).FindAllStringSubmatch(block[3], -1) {
			quoted, err := json.Marshal(comment[1])
			must(t, err)
			isKept := !slices.Contains([]string{"oneof", "reserved", "option", "message", "enum"}, comment[2])
			if isKept && !strings.Contains(text, strings.Trim(string(quoted), `".`)) {
				t.Errorf("%s: it lacks %s of %s", cure, quoted, block[2])
			}
		}
	}
}

// A comparison holds the document's schemas against the descriptors of package api.
type comparison struct {
	*testing.T
	definitions map[string]*schema
	seen        map[protoreflect.FullName]bool
}

func (c comparison) resolve(of protoreflect.Descriptor, s *schema) *schema {
	if s == nil || !strings.HasSuffix(s.Ref, string(of.Name())) {
		c.Fatalf("%s: it has %+v for %s", cure, s, of.FullName())
	}
	return c.definitions[strings.TrimPrefix(s.Ref, "#/definitions/")]
}

func (c comparison) message(m protoreflect.MessageDescriptor, s *schema) {
	if m.ParentFile().Package() == "google.protobuf" {
		return // each has a form of its own
	}
	properties := c.resolve(m, s).Properties
	if c.seen[m.FullName()] {
		return
	}
	c.seen[m.FullName()] = true
	if len(properties) != m.Fields().Len() {
		c.Errorf("%s: it has %d fields of %s, which has %d", cure, len(properties), m.FullName(), m.Fields().Len())
	}
	for i := range m.Fields().Len() {
		field := m.Fields().Get(i)
		switch property := properties[string(field.Name())]; {
		case property != nil && field.IsMap():
			c.value(field.MapValue(), property.AdditionalProperties)
		case property != nil && field.IsList():
			c.value(field, property.Items)
		default:
			c.value(field, property)
		}
	}
}

var scalarForms = map[protoreflect.Kind]string{
	protoreflect.BoolKind: "boolean/", protoreflect.StringKind: "string/", protoreflect.BytesKind: "string/byte",
	protoreflect.FloatKind: "number/float", protoreflect.DoubleKind: "number/double",
	protoreflect.Int32Kind: "integer/int32", protoreflect.Sint32Kind: "integer/int32", protoreflect.Sfixed32Kind: "integer/int32",
	protoreflect.Uint32Kind: "integer/int64", protoreflect.Fixed32Kind: "integer/int64",
	protoreflect.Int64Kind: "string/int64", protoreflect.Sint64Kind: "string/int64", protoreflect.Sfixed64Kind: "string/int64",
	protoreflect.Uint64Kind: "string/uint64", protoreflect.Fixed64Kind: "string/uint64",
}

func (c comparison) value(field protoreflect.FieldDescriptor, s *schema) {
	switch {
	case s == nil:
		c.Errorf("%s: it lacks %s", cure, field.FullName())
	case field.Message() != nil:
		c.message(field.Message(), s)
	case field.Enum() != nil:
		var names []string
		for i := range field.Enum().Values().Len() {
			names = append(names, string(field.Enum().Values().Get(i).Name()))
		}
		if diff := cmp.Diff(names, c.resolve(field.Enum(), s).Enum); diff != "" {
			c.Errorf("%s\n%s", cure, diff)
		}
	case fmt.Sprint(s.Type, "/", s.Format) != scalarForms[field.Kind()]:
		c.Errorf("%s: it has %+v for %s", cure, s, field.FullName())
	}
}
