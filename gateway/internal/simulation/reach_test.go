package simulation

import (
	"fmt"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
)

// shown is what the primary's admins are told of one user and of the user's system.
type shown struct {
	obstacle adhocv1.Obstacle
	refusal  refusal.Reason
}

// show is all that the checker of reach learns from a gateway.
func (p *process) show(e *entry, u *user) shown {
	r := p.read()
	session := r.Session(e.id)
	s := shown{refusal: refusal.Reason(r.Result(session, u.home.id).GetRefusal().GetReason())}
	if row := r.Participant(e.id, u.id); row != nil {
		s.obstacle = r.Obstacle(session, row).GetObstacle()
	}
	return s
}

// checkReach holds the MC servers, once all is at rest, against the oracle.
func (w *world) checkReach(p promise) {
	for _, e := range w.ledger {
		if e.ended != 0 || e.primary.dead {
			continue
		}
		for _, u := range w.users {
			if u.home.dead {
				continue
			}
			shown := e.primary.process.show(e, u)
			if miss := e.miss(u, shown); miss != "" {
				w.violate(p, "in %s, %s %s; the primary shows %+v", e.id, u.id, miss, shown)
			}
			w.seen["checked: "+shown.obstacle.String()]++
		}
	}
}

// miss says in what way a user is missed in silence, or returns "".
func (e *entry) miss(u *user, s shown) string {
	source := e.source()
	switch {
	case s.refusal == refusal.LimitExceeded && u.home.overQuota(e.primary, u.home):
		return ""
	case !e.adrift() && source.asks(u.home) && !u.home.takes(e.primary, source.terms) && s.refusal == "":
		return "is of a system that refuses the criteria"
	case u.home.server.isIn(e.id, u.id), e.wanted(u) != yes, e.choseOut[u.id]:
		return ""
	}
	session, system := e.crowded(u.home)
	causes := e.withheld(u)
	causes[adhocv1.Obstacle_OBSTACLE_SESSION_FULL] = surely(session && u != e.initiator && u != e.raiser)
	causes[adhocv1.Obstacle_OBSTACLE_SYSTEM_FULL] = surely(system)
	if causes[s.obstacle] == no {
		return fmt.Sprintf("should be in, or held back by one of %v", causes)
	}
	return ""
}
