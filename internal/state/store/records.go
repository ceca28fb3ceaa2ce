package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// A record is a key with its value in JSON, or with none for a deletion.
type record struct {
	Key   string          `json:"key"`
	Value json.RawMessage `json:"value,omitempty"`
}

// A key is one of these, a slash, and a name.
const (
	policyKind   = "policies"
	removalKind  = "removals"
	drainKind    = "drains"
	admittedKind = "admitted"
	stationKind  = "station"
)

type storable interface {
	policy.Policy | Removal | policy.Drain | netip.Addr | netip.AddrPort
}

// records has the deletions first.
func (c *Change) records() (records []record, err error) {
	for _, name := range c.Delete {
		records = append(records, record{Key: policyKind + "/" + name})
	}
	for _, removal := range c.DropRemovals {
		records = append(records, record{Key: removalKind + "/" + removal.key()})
	}
	for _, element := range c.DeleteDrains {
		records = append(records, record{Key: drainKind + "/" + element.String()})
	}
	for i := 0; i < len(c.PutDrains) && err == nil; i++ {
		err = add(&records, drainKind, c.PutDrains[i].Element.String(), c.PutDrains[i])
	}
	for i := 0; i < len(c.Put) && err == nil; i++ {
		err = add(&records, policyKind, c.Put[i].Name, c.Put[i])
	}
	for i := 0; i < len(c.AddRemovals) && err == nil; i++ {
		err = add(&records, removalKind, c.AddRemovals[i].key(), c.AddRemovals[i])
	}
	for i := 0; i < len(c.Admit) && err == nil; i++ {
		err = add(&records, admittedKind, c.Admit[i].String(), c.Admit[i])
	}
	if c.Station.IsValid() && err == nil {
		err = add(&records, stationKind, "bmp", c.Station)
	}
	return records, err
}

func add[T storable](records *[]record, kind, name string, item T) error {
	if name == "" {
		return errors.New("a record has no name")
	}
	value, err := json.Marshal(item)
	*records = append(*records, record{Key: kind + "/" + name, Value: value})
	return err
}

func (r Removal) key() string {
	key := fmt.Sprintf("%q %q %q %d %s", r.Name, r.Headend, r.Endpoint, r.Color, r.Dataplane)
	if r.Install != policy.PCEP { // the keys of format 1 stay as they are
		key += " " + r.Install.String()
	}
	return key
}

// read adds a record to the change. For a deletion it takes the value that was deleted.
func (c *Change) read(r record, isDeletion bool) (err error) {
	switch kind, name, _ := strings.Cut(r.Key, "/"); {
	case kind == policyKind && isDeletion:
		c.Delete = append(c.Delete, name)
	case kind == removalKind && isDeletion:
		err = decode(r.Value, &c.DropRemovals)
	case kind == drainKind && isDeletion:
		var element policy.Element
		err = element.UnmarshalText([]byte(name))
		c.DeleteDrains = append(c.DeleteDrains, element)
	case isDeletion:
	case kind == drainKind:
		if err = decode(r.Value, &c.PutDrains); err == nil {
			err = c.PutDrains[len(c.PutDrains)-1].Validate()
		}
	case kind == policyKind:
		if err = decode(r.Value, &c.Put); err == nil {
			err = policy.Validate(c.Put[len(c.Put)-1:])
		}
	case kind == removalKind:
		err = decode(r.Value, &c.AddRemovals)
	case kind == admittedKind:
		err = decode(r.Value, &c.Admit)
	case kind == stationKind:
		err = json.Unmarshal(r.Value, &c.Station)
	default:
		err = errors.New("it is of no known kind")
	}
	if err != nil {
		return fmt.Errorf("the record %q cannot be read: %w", r.Key, err)
	}
	return nil
}

func decode[T storable](value []byte, into *[]T) error {
	var item T
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&item)
	*into = append(*into, item)
	return err
}

// inKeyOrder keeps a large write from taking bbolt quadratic time.
func inKeyOrder(records []record) []record {
	slices.SortStableFunc(records, func(a, b record) int { return strings.Compare(a.Key, b.Key) })
	return records
}
