package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

func (a *app) eventsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "events",
		Short: "Show what changed in the network, who changed what, and why paths moved",
		Long: `Show the changes of links, routers, feeds and sessions, of policies and drains, and each move
with its cause, oldest first. More than ten events of one kind in a row are shown as one.
With -j the output is a JSON array, or with --follow one object per line.`,
		Example: `  gobgp-pce events --since 12h
  gobgp-pce events --link madrid--paris
  gobgp-pce events --policy low-delay --follow`,
		Args: arguments(0, 0),
	}
	request, flags := new(api.ListEventsRequest), cmd.Flags()
	since := flags.String("since", "", "only events after a `TIME` such as 22:00 or \"2030-01-31 22:00\", or of the last 12h or 2d")
	kinds := flags.StringSlice("kind", nil, "only these `KINDS`: "+eventKindNames)
	flags.BoolVar(&request.Follow, "follow", false, "keep running, and show new events")
	flags.BoolVar(&request.Each, "each", false, "list each event of a mass change")
	flags.StringVar(&request.Router, "router", "", "only events of a `ROUTER`, its links and its LSPs")
	flags.StringVar(&request.Link, "link", "", "only events of the link `A--B`, and the moves that it caused")
	flags.StringVar(&request.Name, "policy", "", "only events of the policy or LSP `NAME`")
	_ = cmd.RegisterFlagCompletionFunc("router", a.completing(routerNames)) // the flags exist
	_ = cmd.RegisterFlagCompletionFunc("policy", a.completing(lspNames))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		start, err := parseMoment("since", *since, time.Now(), earlier)
		if request.Since = apiconv.Time(start); err != nil {
			return err
		}
		for _, name := range *kinds {
			kind := api.EventKind(api.EventKind_value["EVENT_KIND_"+strings.ToUpper(name)])
			if request.Kinds = append(request.Kinds, kind); kind == api.EventKind_EVENT_KIND_UNSPECIFIED {
				return fmt.Errorf("unknown kind of event %q: use %s", name, eventKindNames)
			}
		}
		err = a.call(func(c client) error {
			stream, err := api.NewEventServiceClient(c.conn).ListEvents(cmd.Context(), request)
			if err != nil {
				return err
			}
			return a.writeEvents(stream.Recv, request.GetFollow())
		})
		if request.GetFollow() && errors.Is(cmd.Context().Err(), context.Canceled) { // that is how following ends
			return nil
		}
		return err
	}
	return cmd
}

const eventKindNames = "topology, feed, session, policy, drain or move"

// writeEvents writes what has come even if the stream then fails.
func (a *app) writeEvents(receive func() (*api.ListEventsResponse, error), isFollowing bool) error {
	var listed []*api.Event
	for count := 0; ; {
		part, err := receive()
		switch isEnd := errors.Is(err, io.EOF); {
		case a.json && !isFollowing && isEnd:
			return writeJSONList(a, listed)
		case isEnd && count == 0:
			return a.printf("no events\n")
		case isEnd:
			return nil
		case err != nil:
			return err
		}
		for _, event := range part.GetEvents() {
			switch count++; {
			case !a.json:
				err = a.lines(eventLine(event))
			case isFollowing:
				err = a.printf("%s\n", apijson.Marshal(event))
			default:
				listed = append(listed, event)
			}
			if err != nil {
				return err
			}
		}
	}
}

func eventLine(e *api.Event) string {
	line := fmt.Sprintf("%s  %-8s  %s", localTime(e.GetTime()), word(e.GetKind()), e.GetText())
	line += when(e.GetBy() != "", ", by "+e.GetBy()) + when(e.GetCause() != "", ": "+e.GetCause())
	if e.GetMore() > 0 {
		line += fmt.Sprintf(" (and %d more like it%s)", e.GetMore(), when(e.GetLast() != nil, ", until "+localTime(e.GetLast())))
	}
	return line + when(e.GetInstance() != "", "  ["+e.GetInstance()+"]")
}
