package adhoc

import (
	"cmp"
	"maps"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Systems returns, at the primary and in order, the systems that have to do with
// a session or with the criteria that find its members.
func (r Reader) Systems(session *store.Session) []mcid.System {
	systems := map[mcid.System]bool{}
	for _, id := range []mcid.Session{session.ID, r.source(session).ID} {
		for leg := range r.Legs(id) {
			systems[leg.System] = true
		}
	}
	for _, system := range r.beyondReach(session) {
		systems[system] = true
	}
	return slices.Sorted(maps.Keys(systems))
}

// beyondReach returns the systems in which another system's alert is known to
// have been raised, and to which our agreements do not let its criteria go.
func (r Reader) beyondReach(session *store.Session) []mcid.System {
	c := r.Criteria(session.ID)
	if c == nil || c.Origin != store.OriginForeignAlert {
		return nil
	}
	alerted := []mcid.System{r.SystemOf(session.Raiser)}
	if named := c.Terms.Message.GetSystems(); len(named) > 0 {
		alerted = nil
		for _, name := range named {
			alerted = append(alerted, mcid.System(name))
		}
	}
	asked := r.askable(c.Terms.Message, session.Description.Message.GetService())
	return slices.DeleteFunc(alerted, func(system mcid.System) bool { return slices.Contains(asked, system) })
}

// Results returns the result of each system that has one.
func (r Reader) Results(id mcid.Session) (results []*adhocv1.SystemResult) {
	session := r.Session(id)
	for _, system := range r.Systems(session) {
		if result := r.Result(session, system); result != nil {
			results = append(results, result)
		}
	}
	return results
}

// Result returns, at the primary, how one system has dealt with a session and with
// the criteria that find its members. It is nil if there is nothing to say.
func (r Reader) Result(session *store.Session, system mcid.System) *adhocv1.SystemResult {
	own, source := cmp.Or(r.Leg(session.ID, system), &store.Leg{}), r.source(session).ID
	evaluates := cmp.Or(r.Leg(source, system), own)
	stored := evaluates.Result.Message
	refused := cmp.Or(r.Deferred(session.ID, system), own.Result.Message.GetRefusal(), r.Deferred(source, system), stored.GetRefusal())
	if refused == nil && slices.Contains(r.beyondReach(session), system) {
		refused = refuse(session.Description.Message.GetService(), refusal.NotInterconnected,
			"%s has no agreement to send the alert's criteria to %s", r.Self, system).Proto()
	}
	if !evaluates.Determines && refused == nil {
		return nil
	}
	return &adhocv1.SystemResult{
		System:           string(system),
		Pending:          pending(evaluates),
		Refusal:          refused,
		AcceptedVersion:  stored.GetAcceptedVersion(),
		MatchCount:       int32(r.Tally(session, system).Matches),
		UnknownLabels:    stored.GetUnknownLabels(),
		NarrowedCriteria: stored.GetNarrowedCriteria(),
	}
}

// Awaits reports whether an answer to a session's criteria is to be expected soon.
func (r Reader) Awaits(session *store.Session) bool {
	source := r.source(session).ID
	for leg := range r.Legs(source) {
		if pending(leg) && (leg.System == r.Self || !r.Links.Down(leg.System)) {
			return true
		}
	}
	return r.Summary(session.ID).Work > 0 || r.Summary(source).Work > 0
}

// Deferred returns the limit for which a system refuses what a session owes it, if it does.
func (r Reader) Deferred(id mcid.Session, to mcid.System) (limit *adhocv1.Refusal) {
	if leg := r.Leg(id, to); leg != nil {
		limit = leg.Deferred.Message
	} else if u := r.Uplink(id); u != nil {
		limit = u.Deferred.Message
	}
	if limit == nil || !r.Owes(id, to) {
		return nil
	}
	return limit
}
