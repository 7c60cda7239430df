package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store"
)

// Standing is where a user stands in a session, and why.
type Standing struct {
	State  State
	Reason adhocv1.Reason
	// Obstacle is UNANSWERED for a request that is under way, whatever delays it, unless the user is withheld.
	Obstacle adhocv1.Obstacle
	// Wanted says that the session wants the user in, whatever stands in the way.
	Wanted bool
}

// Standing returns a user's standing, as far as the rows tell.
func (r Reader) Standing(session *store.Session, p *store.Participant) Standing {
	s := Standing{State: StateOf(p), Obstacle: cmp.Or(p.Withheld, underWay)}
	if s.State != stateAsked && s.State != stateLeaving {
		s.Obstacle = r.obstacle(session, p)
	}
	if session.Primary == r.Self {
		s.Reason, s.Wanted = r.Rule(session, p).Reason, inputsOf(session, p).wanted()
		if session.Description.Message.GetServerDecides() {
			s.Wanted = announced(p) || p.Invitation != nil && p.Invitation.End != done
		}
	} else {
		// A match is all that a partner sees of a user who waits at the primary, and a release
		// request of one whose invitation it has overtaken.
		s.Reason, s.Wanted = LastReason(p), p.Match || p.Request.Kind == kindRelease || p.Request.Invites() && choiceOf(p.Answer.Outcome) == 0
	}
	return s
}
