package adhoc

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Progress is how far a [Change] has taken effect.
type Progress struct {
	// Refused are the added users whom their own systems withhold.
	Refused []*adhocv1.RefusedUser
	Pending []*adhocv1.ObstructedUser
}

// UnderWay reports whether more is to be expected soon.
func (p Progress) UnderWay() bool {
	return slices.ContainsFunc(p.Pending, func(u *adhocv1.ObstructedUser) bool { return u.GetObstacle() == underWay })
}

// Progress says how far a change has taken effect. An addition has once the
// user's system has stored the request, and a removal once it has carried it out.
// Our own MC server is not waited for, as it may be the one that asks.
func (r Reader) Progress(id mcid.Session, c Change) (progress Progress) {
	session := r.Session(id)
	if session == nil {
		return progress
	}
	note := func(p *store.Participant) {
		if o := r.Obstacle(session, p); p.System != r.Self || o.GetObstacle() != underWay {
			progress.Pending = append(progress.Pending, o)
		}
	}
	for _, user := range c.Removed {
		if p := r.Participant(id, user); p != nil && StateOf(p) == stateLeaving {
			note(p)
		}
	}
	for _, user := range c.Added {
		p := r.Participant(id, user)
		if p == nil {
			continue
		}
		switch state, refused := StateOf(p), r.refusalFor(session, p); {
		case state == stateWaiting, state == stateAsked && (p.System == r.Self || r.Leg(id, p.System).Requests < p.Changed.Request):
			note(p)
		case refused != nil:
			progress.Refused = append(progress.Refused, refusedUser(user, refused))
		case session.Primary != r.Self && r.dated(session.Primary) && p.Answer.Outcome == lost:
			progress.Pending = append(progress.Pending, &adhocv1.ObstructedUser{
				User: string(user), Obstacle: barredUnexplained,
				Detail: "the gateway of system " + string(session.Primary) + " is too old to hear of this; ask that system to add the user",
			})
		}
	}
	return progress
}

// refusalFor returns what to tell somebody who adds a withheld user.
func (r Reader) refusalFor(session *store.Session, p *store.Participant) *refusal.Error {
	if p.Withheld == 0 {
		return nil
	}
	service, why := session.Description.Message.GetService(), r.Cause(session, p)
	switch p.Withheld {
	case noAgreement:
		return refuse(service, refusal.NotInterconnected, "%s cannot be asked: %s", p.User, why)
	case lacksCapability:
		return refuse(service, refusal.NotSupported, "%s cannot be asked: %s", p.User, why)
	case systemRefuses:
		return refusePartner(service, "%s cannot be asked: %s", p.User, why)
	}
	return refuse(service, refusal.NotAllowedToParticipate, "%s is not allowed to participate: %s", p.User, why)
}
