package scenario

import (
	"context"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
)

// observe gathers the facts of a session, which is nil if none has started. It
// also returns where the primary disagrees with the servers about who is in.
func (r *runner) observe(ctx context.Context, e *expectation, s *session, all events) (facts, []string, error) {
	f := facts{Joined: []user{}, Determining: []systemID{}, Messages: map[systemID]inOrder{}}
	if r.last != nil {
		r.last.describe(&f, r.cast)
	}
	all.requests(&f, e, s, r.cast)
	if s == nil {
		return f, nil, nil
	}
	all.notifications(&f, s, r.cast)

	var joinedAtPrimary []user
	var inForce *adhocv1.Criteria
	for _, system := range r.rig.Systems {
		f.Joined = append(f.Joined, each(system.Server.Joined(s.id), r.cast.name)...)
		if !system.Running() {
			continue
		}
		id := systemID(system.ID)
		found, err := system.Admin.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: s.id, IncludeCriteria: id == s.primary})
		if refusal.Is(err, refusal.UnknownSession) {
			if id == s.primary {
				f.Session, joinedAtPrimary = new(sessionState("unknown")), []user{}
			}
			continue
		}
		if found.GetDetermining() {
			f.Determining = append(f.Determining, id)
		}
		if err == nil && id == s.primary {
			inForce = found.GetCriteria()
			joinedAtPrimary, err = r.observePrimary(ctx, &f, system, found)
		}
		if err == nil && e.Facts.Messages[id] != nil {
			var log []*adminv1.Event
			log, err = adminclient.Collect(system.Admin.Events(ctx, &adminv1.ListEventsRequest{SessionId: s.id}))
			f.Messages[id] = each(log, (*adminv1.Event).GetType)
		}
		if err != nil {
			return f, nil, err
		}
	}
	all.response(&f, s, r.cast, inForce)
	if e.Facts.Joined == nil || !r.rig.Whole() {
		return f, nil, nil
	}
	text := func(u user) string { return string(u) }
	return f, differLists("joined, by the primary's admin API", each(e.Facts.Joined, text), each(joinedAtPrimary, text)), nil
}

func (r *runner) observePrimary(ctx context.Context, f *facts, primary *rig.System, s *adminv1.Session) ([]user, error) {
	f.Session, f.ReleaseReason = new(sessionState(word(s.GetState()))), new(s.GetReleaseReason())
	f.NoMatch, f.Stale, f.Results = new(s.GetNoMatch()), []systemID{}, map[systemID]systemResult{}
	for _, system := range s.GetSystems() {
		id := systemID(system.GetSystem())
		if system.GetStale() {
			f.Stale = append(f.Stale, id)
		}
		f.Results[id] = resultOfSystem(system.GetResult(), s.GetCriteria())
	}
	joined := []user{}
	f.Waiting, f.Affiliated = []user{}, []user{}
	f.States, f.Reasons = map[user]adminv1.ParticipantState{}, map[user]adhocv1.Reason{}
	f.Obstacles = map[user]adhocv1.Obstacle{}
	for p, err := range primary.Admin.Participants(ctx, &adminv1.ListParticipantsRequest{SessionId: s.GetSessionId()}) {
		if err != nil {
			return nil, err
		}
		name := r.cast.name(p.GetUser())
		f.States[name], f.Reasons[name], f.Obstacles[name] = p.GetState(), p.GetReason(), p.GetObstacle()
		switch p.GetState() {
		case adminv1.ParticipantState_PARTICIPANT_STATE_JOINED:
			joined = append(joined, name)
		case adminv1.ParticipantState_PARTICIPANT_STATE_WAITING:
			f.Waiting = append(f.Waiting, name)
		}
		if p.GetAffiliated() {
			f.Affiliated = append(f.Affiliated, name)
		}
	}
	return joined, nil
}

func (o *outcome) describe(f *facts, c cast) {
	f.Result, f.Warning = new(o.result()), new(int32)
	f.Refused, f.RefusedFor, f.Pending = []user{}, map[user]refusedFor{}, c.obstacles(o.pending)
	if o.refusal != nil {
		f.Warning = &o.refusal.Warning
		return
	}
	for _, refused := range o.refused {
		name, why := c.name(refused.GetUser()), refused.GetRefusal()
		f.Refused = append(f.Refused, name)
		f.RefusedFor[name] = refusedFor{new(resultOf(why.GetReason())), new(why.GetWarning())}
	}
	f.Reply = &reply{
		GroupID: &o.group, GroupIDKept: new(o.group == o.wishedGroup), PreconfiguredGroup: &o.preconfiguredGroup,
		ResultingCriteria: termsOf(o.criteria), Results: resultsOf(o.results, o.criteria),
		AreaWarnings: new(len(o.warnings)), Outcome: &o.modified, SDPAnswer: &o.sdpAnswer,
	}
}

func resultsOf(results []*adhocv1.SystemResult, c *adhocv1.Criteria) map[systemID]systemResult {
	bySystem := map[systemID]systemResult{}
	for _, r := range results {
		bySystem[systemID(r.GetSystem())] = resultOfSystem(r, c)
	}
	return bySystem
}

func resultOfSystem(r *adhocv1.SystemResult, c *adhocv1.Criteria) systemResult {
	return systemResult{
		Pending: new(r.GetPending()), Matches: new(r.GetMatchCount()), AcceptedVersion: new(int(r.GetAcceptedVersion())),
		Result: new(resultOf(r.GetRefusal().GetReason())), Warning: new(r.GetRefusal().GetWarning()),
		UnknownLabels:    append([]string{}, r.GetUnknownLabels()...),
		NarrowedCriteria: narrowedTerms(r.GetNarrowedCriteria(), c),
	}
}
