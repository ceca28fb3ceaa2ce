package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

func (c client) drains() api.DrainServiceClient { return api.NewDrainServiceClient(c.conn) }

func (a *app) drainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drain",
		Short: "Keep paths off routers, links and SRLGs, for maintenance",
		Long: `Every policy and delegated LSP that has a path around a drained element moves to that path.
One that has none keeps its path and is listed: a drain never takes a path down.`,
		Args: arguments(0, 0), RunE: a.listDrains,
	}
	cmd.AddCommand(a.addDrainCommand(), a.removeDrainCommand(), &cobra.Command{
		Use: "list", Short: "Show the drains, and the LSPs that are still on them", Example: "  gobgp-pce drain list", Args: arguments(0, 0), RunE: a.listDrains,
	})
	return cmd
}

func (a *app) addDrainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add ELEMENT...",
		Short: "Move paths off routers, links or SRLGs",
		Long: `An element is a router, all links between two routers as madrid--paris, one link by its
interface as 10.0.0.1/32, or an SRLG as srlg:7. A new drain of an element replaces the old.
A time is "2030-01-31 22:00" in local time, an RFC 3339 time, 22:00 for its next occurrence,
or a duration such as 2h. For --until, the last two count from the start of the drain.`,
		Example: `  gobgp-pce drain add paris --dry-run
  gobgp-pce drain add paris--frankfurt --reason "line card swap" --wait
  gobgp-pce drain add madrid--paris --from 22:00 --until 4h`,
		Args: arguments(1, math.MaxInt), ValidArgsFunction: a.completing(routerNames),
	}
	request, flags := new(api.AddDrainsRequest), cmd.Flags()
	reason := flags.String("reason", "", "`TEXT` that gives the reason for the drain")
	from, until := flags.String("from", "", "begin at this `TIME` instead of now"), flags.String("until", "", "end automatically at this `TIME`")
	wait := flags.Bool("wait", false, "return once the routers have confirmed the moves, and exit with 1 if any LSP is left")
	timeout := flags.Duration("timeout", time.Minute, "give up waiting after this `DURATION`")
	flags.BoolVar(&request.DryRun, "dry-run", false, "show which LSPs would move, and change nothing")
	flags.BoolVar(&request.AllowUnknown, "allow-unknown", false, "accept an element that the topology does not have now")
	cmd.RunE = func(cmd *cobra.Command, elements []string) error {
		begin, end, err := parseWindow(*from, *until, time.Now())
		switch {
		case err != nil:
			return err
		case *wait && (request.GetDryRun() || begin.After(time.Now())):
			return errors.New("--wait is for a drain that begins now: leave it out with --dry-run or a later --from")
		}
		for _, element := range elements {
			request.Drains = append(request.Drains, &api.Drain{Element: element, Reason: *reason, From: apiconv.Time(begin), Until: apiconv.Time(end)})
		}
		return a.query(cmd.Context(), func(c client) error {
			out, err := c.drains().AddDrains(cmd.Context(), request)
			if err != nil {
				return err
			}
			if !*wait {
				return a.writeDrainChange(out, request.GetDryRun())
			}
			if !a.json {
				err = a.writeDrainChange(out, false)
			}
			return errors.Join(err, a.awaitDrains(cmd.Context(), c, out.GetDrains(), *timeout))
		})
	}
	return cmd
}

func (a *app) removeDrainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "remove ELEMENT...", Short: "End drains, and let paths return", Example: "  gobgp-pce drain remove paris--frankfurt",
		Args: arguments(1, math.MaxInt), ValidArgsFunction: a.completing(drainedElements),
	}
	isDryRun := cmd.Flags().Bool("dry-run", false, "show which LSPs would move, and change nothing")
	cmd.RunE = func(cmd *cobra.Command, elements []string) error {
		return a.query(cmd.Context(), func(c client) error {
			out, err := c.drains().RemoveDrains(cmd.Context(), &api.RemoveDrainsRequest{Elements: elements, DryRun: *isDryRun})
			if err != nil {
				return err
			}
			return a.writeDrainChange(out, *isDryRun)
		})
	}
	return cmd
}

func drainedElements(ctx context.Context, a *app, _ *cobra.Command) (names []string) {
	_ = a.call(func(c client) error {
		drains, err := c.storedDrains(ctx)
		for _, d := range drains {
			names = append(names, d.Element.String())
		}
		return err
	})
	return names
}

var (
	drainColumns = []column[*api.DrainStatus]{
		{"ELEMENT", (*api.DrainStatus).GetName},
		{"STATE", func(d *api.DrainStatus) string { return word(d.GetState()) }},
		{"FROM", func(d *api.DrainStatus) string { return localTime(cmp.Or(d.GetDrain().GetFrom(), d.GetAdded())) }},
		{"UNTIL", func(d *api.DrainStatus) string { return localTime(d.GetDrain().GetUntil()) }},
		{"BY", func(d *api.DrainStatus) string { return cmp.Or(d.GetBy(), when(d.GetByMetric(), "its IGP metric")) }},
		{"REASON", func(d *api.DrainStatus) string { return d.GetDrain().GetReason() }},
	}
	drainOutcomeColumn = column[*api.DrainStatus]{"OUTCOME", func(d *api.DrainStatus) string { return word(d.GetOutcome()) }}

	drainedLSPColumns = []column[*api.DrainedLsp]{
		{"HEAD-END", (*api.DrainedLsp).GetHeadend},
		{"NAME", (*api.DrainedLsp).GetName},
		{"SIDS", func(l *api.DrainedLsp) string { return strings.Join(l.GetSids(), " ") }},
		{"STILL ON", func(l *api.DrainedLsp) string { return strings.Join(l.GetElements(), ", ") }},
		{"REASON", func(l *api.DrainedLsp) string { return when(l.GetMoving(), "moving: ") + l.GetReason() }},
	}
	drainMoveColumns = []column[*api.DrainedLsp]{
		{"NEW SIDS", func(l *api.DrainedLsp) string { return sidsText(l.GetNext()) }},
		{"NEW COST", func(l *api.DrainedLsp) string { return costText(l.GetNext()) }},
	}
)

// A drainAnswer is that of any call about drains.
type drainAnswer interface {
	proto.Message
	GetDrains() []*api.DrainStatus
	GetLsps() *api.DrainedLsps
}

func (a *app) writeDrainChange(out drainAnswer, isDryRun bool) error {
	if isDryRun {
		defer a.note("this was a dry run: nothing was changed")
	}
	if a.json {
		return a.writeJSON(out)
	}
	err := writeList(a, out.GetDrains(), slices.Insert(slices.Clone(drainColumns), 1, drainOutcomeColumn))
	if !isDryRun {
		return err
	}
	return errors.Join(err, a.writeDrainedLSPs(out.GetLsps(), slices.Insert(slices.Clone(drainedLSPColumns), 3, drainMoveColumns...), "No LSP would move."))
}

func (a *app) writeDrainedLSPs(lsps *api.DrainedLsps, columns []column[*api.DrainedLsp], ifNone string) error {
	err := errors.Join(a.printf("\n"), writeListOr(a, lsps.GetFirst(), columns, ifNone))
	if more := int(lsps.GetCount()) - len(lsps.GetFirst()); more > 0 {
		err = errors.Join(err, a.printf("and %d more\n", more))
	}
	return err
}

func (a *app) listDrains(cmd *cobra.Command, _ []string) error {
	return a.query(cmd.Context(), func(c client) error {
		out, err := c.drains().ListDrains(cmd.Context(), &api.ListDrainsRequest{WithLsps: true})
		switch {
		case err != nil:
			return err
		case a.json:
			return a.writeJSON(out)
		case len(out.GetDrains()) == 0:
			return a.printf("nothing is drained\n")
		}
		return errors.Join(writeList(a, out.GetDrains(), drainColumns), a.writeLeft(out))
	})
}

func (a *app) writeLeft(out *api.ListDrainsResponse) error {
	if waiting := out.GetWaitingPolicies(); waiting > 0 {
		defer a.note(fmt.Sprintf("warning: %d policies are waiting, so their head-ends may have paths that are not known; see 'policy list'", waiting))
	}
	switch {
	case a.json:
		return a.writeJSON(out)
	case !out.GetLspsKnown():
		return a.printf("\nWhich LSPs are on them is not known: see 'gobgp-pce status', on each instance of a cluster.\n")
	}
	return a.writeDrainedLSPs(out.GetLsps(), drainedLSPColumns, "No LSP is on a drained element.")
}

// awaitDrains ends when no LSP is left, or when none has been moving for a while: an instance may hear of a move a moment after another.
func (a *app) awaitDrains(ctx context.Context, c client, drains []*api.DrainStatus, timeout time.Duration) error {
	const pause, calm = 250 * time.Millisecond, time.Second
	request := &api.ListDrainsRequest{WithLsps: true}
	for _, d := range drains {
		request.Elements = append(request.Elements, d.GetDrain().GetElement())
	}
	for deadline, movedAt := time.Now().Add(timeout), time.Now(); ; {
		out, err := c.drains().ListDrains(ctx, request)
		if err != nil {
			return err
		}
		if out.GetMovingLsps() > 0 || !out.GetLspsKnown() {
			movedAt = time.Now()
		}
		switch left := out.GetLsps(); {
		case len(out.GetDrains()) < len(drains):
			return errors.New("a drain has ended or was removed while the moves were awaited")
		case out.GetLspsKnown() && left.GetCount() == 0:
			return a.writeLeft(out)
		case time.Since(movedAt) >= calm || time.Now().After(deadline):
			return errors.Join(a.writeLeft(out), leftError(out, timeout))
		}
		if !idle.Sleep(ctx, pause) {
			return ctx.Err()
		}
	}
}

func leftError(out *api.ListDrainsResponse, timeout time.Duration) error {
	const mostNamed = 5
	if !out.GetLspsKnown() {
		return fmt.Errorf("the drain stays, but after %s the PCE cannot tell which LSPs are on it; see 'gobgp-pce status'", timeout)
	}
	first := out.GetLsps().GetFirst()
	names := joined(first[:min(len(first), mostNamed)], ", ", func(l *api.DrainedLsp) string { return l.GetName() + " of " + l.GetHeadend() })
	return fmt.Errorf("the drain stays, with LSPs left on it (%d): %s%s%s", out.GetLsps().GetCount(), names, when(len(first) > mostNamed, " and others"),
		when(out.GetMovingLsps() > 0, fmt.Sprintf("; after %s, %d may still move", timeout, out.GetMovingLsps())))
}

// storedDrains returns none for a PCE from before there were drains.
func (c client) storedDrains(ctx context.Context) (drains []policy.Drain, _ error) {
	out, err := c.drains().ListDrains(ctx, new(api.ListDrainsRequest))
	if err != nil && status.Code(err) != codes.Unimplemented {
		return nil, err
	}
	for _, listed := range out.GetDrains() {
		in := listed.GetDrain()
		d := policy.Drain{Reason: in.GetReason(), From: timeOf(in.GetFrom()), Until: timeOf(in.GetUntil())}
		if listed.GetByMetric() {
			continue
		}
		if d.Element.UnmarshalText([]byte(in.GetElement())) != nil || len(in.ProtoReflect().GetUnknown()) > 0 {
			return nil, fmt.Errorf("the drain of %q has settings that this version cannot export; use the same version of gobgp-pce as the PCE", in.GetElement())
		}
		drains = append(drains, d)
	}
	return drains, nil
}

// applyDrains comes before the policies of a file are applied, so that none of those is ever on a drained element.
// It first makes sure that they will be accepted.
func (a *app) applyDrains(ctx context.Context, c client, file *policy.File, policies *api.ApplyPoliciesRequest) error {
	request := &api.AddDrainsRequest{AllowUnknown: policies.GetAllowUnknownRouters()}
	for _, d := range file.Drains {
		if d.HasEnded(time.Now()) {
			a.note("the drain of " + d.Element.Describe() + " has ended, and is left out")
		} else {
			request.Drains = append(request.Drains, &api.Drain{Element: d.Element.String(), Reason: d.Reason, From: apiconv.Time(d.From), Until: apiconv.Time(d.Until)})
		}
	}
	if len(request.GetDrains()) == 0 {
		return nil
	}
	if policies.GetDryRun() {
		a.note("the paths below are without the file's drains; 'drain add --dry-run' shows what those would move")
		return nil
	}
	trial := proto.CloneOf(policies)
	trial.DryRun = true
	if _, err := c.apply(ctx, file, trial); err != nil {
		return err
	}
	out, err := c.drains().AddDrains(ctx, request)
	for _, d := range out.GetDrains() {
		a.note(fmt.Sprintf("drain of %s: %s", d.GetName(), word(d.GetOutcome())))
	}
	return err
}

func timeOf(at *timestamppb.Timestamp) time.Time {
	if at == nil {
		return time.Time{}
	}
	return at.AsTime()
}

func localTime(at *timestamppb.Timestamp) string {
	return when(at != nil, at.AsTime().Local().Format(time.DateTime))
}
