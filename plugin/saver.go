package plugin

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/checkpoint"
)

// A saver keeps the checkpoint in step with the feeds. No fault of it is more than a warning.
type saver struct {
	path string
	log  *slog.Logger
	// writer is nil if there is no path.
	writer *checkpoint.Writer
	// isOutdated says that the feeds are no longer those in the file, so that its journal cannot go on.
	isOutdated bool
	// untidySince is when the file came to hold more than it needs, or zero.
	untidySince time.Time
	// unread and unwritten are warnings. The first is shown until unreadUntil.
	unread, unwritten string
	unreadUntil       time.Time
}

// open returns what an earlier run left.
func (s *saver) open(hasRun bool) []checkpoint.Feed {
	const shownFor = 5 * time.Minute
	if s.path == "" {
		s.log.Warn("there is no directory for a checkpoint of the feeds, so a restart beside GoBGP may lose their MSDs; set checkpoint-dir")
		return nil
	}
	feeds, err := checkpoint.Load(s.path)
	switch s.writer = checkpoint.NewWriter(s.path); {
	case errors.Is(err, fs.ErrNotExist) && hasRun:
		s.log.Warn("the last run left no checkpoint of the feeds", "file", s.path)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		s.unread, s.unreadUntil = fmt.Sprintf("the checkpoint %s could not be read, and is rewritten: %v", s.path, err), time.Now().Add(shownFor)
		s.log.Warn(s.unread)
	}
	return feeds
}

func (s *saver) outdate() { s.isOutdated = true }

// tidy is for a change after which the journal can go on.
func (s *saver) tidy() {
	if s.untidySince.IsZero() {
		s.untidySince = time.Now()
	}
}

func (s *saver) append(peer netip.Addr, update *bgpls.Update) {
	if s.writer != nil && !s.isOutdated {
		s.writer.Append(peer, update)
	}
}

func (s *saver) mark(peer netip.Addr, position checkpoint.Position) {
	if s.writer != nil && !s.isOutdated {
		s.writer.Mark(peer, position)
	}
}

// save hands the tables over if the writer needs them, and has finished with the last. Copying
// them holds up the feeds, so what can wait does so until those have been idle, as they are not during a repair.
func (s *saver) save(tables func() []checkpoint.Feed, idle time.Duration) {
	const leastIdle, longestWait = time.Second, time.Minute
	if s.writer == nil {
		return
	}
	state, before := s.writer.State(), s.unwritten
	if s.unwritten = ""; state.Err != nil {
		s.unwritten = fmt.Sprintf("the checkpoint cannot be written, so a restart may lose MSDs: %v; free disk space, or set checkpoint-dir to a directory that can be written", state.Err)
	}
	if s.unwritten != before && s.unwritten != "" {
		s.log.Warn(s.unwritten)
	}
	if state.NeedsTables {
		s.tidy()
	}
	isDue := !s.untidySince.IsZero() && (idle >= leastIdle || time.Since(s.untidySince) >= longestWait)
	if (s.isOutdated || isDue) && !state.IsBusy {
		s.writer.Replace(tables())
		s.isOutdated, s.untidySince = false, time.Time{}
	}
}

func (s *saver) close(tables func() []checkpoint.Feed) {
	const patience = 10 * time.Second
	if s.writer == nil {
		return
	}
	if s.isOutdated || !s.untidySince.IsZero() || s.writer.State().NeedsTables {
		s.writer.Replace(tables())
	}
	if err := s.writer.Close(patience); err != nil {
		s.log.Warn("the checkpoint is not up to date", "file", s.path, "cause", err)
	}
}

func (s *saver) warnings() (warnings []string) {
	if time.Now().Before(s.unreadUntil) {
		warnings = append(warnings, s.unread)
	}
	if s.unwritten != "" {
		warnings = append(warnings, s.unwritten)
	}
	return warnings
}
