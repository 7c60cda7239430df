package directory

import "slices"

// evaluate does a slice of a first evaluation, for most of which it lets go of
// the lock. Earlier verdicts are taken up without waiting for the feed, so that
// whatever it brings is held against them. The determination is in the index
// from the start of the scan, so a user whom that misses by moving is not missed.
func (d *Directory) evaluate(det *determination) {
	if len(det.resumed) > 0 {
		d.resumeSome(det)
	} else {
		d.scanSome(det)
	}
	if !det.stopped() {
		det.dequeue() // The feed may have put it back meanwhile.
		d.schedule(det)
		d.wakeForExpiries()
	}
}

// resumeSome judges users as ones who match already.
func (d *Directory) resumeSome(det *determination) {
	what := resumed | moved
	if det.changed {
		what |= carried
	}
	earlier := det.resumed[:min(len(det.resumed), sliceSize)]
	slots := make([]slot, len(earlier))
	for i := range earlier {
		slots[i] = d.ensure(earlier[i].User) // A restart forgets a user who was known only by position.
	}
	heard := d.hearAll(det, slots, what, func(i int, h *hearing, now feedTime) {
		u, m := d.users.at(h.slot), match{det, never}
		d.remember(h)
		if det.members.has(h.slot) || !d.stays(h, &m, now) {
			return
		}
		d.enter(h.slot, m)
		if u.origin == unknown && !h.placeless {
			u.origin, u.fix = lost, fix{}
		}
		if held := earlier[i].Held; u.origin == lost && !held.IsZero() {
			u.time = max(u.time, held.UnixNano())
		}
	})
	if !det.stopped() {
		if det.resumed = det.resumed[heard:]; len(det.resumed) == 0 {
			det.resumed = nil
		}
	}
}

// scanSome has a first look at the next users who may match.
func (d *Directory) scanSome(det *determination) {
	if !det.indexed {
		det.lane.index.add(det)
		det.indexed, det.scan = true, d.newScan(det.matcher)
	}
	sc := det.scan
	more := d.advance(sc)
	sc.found = slices.DeleteFunc(sc.found, func(s slot) bool { return !d.eligible(d.users.at(s)) || det.members.has(s) })
	heard := d.hearAll(det, sc.found, unseen|reprofiled, func(_ int, h *hearing, now feedTime) { d.apply(h, now) })
	if sc.found = slices.Delete(sc.found, 0, heard); !det.stopped() && !more && len(sc.found) == 0 {
		det.evaluated, det.scan = true, nil
	}
}

// hearAll holds users against a determination for a slice of time, and returns
// how many. One who has changed meanwhile is then heard again, as for any change.
func (d *Directory) hearAll(det *determination, slots []slot, what change, apply func(int, *hearing, feedTime)) int {
	if len(slots) == 0 {
		return 0
	}
	seen, cases := make([]sighting, len(slots)), make([]hearing, len(slots))
	for i, s := range slots {
		cases[i] = det.hear(d.sight(s, &seen[i]), what)
	}
	cases = d.runUnlocked(cases)
	now := d.feed.time(d.now())
	for i := range cases {
		h := &cases[i]
		if !d.stillAbout(h) {
			continue
		}
		if v := d.sight(h.slot, new(sighting)); v.good.Traits != h.good.Traits || v.eligible != h.eligible {
			d.postpone(det.lane, h.slot, moved|unseen|reprofiled)
		} else if *v != seen[i] {
			d.postpone(det.lane, h.slot, moved)
		}
		apply(i, h, now)
	}
	return len(cases)
}
