package checkpoint

import (
	"encoding/binary"
	"hash/crc32"
	"iter"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Format 1 is the magic, the format in two bytes, and entries. An entry is its length and its CRC-32C in four bytes
// each, and then its kind in one, a neighbour's address in 16, and a body. Numbers are big-endian, and times are Unix seconds.
const (
	magic  = "gobgp-pce checkpoint\n"
	format = 1

	frameSize = 8
	// headSize covers the kind and the address.
	headSize = 17
	// mostEntrySize leaves room for the largest UPDATE.
	mostEntrySize = 1 << 17
)

type kind uint8

const (
	// feedEntry begins a table with a feedBody.
	feedEntry kind = iota + 1
	// recordEntry is a recordBody and an UPDATE that announces one route.
	recordEntry
	// tablesEnd follows the last table. After it comes the journal.
	tablesEnd
	// updateEntry is an UPDATE that was received. It counts towards the position.
	updateEntry
	// positionEntry is a positionBody.
	positionEntry
)

type feedBody struct {
	Expires int64
	Doubts  dump.Doubts
}

type recordBody struct {
	Changed uint64
	Loss    ted.Loss
}

type positionBody struct {
	Since                       int64
	Updates, Discarded, Dropped uint64
	Surplus                     int64
}

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// An entry has a body, an update, or both in that order. Updates are written with path IDs.
type entry struct {
	kind   kind
	peer   netip.Addr
	body   []byte
	update *bgpls.Update
}

func (e entry) appendTo(b []byte) (_ []byte, err error) {
	start, address := len(b), e.peer.As16()
	b = append(append(append(append(b, make([]byte, frameSize)...), byte(e.kind)), address[:]...), e.body...)
	if e.update != nil {
		update := *e.update
		update.AddPath, update.EndOfRIB = true, len(update.Announced)+len(update.Withdrawn) == 0
		if b, err = update.AppendBinary(b); err != nil {
			return nil, err
		}
	}
	content := b[start+frameSize:]
	be.PutUint32(b[start:], uint32(len(content)))
	be.PutUint32(b[start+4:], crc32.Checksum(content, castagnoli))
	return b, nil
}

type body interface {
	feedBody | recordBody | positionBody
}

func encode[B body](b B) []byte {
	encoded, _ := binary.Append(nil, be, b) // it fails only for a type without a fixed size
	return encoded
}

func decode[B body](data []byte) (b B, rest []byte, err error) {
	size, err := binary.Decode(data, be, &b)
	return b, data[size:], err
}

func positionOf(peer netip.Addr, p Position) entry {
	return entry{kind: positionEntry, peer: peer, body: encode(positionBody{seconds(p.Since), p.Updates, p.Discarded, p.Dropped, int64(p.Surplus)})}
}

func (b positionBody) position() Position {
	return Position{Since: timeOf(b.Since), Updates: b.Updates, Discarded: b.Discarded, Dropped: b.Dropped, Surplus: int(b.Surplus)}
}

func seconds(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.Unix()
}

func timeOf(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}

// tables yields the entries up to the journal.
func tables(feeds []Feed) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		more := true
		for _, f := range feeds {
			more = more && yield(entry{kind: feedEntry, peer: f.Peer, body: encode(feedBody{seconds(f.Expires), f.Doubts})}) && yield(positionOf(f.Peer, f.Position))
			for i := 0; more && i < len(f.Records); i++ {
				r := &f.Records[i]
				more = yield(entry{recordEntry, f.Peer, encode(recordBody{r.Changed, r.Loss}), &bgpls.Update{Announced: []bgpls.Route{r.Route}, Attribute: r.Attribute}})
			}
		}
		_ = more && yield(entry{kind: tablesEnd})
	}
}
