package headend

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// attributeOrder is that of RFC 5440 §6.5, RFC 5541 §3.2 and RFC 5521 §2.1.
var attributeOrder = []pcep.Class{pcep.ClassObjective, pcep.ClassLSPA, pcep.ClassBandwidth, pcep.ClassMetric, pcep.ClassIRO, pcep.ClassXRO}

func inOrder(attributes pcep.Objects) pcep.Objects {
	slices.SortStableFunc(attributes, func(a, b pcep.Object) int {
		return cmp.Compare(slices.Index(attributeOrder, a.Class()), slices.Index(attributeOrder, b.Class()))
	})
	return attributes
}

// intendedAttributes leaves out those of a report that describe the path in use: the metrics and
// bandwidth before an RRO (RFC 8231 §6.1), or else the copies with the P flag clear that SR OS sends.
func (d Dialect) intendedAttributes(entry pcep.Objects) (attributes pcep.Objects) {
	rro := slices.IndexFunc(entry, func(o pcep.Object) bool { return o.Class() == pcep.ClassRRO })
	for i, object := range entry {
		switch object.Body.(type) {
		case *pcep.Metric, *pcep.Bandwidth:
			if i > rro {
				attributes = append(attributes, object)
			}
		case *pcep.LSPA, *pcep.IRO, *pcep.XRO, *pcep.Objective, *pcep.Unknown:
			attributes = append(attributes, object)
		}
	}
	has := func(class pcep.Class, isRequired bool) bool {
		return slices.ContainsFunc(entry, func(o pcep.Object) bool { return o.Class() == class && o.Required == isRequired })
	}
	if hasTwoSets := has(pcep.ClassLSPA, true) && has(pcep.ClassLSPA, false); hasTwoSets || d.ownObjects {
		return slices.DeleteFunc(attributes, func(o pcep.Object) bool {
			return !o.Required && o.Class() != pcep.ClassIRO && o.Class() != pcep.ClassXRO && has(o.Class(), true)
		})
	}
	return attributes
}

// constraintsOfReport lets every constraint bind, since the P flag makes none optional outside a request (RFC 9753 §3.1).
// Nor does it make an object required that is not known to be a constraint.
func (p *Peer) constraintsOfReport(setup pcep.SetupType, r *report) (lsp.Constraints, error) {
	// LOAD-BALANCING, CLASSTYPE and BU; and the three kinds of bidirectional association.
	unsupportedClasses, bidirectional := []pcep.Class{14, 22, 35}, []pcep.AssociationType{4, 5, 8}
	const pathProtection = 1
	var ignored string
	attributes := p.Dialect.standardise(r.attributes)
	for i := range attributes {
		switch object := &attributes[i]; body := object.Body.(type) {
		case *pcep.Unknown:
			isConstraint := slices.Contains(unsupportedClasses, body.Class) || slices.Contains(attributeOrder, body.Class)
			if object.Required && !isConstraint {
				ignored = fmt.Sprint("its object of class ", body.Class)
			}
			object.Required = isConstraint
		case *pcep.Objective:
			if body.Code != pcep.MinimumCost {
				ignored = fmt.Sprint("its objective function ", body.Code)
			}
		case *pcep.Metric:
			object.Required = object.Required || body.Bound
		default:
			object.Required = true
		}
	}
	for _, kind := range r.associations {
		if slices.Contains(bidirectional, kind) {
			attributes = append(attributes, required(&pcep.Association{Type: kind})...)
		} else if kind == pathProtection {
			ignored = "its path protection association, so its paths may share links"
		}
	}
	c, err := p.constraintsOf(setup, attributes)
	c.Ignored = ignored
	return c, err
}
