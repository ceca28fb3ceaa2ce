package cli

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/streams"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func feedFlag(cmd *cobra.Command) *string {
	return cmd.PersistentFlags().String("feed", "", "work with no daemon, from a capture `FILE`: one BGP message a line, in hex")
}

// loadCapture warns of what it has to leave out, and goes on.
func (a *app) loadCapture(name string) (*ted.Snapshot, error) {
	const mostWarnings = 10
	file, err := a.open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()

	db := ted.NewDB()
	records, updates, faults := db.AddFeed(netip.Addr{}), 0, 0
	err = streams.Drain(feed.NewCaptureReader(file).Next, func(event feed.Event) {
		fault := event.Err
		if event.Kind == feed.Update {
			records.Apply(event.Update)
			fault, updates = errors.Join(event.Update.Faults...), updates+1
		}
		if fault != nil {
			if faults++; faults <= mostWarnings {
				a.note(fmt.Sprintf("warning: %s:%d: %v", name, event.Line, fault))
			}
		}
	})
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case updates == 0:
		return nil, fmt.Errorf("%s holds no BGP-LS update: each line must be one whole BGP message, from its marker of 16 bytes ff on", name)
	case faults > mostWarnings:
		a.note(fmt.Sprintf("warning: %s has %d more malformed updates", name, faults-mostWarnings))
	}
	records.Complete()
	return db.Snapshot(), nil
}
