package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

func (a *app) loadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Show the utilisation of each link under a traffic matrix, or the demands on one link",
		Long: `Route the demands of a traffic matrix along the IGP's shortest paths and the installed policies, and show
the busiest links. All traffic between two routers is assumed to follow their policy of the highest colour.`,
		Example: `  gobgp-pce load --demands demands.csv
  gobgp-pce load --demands demands.csv --link amsterdam--frankfurt
  gobgp-pce load --demands demands.csv --feed network.hex -f policies.yaml`,
		Args: arguments(0, 0),
	}
	from := trafficFlags(cmd)
	link := cmd.Flags().String("link", "", "show the demands on this `LINK`: two routers, as a--b, or the address of an interface")
	top := cmd.Flags().Uint("top", 20, "show only the first `N` links or demands; 0 is all, as is the default for JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		t, err := a.readTraffic(cmd.Context(), from)
		if err != nil {
			return err
		}
		if a.json && !cmd.Flags().Changed("top") {
			*top = 0
		}
		if *link != "" {
			return a.writeFlows(t, *link, *top)
		}
		return a.writeLoads(t, *top)
	}
	return cmd
}

type loadReport struct {
	// Busiest is the highest utilisation, and Lost the rate that has no route.
	Busiest float64       `json:"busiest"`
	Lost    uint64        `json:"lost"`
	Links   []steeredLoad `json:"links"`
}

type steeredLoad struct {
	linkLoad
	// IGPUtilisation is what it would be with no policy.
	IGPUtilisation *float64      `json:"igp_utilisation"`
	Demands        []demandShare `json:"demands,omitzero"`
}

// A demandShare is what a demand puts on one link.
type demandShare struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Rate   uint64 `json:"rate"`
	Demand uint64 `json:"demand"`
	Policy string `json:"policy"`
}

func (t *trafficState) report(links []load.LinkID) loadReport {
	report := loadReport{Busiest: highestUtilisation(t.Network, t.loads), Lost: wholeRate(t.loads.Lost), Links: []steeredLoad{}}
	for _, id := range links {
		report.Links = append(report.Links, steeredLoad{linkLoad: linkLoadOf(t.Network, t.loads, id), IGPUtilisation: utilisationOf(t.Network, t.IGP, id)})
	}
	return report
}

// topOf takes 0 for all.
func topOf[T any](items []T, top uint) []T {
	if top == 0 || top > uint(len(items)) {
		return items
	}
	return items[:top]
}

func (a *app) writeLoads(t *trafficState, top uint) error {
	report := t.report(topOf(busiestFirst(t.Network, t.loads), top))
	if a.json {
		return writeReport(a, report)
	}
	overloaded, steered, total := 0, 0, 0.0
	for id := range load.LinkID(len(t.Links)) {
		if load.IsAbove(t.Utilisation(t.loads, id), 1) {
			overloaded++
		}
	}
	for _, demand := range t.Demands {
		total += demand.Rate
		if t.shares[demand.Pair] != nil {
			steered++
		}
	}
	return errors.Join(
		writeTable(a.stdout, report.Links, []column[steeredLoad]{
			{"LINK", func(l steeredLoad) string { return l.Link }},
			{"CAPACITY", func(l steeredLoad) string { return capacityText(l.linkLoad) }},
			{"LOAD", func(l steeredLoad) string { return rateText(l.Rate) }},
			{"UTILISATION", func(l steeredLoad) string { return percentText(l.Utilisation) }},
			{"WITH NO POLICY", func(l steeredLoad) string { return when(steered > 0, percentText(l.IGPUtilisation)) }},
		}),
		a.printf("\nDemands: %d, of %s in all; %d on policies\nLinks:   %d (each direction counts); %d over capacity%s\n",
			len(t.Demands), trafficText(total), steered, len(t.Links), overloaded, when(len(report.Links) < len(t.Links), "; --top 0 shows all")))
}

// findLinks returns both directions, in order.
func findLinks(network *load.Network, name string) (ids []load.LinkID, err error) {
	records, err := whatif.FindLinks(network.Snapshot, name)
	if err != nil {
		return nil, err
	}
	for _, record := range records {
		if id, known := network.LinkOf(record); known {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		return nil, fmt.Errorf("the link %q is advertised in only one direction, so it carries nothing", name)
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

func (a *app) writeFlows(t *trafficState, name string, top uint) error {
	named, err := findLinks(t.Network, name)
	if err != nil {
		return err
	}
	links := slices.DeleteFunc(busiestFirst(t.Network, t.loads), func(id load.LinkID) bool { return !slices.Contains(named, id) })
	report, counts := t.report(links), make([]int, len(links))
	for i, id := range links {
		flows := t.FlowsOn(id, t.shares)
		counts[i], report.Links[i].Demands = len(flows), []demandShare{}
		for _, flow := range topOf(flows, top) {
			demand := t.Demands[flow.Demand]
			report.Links[i].Demands = append(report.Links[i].Demands, demandShare{
				From: t.Routers[demand.From].Name, To: t.Routers[demand.To].Name,
				Rate: wholeRate(flow.Rate), Demand: wholeRate(demand.Rate), Policy: t.active[demand.Pair].Name,
			})
		}
	}
	if a.json {
		return writeReport(a, report)
	}
	var errs []error
	for i, l := range report.Links {
		errs = append(errs, a.printf("%s", when(i > 0, "\n")), a.writeDemandsOf(l, counts[i]))
	}
	return errors.Join(errs...)
}

func (a *app) writeDemandsOf(l steeredLoad, count int) error {
	heading := fmt.Sprintf("%s carries %s from %s", l.Link, rateText(l.Rate), counted(count, "demand", "demands")) +
		when(l.Capacity != nil, ": "+percentText(l.Utilisation)+" of "+capacityText(l.linkLoad)) +
		when(len(l.Demands) < count, "; --top 0 shows all")
	if err := a.lines(heading); err != nil || count == 0 {
		return err
	}
	return writeTable(a.stdout, l.Demands, []column[demandShare]{
		{"FROM", func(d demandShare) string { return d.From }},
		{"TO", func(d demandShare) string { return d.To }},
		{"DEMAND", func(d demandShare) string { return rateText(d.Demand) }},
		{"ON THIS LINK", func(d demandShare) string { return rateText(d.Rate) }},
		{"OF ITS LOAD", func(d demandShare) string { return percentText(new(float64(d.Rate) / float64(max(1, l.Rate)))) }},
		{"POLICY", func(d demandShare) string { return d.Policy }},
	})
}
