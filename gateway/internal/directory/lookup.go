package directory

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// incoming is a fix whose user has been looked up.
type incoming struct {
	slot slot // 0 if the user is not known.
	// refuted says that the fix is outside an area that its user matched before a
	// restart, and older than that verdict. So a fix that has been lost had overtaken it.
	refuted bool
}

// lookUp fills in what is known of fixes, and returns for how many it has: at
// least one. It lets go of the lock to hold any of them against areas.
func (d *Directory) lookUp(fixes []*adhocv1.Position, into []incoming, user func(*adhocv1.Position) slot) (n int) {
	// Looked up together, the users' cache misses overlap.
	for i, p := range fixes {
		into[i] = incoming{slot: user(p)}
	}
	type question struct {
		trial
		fix int
	}
	var questions []question
	for ; n < len(fixes) && len(questions) < sliceSize; n++ {
		p, s := fixes[n], into[n].slot
		if p.GetFixTime() == nil {
			continue
		}
		u := d.users.at(s)
		if u.origin != lost || checkFix(p) != nil || deviceTime(p.GetFixTime(), d.now().UnixNano()) >= u.time {
			continue
		}
		v := d.sight(s, new(sighting))
		v.good = criteria.Subject{Traits: u.traits, Located: true, Latitude: p.GetLatitude(), Longitude: p.GetLongitude()}
		for _, m := range u.matches {
			if !m.det.stopped() && m.det.matcher.DependsOnAreas() {
				questions = append(questions, question{m.det.hear(v, moved).trial, n})
			}
		}
	}
	if len(questions) == 0 {
		return n
	}
	d.mu.Unlock()
	for i := range questions {
		q := &questions[i]
		into[q.fix].refuted = into[q.fix].refuted || !q.holds(&q.good, q.margin)
	}
	d.mu.Lock()
	for i, p := range fixes[:n] {
		into[i].slot = user(p) // A user may have been deleted meanwhile.
	}
	return n
}
