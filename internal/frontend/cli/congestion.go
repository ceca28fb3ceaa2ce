package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

// A congestionReport is what what-if says where it has demands.
type congestionReport struct {
	Effects json.RawMessage `json:"effects"`
	// Before and After are the highest utilisations, and Lost is the rate that the change leaves without a route.
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	Lost   uint64  `json:"lost"`
	// Links are those above the threshold, and those whose load changes.
	Links    []changedLoad  `json:"links"`
	Failures []failedReport `json:"failures"`
}

type changedLoad struct {
	linkLoad
	Before *float64 `json:"before"`
}

type failedReport struct {
	Failure   string          `json:"failure"`
	Lost      uint64          `json:"lost"`
	Congested []congestedLink `json:"congested"`
}

type congestedLink struct {
	Link        string  `json:"link"`
	Utilisation float64 `json:"utilisation"`
}

// whatIfWithDemands asks for the effects on the paths, and works out the load from them.
func (a *app) whatIfWithDemands(ctx context.Context, in *api.WhatIfRequest, from *trafficSource, threshold float64) error {
	now, err := a.readTraffic(ctx, from)
	if err != nil {
		return err
	}
	changed, err := whatif.Apply(now.snapshot, in)
	if err != nil {
		return err
	}
	effects, err := a.study(ctx, in, now.networkState)
	if err != nil {
		return err
	}
	traffic := now.Traffic
	if changed != now.snapshot {
		if traffic, err = load.Route(ctx, load.NewNetwork(changed, float64(from.capacity)), slices.Clone(now.Demands)); err != nil {
			return err
		}
	}
	then := whatif.NewForecast(traffic, now.table, effects)
	report := compareLoads(now, then, threshold)
	if in.GetEachLink() {
		if report.Failures, err = a.failEachLink(ctx, then, threshold); err != nil {
			return err
		}
	}
	if a.json {
		report.Effects = apijson.MarshalList(effects)
		return writeReport(a, report)
	}
	var errs []error
	if len(now.candidates) > 0 {
		errs = append(errs, a.writeEffects(effects, in.GetEachLink()), a.lines(""))
	}
	if changed == now.snapshot {
		errs = append(errs, a.lines("Busiest link: "+busiestText(now.Network, now.loads)))
	} else {
		errs = append(errs, a.writeChangedLoads(report, threshold),
			a.lines("Busiest link now:   "+busiestText(now.Network, now.loads), "Busiest link after: "+busiestText(then.Network, then.Loads)),
			a.printf("%s", when(report.Lost > 0, "Without a route:    "+rateText(report.Lost)+"\n")))
	}
	if in.GetEachLink() {
		errs = append(errs, a.lines(""), a.writeFailures(report.Failures, threshold))
	}
	return errors.Join(errs...)
}

func compareLoads(now *trafficState, then *whatif.Forecast, threshold float64) congestionReport {
	report := congestionReport{
		Before: highestUtilisation(now.Network, now.loads), After: highestUtilisation(then.Network, then.Loads),
		Lost: wholeRate(then.Loads.Lost - now.loads.Lost), Links: []changedLoad{}, Failures: []failedReport{},
	}
	for _, id := range busiestFirst(then.Network, then.Loads) {
		was, _ := now.LinkOf(then.Links[id].Record) // a change adds no link
		difference := then.Loads.Rates[id] - now.loads.Rates[was]
		if wholeRate(max(difference, -difference)) > 0 || load.IsAbove(then.Utilisation(then.Loads, id), threshold) {
			report.Links = append(report.Links, changedLoad{linkLoadOf(then.Network, then.Loads, id), utilisationOf(now.Network, now.loads, was)})
		}
	}
	return report
}

func (a *app) failEachLink(ctx context.Context, forecast *whatif.Forecast, threshold float64) ([]failedReport, error) {
	progress := a.newProgress(false)
	defer progress.end()
	outages, err := forecast.FailEach(ctx, threshold, func(done, total int) {
		progress.say(fmt.Sprintf("load on the failure of each link: %d of %d", done, total), false)
	})
	reports := []failedReport{}
	for _, outage := range outages {
		report := failedReport{Failure: outage.Link, Lost: wholeRate(outage.Lost), Congested: []congestedLink{}}
		for _, c := range outage.Congested {
			report.Congested = append(report.Congested, congestedLink{forecast.Name(c.Link), rounded(c.Utilisation)})
		}
		reports = append(reports, report)
	}
	return reports, err
}

// writeChangedLoads shows every link above the threshold, and fills a short table with the busiest of the others.
func (a *app) writeChangedLoads(report congestionReport, threshold float64) error {
	const shortTable = 10
	rows := report.Links
	for len(rows) > shortTable {
		if last := rows[len(rows)-1].Utilisation; last != nil && load.IsAbove(*last, threshold) {
			break
		}
		rows = rows[:len(rows)-1]
	}
	if len(rows) == 0 {
		return a.lines("the load of no remaining link would change", "")
	}
	return errors.Join(writeTable(a.stdout, rows, []column[changedLoad]{
		{"LINK", func(l changedLoad) string { return l.Link }},
		{"CAPACITY", func(l changedLoad) string { return capacityText(l.linkLoad) }},
		{"NEW LOAD", func(l changedLoad) string { return rateText(l.Rate) }},
		{"NOW", func(l changedLoad) string { return percentText(l.Before) }},
		{"AFTER", func(l changedLoad) string { return percentText(l.Utilisation) }},
	}), a.lines(""))
}

func (a *app) writeFailures(failures []failedReport, threshold float64) error {
	const mostNamed = 3
	if len(failures) == 0 {
		return a.lines("no single link failure would raise a link's load above " + percentText(&threshold) + ", or leave traffic without a route")
	}
	return writeTable(a.stdout, failures, []column[failedReport]{
		{"ON FAILURE OF", func(f failedReport) string { return f.Failure }},
		{"CONGESTED", func(f failedReport) string {
			named := joined(topOf(f.Congested, mostNamed), ", ", func(c congestedLink) string { return c.Link + " " + percentText(&c.Utilisation) })
			return named + when(len(f.Congested) > mostNamed, fmt.Sprintf(" and %d more", len(f.Congested)-mostNamed))
		}},
		{"NO ROUTE", func(f failedReport) string { return when(f.Lost > 0, rateText(f.Lost)) }},
	})
}
