package history

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sort"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const (
	// slowAnswer is from when on a system that has not answered criteria is a shortfall.
	slowAnswer = 2 * time.Second
	// outageLag is by how much the end of an outage may be on record too late.
	outageLag = 200 * time.Millisecond
)

// Report returns the incident report on a session.
func (h *History) Report(ctx context.Context, key Key) (report *adminv1.Report, err error) {
	err = h.read(ctx, func(q query) {
		if r, ok := q.find(key); ok {
			report = q.report(r)
		}
	})
	return report, err
}

// incident is what the verdict on each user of a report goes by.
type incident struct {
	self    mcid.System
	session *adminv1.Session
	states  []state
	outages outages
	// end is the release, or now.
	end store.Instant
}

func (q query) report(r record) *adminv1.Report {
	now := time.Now()
	r.session.Gaps = q.gaps(r.session)
	from, to := span(r.session)
	in := incident{q.self, r.session, slices.Collect(q.states(r)), q.outages(from, to), min(to, store.At(now))}
	report := &adminv1.Report{
		System: string(q.self), CreateTime: timestamppb.New(now), Session: r.session,
		Criteria: q.versions(r, `ORDER BY n`), Shortfalls: in.shortfalls(),
	}
	for e := range q.events(r, 0) {
		report.Events = append(report.Events, ShowEvent(e, true))
	}
	spells := map[mcid.ID][]spell{}
	for s := range q.spells(r) {
		spells[s.user] = append(spells[s.user], s)
	}
	last := &Moment{Session: r.session, self: q.self, at: Latest, outages: in.outages}
	for _, user := range slices.Sorted(maps.Keys(spells)) {
		report.Users, last.users = append(report.Users, in.user(spells[user])), append(last.users, spells[user][len(spells[user])-1])
	}
	last.count()
	report.Totals = totals(report)
	return report
}

// user sums up one user's spells.
func (in incident) user(spells []spell) *adminv1.ReportedUser {
	u := &adminv1.ReportedUser{User: string(spells[0].user), System: string(spells[0].system), Reach: adminv1.Reach_REACH_NOT_WANTED}
	var wanted, joined store.Instant
	var inside time.Duration
	var refused *adhocv1.Refusal
	for i := range spells {
		s, ended := &spells[i], store.Instant(0)
		if i+1 < len(spells) {
			ended = spells[i+1].at
		}
		last := max(s.at, min(cmp.Or(ended, Latest), in.end)-1)
		refusal := in.refusalAt(s.system, last)
		obstacle := s.obstacle(in.self, in.outages.down(s.system, last), refusal)
		u.Spells = append(u.Spells, &adminv1.Spell{
			StartTime: adhoc.Timestamp(s.at), EndTime: adhoc.Timestamp(ended), State: s.State, Reason: s.Reason, Obstacle: obstacle,
			Matches: s.matches, FunctionalAlias: string(s.alias), MarkedBy: s.markedBy, Position: s.position(),
		})
		// After a gap, a user's own choice may be all that shows that the user was asked.
		if s.Wanted || s.State == stateJoined || obstacle == adhocv1.Obstacle_OBSTACLE_DECLINED {
			wanted = cmp.Or(wanted, s.at)
		}
		if s.State == stateJoined {
			joined, inside = cmp.Or(joined, s.at), inside+time.Duration(max(0, cmp.Or(ended, in.end)-s.at))
		}
		// That a repeated invitation is ringing says less than why the one before failed.
		ringing := obstacle == adhocv1.Obstacle_OBSTACLE_UNANSWERED
		if obstacle != 0 && s.State != stateLeaving && (!ringing || u.Obstacle != adhocv1.Obstacle_OBSTACLE_SILENT) {
			u.Obstacle, refused = obstacle, refusal
		}
	}
	switch u.WantedTime = adhoc.Timestamp(wanted); {
	case joined != 0:
		u.Reach, u.Obstacle, u.JoinTime = adminv1.Reach_REACH_REACHED, 0, adhoc.Timestamp(joined)
		u.TimeToJoin, u.TimeJoined = durationpb.New(time.Duration(max(0, joined-wanted))), durationpb.New(inside)
	case wanted != 0 && u.Obstacle == 0 && len(in.session.GetGaps()) > 0:
		u.Reach, u.Cause = adminv1.Reach_REACH_NOT_KNOWN, "not known: the user may have been in during a gap in the record"
	case wanted != 0:
		u.Reach, u.Cause = adminv1.Reach_REACH_MISSED, in.cause(u, refused)
	default:
		u.Obstacle = 0
	}
	return u
}

// cause says why a user was missed.
func (in incident) cause(u *adminv1.ReportedUser, refused *adhocv1.Refusal) string {
	switch {
	case u.GetObstacle() == adhocv1.Obstacle_OBSTACLE_SILENT:
		return "the user did not answer in time"
	case u.GetObstacle() == adhocv1.Obstacle_OBSTACLE_UNANSWERED && in.session.GetReleaseTime() != nil:
		return fmt.Sprintf("the user was asked, and no answer came from system %s while the user was wanted", u.GetSystem())
	case u.GetObstacle() != 0:
		return adhoc.Explain(u.GetObstacle(), mcid.System(u.GetSystem()), refused)
	case in.session.GetRole() == adminv1.Role_ROLE_PARTNER:
		return fmt.Sprintf("no invitation came in time from system %s, whose report says why", in.session.GetPrimary())
	}
	return "the session ended before the user was asked"
}

func (in incident) refusalAt(system mcid.System, at store.Instant) *adhocv1.Refusal {
	if len(in.states) == 0 {
		return nil
	}
	after := sort.Search(len(in.states), func(i int) bool { return in.states[i].at > at })
	return ResultOf(in.states[max(0, after-1)].session, system).GetRefusal()
}

// shortfalls returns the times at which whole systems were out of the session's reach.
func (in incident) shortfalls() (all []*adminv1.Shortfall) {
	from, to := span(in.session)
	add := func(system mcid.System, began, ended store.Instant, cause string) {
		if ended = min(ended, to); ended == Latest {
			ended = 0
		}
		all = append(all, &adminv1.Shortfall{
			System: string(system), StartTime: adhoc.Timestamp(max(began, from)), EndTime: adhoc.Timestamp(ended), Cause: cause,
		})
	}
	involved := map[mcid.System]bool{in.self: true, mcid.System(in.session.GetPrimary()): true}
	for _, state := range in.states {
		for _, part := range state.session.GetSystems() {
			involved[mcid.System(part.GetSystem())] = true
		}
	}
	for _, o := range in.outages {
		switch {
		case o.system == Gateway && o.ended > from:
			add(in.self, o.began, o.ended, "the gateway was restarted or taken over, and did not serve for a part of this time or all of it")
		case !involved[o.system] || o.ended <= from.Add(outageLag):
		case o.system == in.self:
			add(o.system, o.began, o.ended, adhoc.Explain(adhocv1.Obstacle_OBSTACLE_SERVER_DETACHED, o.system, nil))
		default:
			add(o.system, o.began, o.ended, adhoc.Explain(adhocv1.Obstacle_OBSTACLE_LINK_DOWN, o.system, nil))
		}
	}
	for _, system := range slices.Sorted(maps.Keys(involved)) {
		var cause string
		var began store.Instant
		for _, state := range slices.Concat(in.states, []state{{at: Latest}}) {
			if now := failing(system, ResultOf(state.session, system)); now != cause {
				brief := cause == unanswered(system) && min(state.at, in.end) < began.Add(slowAnswer)
				if cause != "" && began < to && !brief {
					add(system, began, state.at, cause)
				}
				cause, began = now, state.at
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *adminv1.Shortfall) int { return a.GetStartTime().AsTime().Compare(b.GetStartTime().AsTime()) })
	return all
}

// failing says what is wrong with a system's result, if anything is.
func failing(system mcid.System, result *adhocv1.SystemResult) string {
	switch {
	case result.GetRefusal() != nil:
		return fmt.Sprintf("system %s refuses: %s", system, result.GetRefusal().GetMessage())
	case result.GetPending():
		return unanswered(system)
	case len(result.GetUnknownLabels()) > 0:
		return fmt.Sprintf("system %s does not define the labels %q", system, result.GetUnknownLabels())
	}
	return ""
}

func unanswered(system mcid.System) string {
	return fmt.Sprintf("system %s has not answered the criteria", system)
}

func totals(report *adminv1.Report) *adminv1.ReportTotals {
	t := &adminv1.ReportTotals{}
	var times []time.Duration
	for _, u := range report.GetUsers() {
		switch u.GetReach() {
		case adminv1.Reach_REACH_MISSED:
			t.Missed++
		case adminv1.Reach_REACH_NOT_KNOWN:
			t.NotKnown++
		case adminv1.Reach_REACH_REACHED:
			if t.Reached++; u.GetUser() != report.GetSession().GetInitiator() {
				times = append(times, u.GetTimeToJoin().AsDuration())
			}
		}
	}
	if slices.Sort(times); len(times) > 0 {
		t.MedianTimeToJoin, t.LongestTimeToJoin = durationpb.New(times[(len(times)-1)/2]), durationpb.New(times[len(times)-1])
	}
	return t
}
