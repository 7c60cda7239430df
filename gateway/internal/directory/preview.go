package directory

import (
	"context"
	"runtime"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// source appends a slice of users at most, with the directory locked, and reports whether there may be more.
type source func(slots []slot) (_ []slot, more bool)

// scanOf returns the users who may match criteria.
func (d *Directory) scanOf(m *criteria.Matcher) source {
	var sc *scan
	return func(slots []slot) ([]slot, bool) {
		if sc == nil {
			sc = d.newScan(m)
		}
		sc.found = slots
		more := d.advance(sc)
		return sc.found, more
	}
}

// try copies the users of a source a slice at a time, and gives each to visit
// with the directory unlocked, until that returns false. It fails only if ctx ends.
func (d *Directory) try(ctx context.Context, given Determination, next source, visit func(*trial) bool) error {
	var slots []slot
	var seen []sighting
	for more := true; more; runtime.Gosched() {
		if err := ctx.Err(); err != nil {
			return err
		}
		d.locked(func() {
			slots, more = next(slots[:0])
			seen = slices.Grow(seen[:0], len(slots))[:len(slots)]
			for i, s := range slots {
				d.sight(s, &seen[i])
			}
		})
		t, effort := new(trial), 0
		for i := range seen {
			*t = trial{sighting: &seen[i], matcher: given.Matcher, urgent: given.Urgent}
			if effort += t.effort(); t.id != "" && !visit(t) {
				return nil
			}
			if effort > sliceEffort {
				if effort = 0; ctx.Err() != nil {
					return ctx.Err()
				}
				runtime.Gosched()
			}
		}
	}
	return nil
}

func (d *Directory) locked(work func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	work()
}

// Preview returns the users who would match now, in order, if the criteria
// were changed to these. It is pending, with no users, if that depends on a
// feed that is not attached, or if ctx ends first. One owner's previews run one
// at a time, so that however many it asks for, they take one core.
func (d *Directory) Preview(ctx context.Context, given Determination) (users []mcid.ID, pending bool) {
	gate, _ := d.previews.LoadOrStore(given.Owner, make(chan struct{}, 1))
	select {
	case gate.(chan struct{}) <- struct{}{}:
		defer func() { <-gate.(chan struct{}) }()
	case <-ctx.Done():
		return nil, true
	}
	unless := func(next source) source {
		return func(slots []slot) ([]slot, bool) {
			if pending = pending || given.Matcher.DependsOnAreas() && !d.feed.attached; pending {
				return nil, false
			}
			return next(slots)
		}
	}
	tried := 0
	collect := func(matches func(*trial) bool) func(*trial) bool {
		return func(t *trial) bool {
			if tried++; tried%sliceSize == 0 {
				d.standBack(ctx)
			}
			if t.eligible && matches(t) {
				users = append(users, t.id)
			}
			return true
		}
	}
	matched := given.Matched
	earlier := func(slots []slot) ([]slot, bool) {
		for ; len(matched) > 0 && len(slots) < sliceSize; matched = matched[1:] {
			slots = append(slots, d.users.find(matched[0].User))
		}
		return slots, len(matched) > 0
	}
	if d.try(ctx, given, unless(earlier), collect((*trial).carriesOver)) != nil ||
		d.try(ctx, given, unless(d.scanOf(given.Matcher)), collect(func(t *trial) bool { return t.calls(true) })) != nil ||
		pending {
		return nil, true
	}
	slices.Sort(users)
	return slices.Compact(users), false
}
