package feed_test

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// From a capture of one BGP session to a path. The file is what "gobgp-pce ted export" writes of the lab; a pcap is read the same way.
func Example() {
	file, err := os.Open("testdata/lab.hex.gz")
	if err != nil {
		panic(err)
	}
	defer func() { _ = file.Close() }()

	db := ted.NewDB()
	table := db.AddFeed(netip.MustParseAddr("192.0.2.1"))
	for capture := feed.NewCaptureReader(file); ; {
		event, err := capture.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			panic(err)
		}
		if event.Kind == feed.Update {
			table.Apply(event.Update)
		}
	}
	table.Complete()

	var planner pathcomp.Planner
	path, err := planner.Compute(db.Snapshot(), pathcomp.Request{
		Headend: ted.ParseRef("lisbon"), Endpoint: ted.ParseRef("warsaw"), Metric: pathcomp.TE,
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(path.SIDs(), "costs", path.Cost, "within", path.MSD)
	// Output: [16002 16011] costs 80 within 3 (node MSD from BGP-LS)
}
