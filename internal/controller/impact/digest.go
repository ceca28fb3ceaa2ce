package impact

import (
	"fmt"
	"maps"
	"slices"
	"time"
)

// News is a change of the topology that is worth an operator's time.
type News struct {
	// Routers has the router or the two of a link, and is empty for a sum.
	Routers      []string
	Action, Text string
	// More counts the changes of the same snapshot that were too many to put in words.
	More int
}

// Digest turns changes into news. It tells of both directions of a link at once, and sums up what flaps or jitters.
// The zero value is ready for use.
type Digest struct {
	subjects map[string]*subject
	// flapsDue and jitterDue are when the counts are next summed up, and zero while there are none.
	flapsDue, jitterDue time.Time
	// These count the changes of measurements since the last sum.
	toldMetrics, toldDelays, untold int
}

// A subject is a router or a link that has changed lately.
type subject struct {
	last   News
	lastAt time.Time
	// unpaired counts the changes of that text whose other direction has yet to come.
	unpaired     int
	told, untold int
}

const (
	flapPeriod, mostFlapsTold                     = 5 * time.Minute, 6
	jitterPeriod, mostMetricsTold, mostDelaysTold = time.Hour, 200, 20
	// mostInWords bounds the work for one snapshot.
	mostInWords = 1000
)

// Take leaves out a topology that is being loaded or has expired, since nothing was seen to change.
func (d *Digest) Take(i *Impact, now time.Time) (news []News) {
	if !i.isReady {
		return nil
	}
	more := 0
	for _, change := range i.Changes {
		switch {
		case change.isOfLink() && change.attributes[0] == change.attributes[1]: // it is unusable before and after
		case change.aspects&^measured == 0 && d.isJitter(change, now):
			d.untold++
		case len(news) == mostInWords:
			more++
		default:
			if one, isNews := d.tell(change, now); isNews {
				news = append(news, one)
			}
		}
	}
	if more > 0 {
		news[len(news)-1].More = more
	}
	return news
}

func (d *Digest) isJitter(change *Change, now time.Time) bool {
	if d.jitterDue.IsZero() {
		d.jitterDue = now.Add(jitterPeriod)
	}
	switch {
	case change.aspects&(teMetric|genericMetrics) != 0:
		d.toldMetrics++
		return d.toldMetrics > mostMetricsTold
	case change.isSlight:
		return true
	}
	d.toldDelays++
	return d.toldDelays > mostDelaysTold
}

func (d *Digest) tell(change *Change, now time.Time) (_ News, isNews bool) {
	const otherDirectionWait = 5 * time.Second
	one, key := News{Routers: change.names, Action: change.action(), Text: change.String()}, change.subject()
	if d.subjects == nil {
		d.subjects, d.flapsDue = map[string]*subject{}, now.Add(flapPeriod)
	}
	if d.subjects[key] == nil {
		d.subjects[key] = new(subject)
	}
	s := d.subjects[key]
	if one.Text != s.last.Text || now.Sub(s.lastAt) > otherDirectionWait {
		s.unpaired = 0
	}
	// A router changes once for each area that it is in.
	if s.unpaired > 0 && !change.isOfLink() {
		return one, false
	}
	if s.unpaired > 0 && !slices.Equal(one.Routers, s.last.Routers) {
		s.unpaired--
		return one, false
	}
	s.last, s.lastAt, s.unpaired = one, now, s.unpaired+1
	if s.told == mostFlapsTold {
		s.untold++
		return one, false
	}
	s.told++
	return one, true
}

func (c *Change) action() string {
	switch before, after := c.attributes[0], c.attributes[1]; {
	case before != nil && after == nil:
		return "down"
	case before == nil && after != nil:
		return "up"
	}
	return "changed"
}

// Due returns when Sums next has something to do, or zero.
func (d *Digest) Due() time.Time {
	if d.flapsDue.IsZero() || !d.jitterDue.IsZero() && d.jitterDue.Before(d.flapsDue) {
		return d.jitterDue
	}
	return d.flapsDue
}

// Sums tells of what Take has left out, once its period is over. A subject that is still flapping stays summed up.
func (d *Digest) Sums(now time.Time) (news []News) {
	if !d.flapsDue.IsZero() && !now.Before(d.flapsDue) {
		for _, key := range slices.Sorted(maps.Keys(d.subjects)) {
			s := d.subjects[key]
			if s.untold == 0 {
				delete(d.subjects, key)
				continue
			}
			text := fmt.Sprintf("%s keeps changing: %d more times, and most recently %s", key, s.untold, s.last.Text)
			news, s.untold = append(news, News{Routers: s.last.Routers, Action: "flapping", Text: text}), 0
		}
		if d.flapsDue = now.Add(flapPeriod); len(d.subjects) == 0 {
			d.subjects, d.flapsDue = nil, time.Time{}
		}
	}
	if !d.jitterDue.IsZero() && !now.Before(d.jitterDue) {
		if d.untold > 0 {
			text := fmt.Sprintf("delays, bandwidths and TE metrics changed %d times in the last hour, too slightly or too often to list", d.untold)
			news = append(news, News{Action: "jitter", Text: text})
		}
		d.jitterDue, d.toldMetrics, d.toldDelays, d.untold = time.Time{}, 0, 0, 0
	}
	return news
}
