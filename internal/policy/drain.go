package policy

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Drain keeps paths off a part of the network. Its JSON form is how the store keeps it.
type Drain struct {
	Element Element `json:"element"`
	Reason  string  `json:"reason,omitempty"`
	// From is zero for at once, and Until for as long as the drain is not removed.
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// By and Added say who stored it, and when.
	By    string    `json:"by,omitempty"`
	Added time.Time `json:"added,omitzero"`
	// IDs are the IGP IDs that the element's routers had then, so that the drain outlasts a change of host name.
	IDs [2]ted.Ref `json:"ids,omitzero"`
}

// HasEnded reports whether its time is over.
func (d *Drain) HasEnded(now time.Time) bool { return !d.Until.IsZero() && !now.Before(d.Until) }

// IsInForce reports whether it has begun and not ended.
func (d *Drain) IsInForce(now time.Time) bool { return !now.Before(d.From) && !d.HasEnded(now) }

// Validate checks what needs neither topology nor clock.
func (d *Drain) Validate() error {
	const longestReason, lastYear = 500, 9999
	switch {
	case d.Element == Element{}:
		return errors.New("a drain needs an element: " + elementForms)
	case len(d.Reason) > longestReason:
		return fmt.Errorf("the reason has %d bytes: keep it to %d", len(d.Reason), longestReason)
	case max(d.From.UTC().Year(), d.Until.UTC().Year()) > lastYear:
		return fmt.Errorf("the drain of %s has a time after the year %d", d.Element.Describe(), lastYear)
	case !d.Until.IsZero() && !d.Until.After(d.From):
		return fmt.Errorf("the drain of %s would end before it begins: give a later end", d.Element.Describe())
	}
	return nil
}

// Element is a router, a link or an SRLG. Just one of its fields is set.
type Element struct {
	Router ted.Ref
	Link   Link
	SRLG   bgpls.Optional[uint32]
}

const (
	routerPrefix, srlgPrefix = "router:", "srlg:"
	elementForms             = "name a router, a link as madrid--paris or 10.0.0.1/32, or an SRLG as srlg:7"
	longestElement           = 600
)

// LinksBetween is the same element for either order.
func LinksBetween(a, b ted.Ref) Element {
	if a.String() > b.String() {
		a, b = b, a
	}
	return Element{Link: Link{between: [2]ted.Ref{a, b}}}
}

// LinksUnder is the element of the links with an interface under a prefix.
func LinksUnder(prefix netip.Prefix) Element { return Element{Link: Link{interfaces: prefix.Masked()}} }

// Routers returns the router, or the two of a link. The others are zero.
func (e Element) Routers() [2]ted.Ref {
	return [2]ted.Ref{cmp.Or(e.Router, e.Link.between[0]), e.Link.between[1]}
}

// String returns what UnmarshalText reads.
func (e Element) String() string {
	switch name := e.Router.String(); {
	case e.SRLG.Present:
		return fmt.Sprint(srlgPrefix, e.SRLG.Value)
	case e.Link.interfaces.IsValid():
		return e.Link.interfaces.String()
	case e.Link != Link{}:
		return e.Link.String()
	case name != "" && parseElement(name) != e:
		return routerPrefix + name
	default:
		return name
	}
}

// Describe puts the kind before the name.
func (e Element) Describe() string {
	switch {
	case e.SRLG.Present:
		return fmt.Sprint("SRLG ", e.SRLG.Value)
	case e.Link != Link{}:
		return "link " + e.String()
	}
	return "router " + e.Router.String()
}

// MarshalText returns what UnmarshalText reads.
func (e Element) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads madrid, madrid--paris, 10.0.0.0/30 or srlg:7. A router whose name looks like one of the others is router:NAME.
func (e *Element) UnmarshalText(text []byte) error {
	*e = parseElement(string(text))
	switch stored := e.String(); {
	case len(stored) > longestElement:
		return fmt.Errorf("an element of %d bytes is too long: %s", len(text), elementForms)
	case *e == Element{} || parseElement(stored) != *e: // the store must be able to read it back
		return fmt.Errorf("%.100q cannot be drained: %s", text, elementForms)
	}
	return nil
}

// parseElement returns the zero value for text that names none.
func parseElement(text string) Element {
	if name, isRouter := strings.CutPrefix(text, routerPrefix); isRouter {
		return Element{Router: ted.ParseRef(name)}
	}
	text = strings.TrimSpace(text)
	if digits, isSRLG := strings.CutPrefix(strings.ToLower(text), srlgPrefix); isSRLG {
		number, err := strconv.ParseUint(digits, 10, 32)
		if err != nil {
			return Element{}
		}
		return Element{SRLG: bgpls.Some(uint32(number))}
	}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return LinksUnder(prefix)
	}
	a, b, isLink := strings.Cut(text, linkSeparator)
	switch a, b = strings.TrimSpace(a), strings.TrimSpace(b); {
	case !isLink:
		return Element{Router: ted.ParseRef(a)}
	case a == "" || b == "" || a == b || strings.Contains(b, linkSeparator):
		return Element{}
	}
	return LinksBetween(ted.ParseRef(a), ted.ParseRef(b))
}

func (f *File) addDrain(item yamlfile.Value) error {
	var d Drain
	moment := func(into *time.Time) yamlfile.Decoder {
		return yamlfile.Scalar(func(text string) error {
			if into.UnmarshalText([]byte(text)) != nil {
				return fmt.Errorf("%q is not a time such as 2030-01-31T22:00:00Z", text)
			}
			return nil
		})
	}
	fields := yamlfile.Fields{"element": yamlfile.Text(&d.Element), "reason": yamlfile.String(&d.Reason), "from": moment(&d.From), "until": moment(&d.Until)}
	if err := fields.Decode(item); err != nil {
		return err
	}
	if err := d.Validate(); err != nil {
		return item.Blame(err)
	}
	f.Drains = append(f.Drains, d)
	return nil
}
