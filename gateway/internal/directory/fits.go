package directory

import (
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// maxFits bounds what all determinations remember, to about 40 MB. One entry
// covers up to 64 users of one determination. Beyond it, traits are tested again.
const maxFits = 1 << 20

// fits remembers what a determination's terms other than areas say of the users
// who have come near its areas, so that no position has those terms tested again.
type fits struct {
	none, full sparseSet
	partial    map[slot]criteria.Fit // Of those whom some labels rule out.
}

func (f *fits) size() int { return len(f.none) + len(f.full) + len(f.partial) }

// recall returns a user's fit, if that is known.
func (det *determination) recall(s slot, what change) (fit criteria.Fit, known bool) {
	switch {
	case det.matcher.Effort().Traits == 0 && det.matcher.DependsOnAreas():
		return criteria.FullFit, true
	case what&reprofiled != 0:
		return fit, false
	case det.fits.none.has(s):
		return fit, true
	case det.fits.full.has(s):
		return criteria.FullFit, true
	}
	fit, known = det.fits.partial[s]
	return fit, known
}

// remember notes the fit that a hearing has worked out.
func (d *Directory) remember(h *hearing) {
	if !h.tested {
		return
	}
	if d.traitTests++; !h.matcher.DependsOnAreas() || d.fits >= maxFits {
		return
	}
	f, before := &h.det.fits, h.det.fits.size()
	switch {
	case !h.fit.Somewhere():
		f.none.add(h.slot)
	case h.fit == criteria.FullFit:
		f.full.add(h.slot)
	case f.partial == nil:
		f.partial = map[slot]criteria.Fit{h.slot: h.fit}
	default:
		f.partial[h.slot] = h.fit
	}
	d.fits += f.size() - before
	h.det.lane.remembering[h.det] = struct{}{}
	h.det.lane.remembered.add(h.slot)
}

// forget drops all that a lane remembers of a user.
func (d *Directory) forget(l *lane, s slot) {
	if !l.remembered.has(s) {
		return
	}
	l.remembered.remove(s)
	for det := range l.remembering {
		f, before := &det.fits, det.fits.size()
		f.none.remove(s)
		f.full.remove(s)
		delete(f.partial, s)
		d.fits += f.size() - before
	}
}
