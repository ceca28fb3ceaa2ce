package checkpoint

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net/netip"
	"os"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Why a file gives no feeds, beside the errors of the file system.
var (
	ErrDamaged = errors.New("it is damaged")
	ErrNewer   = errors.New("a newer version wrote it")
)

// Load returns the feeds of a file. With damage in its journal, it returns them as they were before that, and the error too.
func Load(path string) ([]Feed, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return read(bufio.NewReaderSize(file, 1<<16))
}

func read(source io.Reader) ([]Feed, error) {
	header := make([]byte, len(magic)+2)
	if _, err := io.ReadFull(source, header); err != nil || string(header[:len(magic)]) != magic {
		return nil, fmt.Errorf("%w: it does not begin as a checkpoint does", ErrDamaged)
	}
	if its := be.Uint16(header[len(magic):]); its != format {
		return nil, fmt.Errorf("%w: it has format %d, and this one reads %d", ErrNewer, its, format)
	}
	var r reader
	var err error
	for err == nil {
		err = r.next(source)
	}
	switch isCut := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); {
	case !r.inJournal:
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	case isCut: // as it is when the writer is killed
		return r.result(), nil
	default:
		return r.result(), fmt.Errorf("%w, so its latest updates are lost: %w", ErrDamaged, err)
	}
}

type reader struct {
	feeds     []Feed
	inJournal bool
	// db applies the journal, and is nil until that has an update.
	db      *ted.DB
	updated map[netip.Addr]*ted.Feed
}

func (r *reader) next(source io.Reader) error {
	var frame [frameSize]byte
	if _, err := io.ReadFull(source, frame[:]); err != nil {
		return err
	}
	size := be.Uint32(frame[:])
	if size < headSize || size > mostEntrySize {
		return fmt.Errorf("an entry has %d bytes", size)
	}
	content := make([]byte, size)
	if _, err := io.ReadFull(source, content); err != nil {
		return err
	}
	if crc32.Checksum(content, castagnoli) != be.Uint32(frame[4:]) {
		return errors.New("an entry has a wrong checksum")
	}
	return r.take(kind(content[0]), netip.AddrFrom16([16]byte(content[1:headSize])).Unmap(), content[headSize:])
}

func (r *reader) take(k kind, peer netip.Addr, data []byte) error {
	at := slices.IndexFunc(r.feeds, func(f Feed) bool { return f.Peer == peer })
	switch {
	case k == tablesEnd && !r.inJournal:
		r.inJournal = true
		return nil
	case k == feedEntry && !r.inJournal && at < 0:
		body, _, err := decode[feedBody](data)
		r.feeds = append(r.feeds, Feed{Peer: peer, Table: dump.Table{Doubts: body.Doubts}, Expires: timeOf(body.Expires)})
		return err
	case k == recordEntry && !r.inJournal && at >= 0:
		return addRecord(&r.feeds[at], data)
	case k == updateEntry && r.inJournal && at >= 0:
		return r.apply(&r.feeds[at], data)
	case k == positionEntry && at >= 0:
		body, _, err := decode[positionBody](data)
		r.feeds[at].Position = body.position()
		return err
	}
	return fmt.Errorf("an entry of kind %d is out of place", k)
}

func addRecord(feed *Feed, data []byte) error {
	body, message, err := decode[recordBody](data)
	if err != nil {
		return err
	}
	update, err := bgpls.DecodeUpdate(message, true)
	if err != nil {
		return err
	}
	for _, route := range update.Announced {
		feed.Records = append(feed.Records, ted.Record{Route: route, Attribute: update.Attribute, Loss: body.Loss, Changed: body.Changed})
	}
	return errors.Join(update.Faults...)
}

func (r *reader) apply(feed *Feed, message []byte) error {
	update, err := bgpls.DecodeUpdate(message, true)
	if err != nil {
		return err
	}
	if r.db == nil {
		// All of them go in, so that a change is later than any in their tables.
		r.db, r.updated = ted.NewDB(), map[netip.Addr]*ted.Feed{}
		for _, f := range r.feeds {
			r.updated[f.Peer] = r.db.AddFeed(f.Peer)
			r.updated[f.Peer].Put(f.Records)
			r.updated[f.Peer].Complete()
		}
	}
	r.updated[feed.Peer].Apply(update)
	if feed.Updates > 0 {
		feed.Updates++
	}
	return nil
}

func (r *reader) result() []Feed {
	for i := 0; r.db != nil && i < len(r.feeds); i++ {
		r.feeds[i].Records = r.updated[r.feeds[i].Peer].Records()
	}
	return r.feeds
}
