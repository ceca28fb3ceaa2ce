package policy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// File has the policies of one or more files, which count as one.
type File struct {
	Policies []Policy
	Drains   []Drain
	// places has, for each policy, its keys, and under the empty key its beginning.
	places []map[string]yamlfile.Place
	names  map[string]bool
}

// Parse reads a policy file. The name is for its errors.
func Parse(name string, content []byte, limits yamlfile.Limits) (*File, error) {
	f := new(File)
	if err := f.Add(name, content, limits); err != nil {
		return nil, err
	}
	return f, nil
}

// Add reads one more file, and returns all its errors. After an error the policies are not valid.
func (f *File) Add(name string, content []byte, limits yamlfile.Limits) error {
	if f.names == nil {
		f.names = map[string]bool{}
	}
	hasList := false
	fields := yamlfile.Fields{"policies": func(v yamlfile.Value) error {
		hasList = hasList || v.IsList()
		return yamlfile.List(f.addPolicy)(v)
	}}
	fields["drains"] = yamlfile.List(f.addDrain)
	err := yamlfile.Read(name, content, limits, fields.Decode)
	if err == nil && !hasList { // a file that was cut short must not pass for "policies: []"
		return fmt.Errorf("%s holds no policy: list them under the key \"policies\"", name)
	}
	return err
}

// Locate restates a fault with its file and line.
func (f *File) Locate(fault *Fault) error {
	if fault.Index < 0 || fault.Index >= len(f.places) {
		return fault
	}
	place, ok := f.places[fault.Index][fault.Key]
	if !ok {
		place = f.places[fault.Index][""]
	}
	place.Key = fault.Key
	return place.Blame(fault.Err)
}

func (f *File) addPolicy(item yamlfile.Value) error {
	p := Policy{Preference: DefaultPreference}
	fields, places := p.fields(), map[string]yamlfile.Place{"": item.Place}
	for key, decode := range fields {
		fields[key] = func(v yamlfile.Value) error {
			places[key] = v.Place
			return decode(v)
		}
	}
	err := fields.Decode(item)
	f.Policies, f.places = append(f.Policies, p), append(f.places, places)
	faults := p.faults(f.names)
	switch {
	case err == nil:
	case len(places) == 1 || errors.Is(err, yamlfile.ErrUnknownKey): // a key that seems to be missing may be the misspelt one
		faults = nil
	default: // any other check may rest on a value that was not read
		faults = slices.DeleteFunc(p.missing(), func(fault *Fault) bool { return places[fault.Key] != yamlfile.Place{} })
	}
	var errs errlist.List
	for _, fault := range faults {
		fault.Index = len(f.Policies) - 1
		errs.Add(f.Locate(fault))
	}
	errs.Add(err)
	return errs.Err()
}

func (p *Policy) fields() yamlfile.Fields {
	return yamlfile.Fields{
		"name":          yamlfile.String(&p.Name),
		"description":   yamlfile.String(&p.Description),
		"install":       yamlfile.Text(&p.Install),
		"headend":       yamlfile.Text(&p.Headend),
		"endpoint":      yamlfile.Text(&p.Endpoint),
		"color":         yamlfile.Number(&p.Color, 1),
		"preference":    yamlfile.Number(&p.Preference, 0),
		"metric":        yamlfile.Text(&p.Metric),
		"exclude-any":   yamlfile.OneOrList(yamlfile.Text(&p.ExcludeAny)),
		"include-any":   yamlfile.OneOrList(yamlfile.Text(&p.IncludeAny)),
		"include-all":   yamlfile.OneOrList(yamlfile.Text(&p.IncludeAll)),
		"max-sids":      yamlfile.Number(&p.MaxSIDs, 1),
		"fewest-sids":   yamlfile.Bool(&p.FewestSIDs),
		"bounds":        yamlfile.Texts(&p.Bounds),
		"via":           yamlfile.Texts(&p.Via),
		"avoid-routers": yamlfile.Texts(&p.AvoidRouters),
		"avoid-links":   yamlfile.Texts(&p.AvoidLinks),
		"avoid-srlgs": yamlfile.List(func(v yamlfile.Value) error {
			p.AvoidSRLGs = append(p.AvoidSRLGs, 0)
			return yamlfile.Number(&p.AvoidSRLGs[len(p.AvoidSRLGs)-1], 0)(v)
		}),
		"segments":        yamlfile.Texts(&p.Segments),
		"disjoint":        p.Disjoint.decode,
		"bandwidth":       yamlfile.Text(&p.Bandwidth),
		"setup-priority":  priorityInto(&p.Setup),
		"hold-priority":   priorityInto(&p.Hold),
		"protection":      yamlfile.Text(&p.Protection),
		"binding-sid":     yamlfile.Text(&p.Binding),
		"dataplane":       yamlfile.Text(&p.Dataplane),
		"packing":         yamlfile.Text(&p.Packing),
		"algorithm":       yamlfile.Number(&p.Algorithm, 0),
		"filter-sids":     yamlfile.Bool(&p.FilterSIDs),
		"loose-algorithm": yamlfile.Bool(&p.LooseAlgorithm),
	}
}

func (d *Disjoint) decode(v yamlfile.Value) error {
	d.Kind = pathcomp.LinkDiverse
	return yamlfile.Fields{
		"group": yamlfile.String(&d.Group), "kind": yamlfile.Text(&d.Kind), "strict": yamlfile.Bool(&d.Strict), "shortest": yamlfile.Bool(&d.Shortest),
	}.Decode(v)
}
