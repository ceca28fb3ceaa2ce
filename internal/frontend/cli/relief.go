package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/optimize"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A reliefReport is the answer of optimize.
type reliefReport struct {
	// Before and After are the highest utilisations.
	Before   float64        `json:"before"`
	After    float64        `json:"after"`
	Policies []reliefPolicy `json:"policies"`
	// Obsolete names the policies of an earlier answer that this one does without.
	Obsolete []string `json:"obsolete"`
	Seed     uint64   `json:"seed"`
	Work     uint64   `json:"work"`
}

type reliefPolicy struct {
	Name     string           `json:"name"`
	Headend  string           `json:"headend"`
	Endpoint string           `json:"endpoint"`
	Color    uint32           `json:"color"`
	Rate     uint64           `json:"rate"`
	Segments []policy.Segment `json:"segments"`
	// SIDs has numbers for labels, and strings for addresses.
	SIDs []json.RawMessage `json:"sids"`
}

// namePrefix and the colour tell the policies of an earlier answer from the operator's own.
func (o *optimization) namePrefix() string { return fmt.Sprintf("opt%d-", o.color) }

func (o *optimization) isOwn(c steering.Candidate) bool {
	return c.Color == o.color && strings.HasPrefix(c.Name, o.namePrefix())
}

var unsafeInName = regexp.MustCompile(`[^\w.:-]`)

// nameOf is the same for the same two routers in every answer. A hash stands in for what a name cannot hold.
func (o *optimization) nameOf(p optimize.Policy) string {
	const longest, hashDigits, separator = 63, 16, "-to-"
	ends := p.Headend.String() + separator + p.Endpoint.String()
	name := o.namePrefix() + unsafeInName.ReplaceAllString(ends, "_")
	if name == o.namePrefix()+ends && len(name) <= longest && strings.Index(ends, separator) == strings.LastIndex(ends, separator) {
		return name
	}
	hash := fnv.New64a()
	_, _ = fmt.Fprintf(hash, "%s\n%s", p.Headend, p.Endpoint)
	return fmt.Sprintf("%s-%0*x", name[:min(len(name), longest-hashDigits-1)], hashDigits, hash.Sum64())
}

func (o *optimization) policyOf(p optimize.Policy) (policy.Policy, reliefPolicy, error) {
	made := policy.Policy{
		Name: o.nameOf(p), Description: "for a demand of " + trafficText(p.Rate), Headend: p.Headend, Endpoint: p.Endpoint,
		Color: o.color, Preference: policy.DefaultPreference, Dataplane: o.Dataplane,
	}
	made.Segments = make([]policy.Segment, len(p.Hops))
	for i, hop := range p.Hops {
		if err := made.Segments[i].UnmarshalText([]byte(hop.String())); err != nil {
			return made, reliefPolicy{}, err
		}
	}
	shown := reliefPolicy{
		Name: made.Name, Headend: p.Headend.String(), Endpoint: p.Endpoint.String(), Color: o.color, Rate: wholeRate(p.Rate), Segments: made.Segments,
	}
	for _, sid := range p.Path.SIDs() {
		text := sid.String()
		if _, isLabel := sid.Label(); !isLabel {
			text = strconv.Quote(text)
		}
		shown.SIDs = append(shown.SIDs, json.RawMessage(text))
	}
	return made, shown, nil
}

// writeRelief works out the load anew from the policies' paths, and does not rely on the search's figures.
func (a *app) writeRelief(ctx context.Context, o *optimization, t *trafficState, result optimize.Result) error {
	slices.SortStableFunc(result.Policies, func(x, y optimize.Policy) int { return cmp.Compare(y.Rate, x.Rate) })
	report := reliefReport{Before: highestUtilisation(t.Network, t.loads), Policies: []reliefPolicy{}, Seed: o.Seed, Work: result.Work}
	shares := maps.Clone(o.Fixed)
	var policies []policy.Policy
	for _, p := range result.Policies {
		made, shown, err := o.policyOf(p)
		if err != nil {
			return err
		}
		policies, report.Policies, shares[p.Pair] = append(policies, made), append(report.Policies, shown), p.Shares
	}
	after := t.Steered(shares)
	report.After, report.Obsolete = highestUtilisation(t.Network, after), o.obsolete(t, policies)
	file, err := policy.Export(policies, false)
	if err != nil {
		return err
	}
	summary := o.summary(t, after, report)
	if o.output != "" {
		err = os.WriteFile(o.output, file, 0o644) //nolint:gosec // Policies are no secret.
	}
	switch {
	case a.json:
		err = errors.Join(err, writeReport(a, report))
	case o.output != "" && err == nil:
		err = a.lines(append(summary, "", "To install them: gobgp-pce policy apply -f "+printable.Text(o.output))...)
	default:
		for _, line := range summary {
			a.note(line)
		}
		err = errors.Join(err, a.printf("%s", file))
	}
	if o.Goal > 0 && load.IsAbove(report.After, o.Goal) {
		a.note(fmt.Sprintf("warning: the goal of %s is not met", percentText(&o.Goal)))
	}
	if o.from.isLive() {
		a.warnOfMissingSessions(t, policies)
		a.warnOfRefusals(ctx, policies)
	}
	return err
}

// obsolete leaves out an earlier policy whose demand has been left alone.
func (o *optimization) obsolete(t *trafficState, policies []policy.Policy) []string {
	kept, names := map[string]bool{}, []string{}
	for _, p := range policies {
		kept[p.Name] = true
	}
	for pair, candidates := range t.table {
		if _, isFixed := o.Fixed[pair]; !isFixed && !kept[candidates[0].Name] {
			names = append(names, candidates[0].Name)
		}
	}
	slices.Sort(names)
	return names
}

func (o *optimization) summary(t *trafficState, after load.Loads, report reliefReport) []string {
	moved := 0.0
	for _, p := range report.Policies {
		moved += float64(p.Rate)
	}
	lines := []string{
		"Before:   " + busiestText(t.Network, t.loads),
		"After:    " + busiestText(t.Network, after),
		fmt.Sprintf("Policies: %d of colour %d, which carry %s", len(report.Policies), o.color, trafficText(moved)),
		fmt.Sprintf("Repeat:   --seed %d --work %d", report.Seed, max(1, report.Work)),
	}
	if len(report.Obsolete) > 0 {
		lines = append(lines, "Delete:   "+strings.Join(report.Obsolete, " "))
	}
	return lines
}

func (a *app) warnOfMissingSessions(t *trafficState, policies []policy.Policy) {
	hasSession := map[*ted.Router]bool{}
	for _, session := range t.sessions {
		hasSession[t.snapshot.Find(ted.ParseRef(session.GetRouter()))] = true
	}
	waiting := slices.DeleteFunc(slices.Clone(policies), func(p policy.Policy) bool { return hasSession[t.snapshot.Find(p.Headend)] })
	if len(waiting) > 0 {
		a.note(fmt.Sprintf("warning: %s would wait for a PCEP session, such as that of %s", counted(len(waiting), "policy", "policies"), waiting[0].Headend))
	}
}

// warnOfRefusals asks the PCE, which knows more of the head-ends than their MSDs.
func (a *app) warnOfRefusals(ctx context.Context, policies []policy.Policy) {
	err := a.call(func(c client) error {
		for _, p := range policies {
			answer, err := c.ComputePath(ctx, &api.ComputePathRequest{Headend: p.Headend.String(), Endpoint: p.Endpoint.String(), Constraints: apiconv.Constraints(&p)})
			if err != nil {
				return err
			} else if noPath := answer.GetNoPath(); noPath != nil {
				a.note(fmt.Sprintf("warning: the PCE would not install %s: %s", p.Name, noPath.GetReason()))
			}
		}
		return nil
	})
	if err != nil {
		a.note("warning: the PCE has not checked the policies: " + err.Error())
	}
}

// checkOutput fails before the search, and not after it.
func checkOutput(name string) error {
	if name == "" {
		return nil
	}
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return fmt.Errorf("--output %s is a directory: name a file", name)
	}
	if _, err := os.Stat(filepath.Dir(name)); err != nil {
		return fmt.Errorf("--output: %w", err)
	}
	return nil
}
