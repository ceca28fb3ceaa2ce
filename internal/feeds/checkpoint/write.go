package checkpoint

import (
	"bufio"
	"cmp"
	"errors"
	"iter"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

const (
	// leastJournal keeps small tables from being written again for every few updates.
	leastJournal = 1 << 20
	// mostWaiting bounds the memory that a disk which hangs can cost.
	mostWaiting = 100_000
	retryWait   = 10 * time.Second
)

// Writer keeps a file up to date. Only Close waits for the disk.
type Writer struct {
	path string
	wake chan struct{}
	done chan struct{}

	mu sync.Mutex
	// feeds is not nil while tables wait to be written, and journal is what follows them or the file's own.
	feeds   []Feed
	journal []entry
	// isWriting is for tables, and hasGap says that the file lacks an entry, so that no later one may follow.
	isWriting, hasGap, isOutgrown bool
	err                           error
	failedAt                      time.Time
}

// NewWriter leaves the file alone until the first Replace.
func NewWriter(path string) *Writer {
	w := &Writer{path: path, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go w.run()
	return w
}

// Replace starts the file anew with these tables. The caller must not change them afterwards.
func (w *Writer) Replace(feeds []Feed) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.feeds, w.journal, w.isWriting, w.hasGap, w.isOutgrown = append([]Feed{}, feeds...), nil, true, false, false
	idle.Wake(w.wake)
}

// Append adds an update to one of the last tables.
func (w *Writer) Append(peer netip.Addr, update *bgpls.Update) {
	w.add(entry{kind: updateEntry, peer: peer, update: update})
}

// Mark corrects the position of one of the last tables.
func (w *Writer) Mark(peer netip.Addr, position Position) { w.add(positionOf(peer, position)) }

func (w *Writer) add(e entry) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.hasGap = w.hasGap || len(w.journal) >= mostWaiting; !w.hasGap {
		w.journal = append(w.journal, e)
		idle.Wake(w.wake)
	}
}

// State says what a writer needs.
type State struct {
	// NeedsTables asks for a Replace, and IsBusy for none to be made yet.
	NeedsTables, IsBusy bool
	// Err is why the last write failed.
	Err error
}

// State returns it.
func (w *Writer) State() State {
	w.mu.Lock()
	defer w.mu.Unlock()
	return State{NeedsTables: w.hasGap || w.isOutgrown, IsBusy: w.isWriting || w.err != nil && time.Since(w.failedAt) < retryWait, Err: w.err}
}

// Close writes what waits, for as long as given. No other method may be running, nor be called again.
func (w *Writer) Close(patience time.Duration) error {
	close(w.wake)
	select {
	case <-w.done:
		return w.State().Err
	case <-time.After(patience):
		return errors.New("the disk does not answer")
	}
}

func (w *Writer) run() {
	defer close(w.done)
	f := file{path: w.path}
	defer f.close()
	for range w.wake {
		w.mu.Lock()
		feeds, journal := w.feeds, w.journal
		w.feeds, w.journal = nil, nil
		w.mu.Unlock()
		if feeds == nil && f.open == nil {
			continue
		}
		var err error
		if feeds != nil {
			err = f.replace(feeds)
		}
		if err == nil {
			err = f.write(slices.Values(journal))
		}
		if err != nil {
			f.close()
		}
		w.finish(err, f.size-f.tablesSize > max(f.tablesSize, leastJournal))
	}
}

func (w *Writer) finish(err error, isOutgrown bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err, w.isWriting = err, w.feeds != nil; err != nil {
		w.failedAt = time.Now()
	}
	if !w.isWriting {
		w.hasGap, w.isOutgrown = w.hasGap || err != nil, isOutgrown
	}
}

// A file is open only while its journal may go on.
type file struct {
	path             string
	open             *os.File
	size, tablesSize int
}

// replace does not wait for the disk: a kill is far likelier than a loss of power, which costs no more than the checkpoint.
func (f *file) replace(feeds []Feed) (err error) {
	f.close()
	temporary := f.path + ".new"
	if err := os.MkdirAll(filepath.Dir(f.path), 0o700); err != nil {
		return err
	}
	if f.open, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600); err != nil {
		return err
	}
	f.size, err = f.open.Write(be.AppendUint16([]byte(magic), format))
	if err = cmp.Or(err, f.write(tables(feeds))); err == nil {
		f.tablesSize, err = f.size, os.Rename(temporary, f.path)
	}
	if err != nil {
		_ = os.Remove(temporary) // the store may need the room
	}
	return err
}

func (f *file) write(entries iter.Seq[entry]) (err error) {
	buffered := bufio.NewWriterSize(f.open, 1<<15)
	var encoded []byte
	for e := range entries {
		if encoded, err = e.appendTo(encoded[:0]); err != nil {
			return err
		}
		if _, err = buffered.Write(encoded); err != nil {
			return err
		}
		f.size += len(encoded)
	}
	return buffered.Flush()
}

func (f *file) close() {
	if f.open != nil {
		_ = f.open.Close() // what was written is checked when it is read
		f.open = nil
	}
}
