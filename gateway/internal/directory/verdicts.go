package directory

import (
	"context"
	"maps"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
)

// maxBacklog is how many changes may be untaken before Wait blocks.
const maxBacklog = 4096

// Verdicts is news of who matches one determination. Its lists are in order of ID.
type Verdicts struct {
	Session mcid.Session
	Token   uint64
	// Whole marks the first, whose Add is everyone who matches. The rest are changes.
	Whole       bool
	Add, Remove []mcid.ID
}

// record notes that a verdict has flipped. Two flips cancel out.
func (d *Directory) record(det *determination, id mcid.ID, matches bool) {
	before := len(det.untaken)
	if _, flipped := det.untaken[id]; flipped {
		delete(det.untaken, id)
	} else if det.untaken == nil {
		det.untaken = map[mcid.ID]bool{id: matches}
	} else {
		det.untaken[id] = matches
	}
	if det.answered {
		d.addBacklog(len(det.untaken) - before)
		d.schedule(det)
	}
}

func (d *Directory) addBacklog(n int) {
	if d.backlog += n; d.backlog <= maxBacklog && d.room != nil {
		close(d.room)
		d.room = nil
	}
}

// Wait blocks while so many changes are untaken that more positions should not be read.
func (d *Directory) Wait(ctx context.Context) error {
	d.mu.Lock()
	if d.backlog > maxBacklog && d.room == nil {
		d.room = make(chan struct{})
	}
	room := d.room
	d.mu.Unlock()
	if room == nil {
		return nil
	}
	select {
	case <-room:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Changed is signalled when there may be something to take, and again after a
// Take that left some.
func (d *Directory) Changed(urgent bool) <-chan struct{} { return d.changed[urgent] }

// Take returns verdicts on about limit users, with one entry at most for a
// session. Owners take turns, and so do the sessions of each. A whole answer is never cut.
func (d *Directory) Take(urgent bool, limit int) []Verdicts {
	taken, wholes := d.take(urgent, max(limit, 1))
	for i := range taken { // A whole answer can be large, so this is not done under the lock.
		v := &taken[i]
		if v.Whole {
			v.Add = slices.AppendSeq(slices.Grow(v.Add, len(wholes[0])), maps.Keys(wholes[0]))
			wholes = wholes[1:]
		}
		slices.Sort(v.Add)
		slices.Sort(v.Remove)
	}
	return taken
}

func (d *Directory) take(urgent bool, limit int) (taken []Verdicts, wholes []map[mcid.ID]bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	var served []*determination
	ready := func(l *lane) bool { return l.urgent == urgent && l.ready.Len() > 0 }
	turn := &d.turns.take
	if urgent {
		turn = &d.turns.takeUrgent
	}
	for limit > 0 {
		l := turn.next(d.lanes, ready)
		if l == nil {
			break
		}
		share := max(limit/l.ready.Len(), min(limit, 16))
		det := pop(&l.ready)
		v := Verdicts{Session: det.session, Token: det.token, Whole: !det.answered}
		switch {
		case v.Whole:
			limit -= max(len(det.untaken), 1)
			wholes = append(wholes, det.untaken)
			det.untaken, det.answered = nil, true
		case len(det.untaken) == 0:
			continue
		default:
			n := det.takeChanges(&v, share)
			limit -= n
			d.addBacklog(-n)
			if len(det.untaken) > 0 {
				served = append(served, det)
			}
		}
		taken = append(taken, v)
	}
	for _, det := range served {
		det.enqueue(&det.lane.ready)
	}
	if slices.ContainsFunc(d.lanes, ready) {
		wake.Up(d.changed[urgent])
	}
	return taken, wholes
}

// takeChanges moves up to most changes into v, and returns how many.
func (det *determination) takeChanges(v *Verdicts, most int) int {
	n := 0
	for id, matches := range det.untaken {
		if n == most {
			return n
		}
		if n++; matches {
			v.Add = append(v.Add, id)
		} else {
			v.Remove = append(v.Remove, id)
		}
		delete(det.untaken, id)
	}
	det.untaken = nil // A map never shrinks.
	return n
}
