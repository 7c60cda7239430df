package admintest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// picture is all that a gateway shows of a session, but for what is not on record.
type picture struct {
	Session      *adminv1.Session
	Participants []*adminv1.Participant
	Rules        map[string]string
}

func (w world) picture(of *rig.System, session string, at *timestamppb.Timestamp) picture {
	w.Helper()
	s, err := of.Admin.GetSession(w.Context(), &adminv1.GetSessionRequest{SessionId: session, IncludeCriteria: true, At: at})
	w.must(err)
	w.equal("the moment that is shown", s.GetAsOfTime(), at)
	s.AsOfTime = nil
	for _, system := range s.GetSystems() {
		system.Sequence = 0
	}
	p := picture{Session: s, Rules: map[string]string{}}
	p.Participants, err = adminclient.Collect(of.Admin.Participants(w.Context(),
		&adminv1.ListParticipantsRequest{SessionId: session, At: at, PageSize: 2}))
	w.must(err)
	for _, participant := range p.Participants {
		if at != nil || s.GetReleaseTime() != nil {
			w.equal("a position that was not to be recorded", participant.GetPosition(), (*adhocv1.Position)(nil))
		}
		participant.Position = nil
	}
	for _, user := range ids("chief@a near@a far@a near@b far@b nobody@a") {
		x, err := of.Admin.ExplainUser(w.Context(), &adminv1.ExplainUserRequest{SessionId: session, User: user, At: at})
		w.must(err)
		u := x.GetParticipant()
		p.Rules[user] = fmt.Sprint(u.GetState(), u.GetReason(), u.GetObstacle(), x.GetRuleLine())
	}
	return p
}

func (w world) report(of *rig.System, session string) *adminv1.Report {
	w.Helper()
	report, err := of.Admin.GetReport(w.Context(), &adminv1.GetReportRequest{SessionId: session})
	w.must(err)
	return report
}

// awaitShortfall waits until an outage that a status shows is on record too.
func (w world) awaitShortfall(of *rig.System, session string, goesOn bool) {
	w.Helper()
	w.await("the outage is on record", func() bool {
		all := w.report(of, session).GetShortfalls()
		return len(all) > 0 && (all[len(all)-1].GetEndTime() == nil) == goesOn
	})
}

func (w world) setCriteria(session string, criteria *adhocv1.Criteria) {
	w.Helper()
	w.did(w.a.Admin.ModifyCriteria(w.Context(), &adminv1.ModifyCriteriaRequest{SessionId: session, Criteria: criteria}))
}

// forget waits until only the history has a session.
func (w world) forget(session string) {
	w.Helper()
	for _, system := range w.rig.Systems {
		for _, g := range system.Gateways {
			g.Config.Storage.Retention = 0
		}
		w.must(system.Reload(w.Context()))
		w.await("the session is no longer listed", func() bool { return !slices.Contains(w.listed(system, &adminv1.ListSessionsRequest{}), session) })
	}
}

func (w world) listed(of *rig.System, req *adminv1.ListSessionsRequest) []string {
	w.Helper()
	sessions, err := adminclient.Collect(of.Admin.Sessions(w.Context(), req))
	w.must(err)
	return each(sessions, (*adminv1.Session).GetSessionId)
}

func TestThePastIsShownAsThePresentWas(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Policy.MaxParticipants, c.Policy.ExitDelay = 3, 0 })
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	type taken struct {
		step string
		of   *rig.System
		at   *timestamppb.Timestamp
		was  picture
	}
	var album []taken
	take := func(step string) {
		for _, system := range w.rig.Systems {
			album = append(album, taken{step, system, timestamppb.Now(), w.picture(system, session, nil)})
		}
	}
	take("the set-up")
	w.setCriteria(session, medicsWithin(6))
	take("wider criteria, for which there is no room")
	w.remove(session, "near@a", true)
	take("a removal by hand")
	w.did(w.b.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{
		SessionId: session, Remove: []*adhocv1.Removal{{User: id("near@b")}},
	}))
	take("a removal at home")
	w.cut()
	w.awaitShortfall(w.a, session, true)
	w.awaitShortfall(w.b, session, true)
	w.remove(session, "far@b", true)
	take("a removal behind a dead link")
	w.rig.Link("a", "b").Heal()
	w.awaitShortfall(w.a, session, false)
	w.awaitShortfall(w.b, session, false)
	w.setCriteria(session, medicsWithin(2))
	take("narrower criteria")
	w.release(session)
	take("the release")
	events := w.events(session)

	check := func(when string) {
		for _, then := range album {
			w.equal(fmt.Sprintf("%s: %s after %s", when, then.of.ID, then.step), w.picture(then.of, session, then.at), then.was)
		}
		for _, last := range album[len(album)-2:] {
			w.equal(fmt.Sprintf("%s: %s now", when, last.of.ID), w.picture(last.of, session, nil), last.was)
		}
		w.equal(when+": events", w.events(session), events)
	}
	check("at once")
	w.forget(session)
	w.did(nil, w.a.Restart())
	w.did(nil, w.b.Restart())
	check("when memory has nothing")
}

func TestAMomentOutsideASessionIsRefusedWithTheCause(t *testing.T) {
	w := newWorld(t, nil)
	before := timestamppb.Now()
	session := w.start(w.a, mcptt, nil, "near@a")
	for want, at := range map[string]*timestamppb.Timestamp{
		"began only at": before, "in the future": timestamppb.New(time.Now().Add(time.Hour)), "after 1970": {Seconds: -5},
	} {
		_, err := w.a.Admin.GetSession(t.Context(), &adminv1.GetSessionRequest{SessionId: session, At: at})
		if w.refused(want, err, refusal.Invalid); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v does not say %q", err, want)
		}
	}
	_, err := w.a.Admin.GetReport(t.Context(), &adminv1.GetReportRequest{SessionId: "none"})
	w.refused("no such session", err, refusal.UnknownSession)
}

func TestTheReportSaysWhoWasReachedAndWhoWasMissedAndWhy(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Policy.InviteTimeout = 200 * time.Millisecond })
	barred := user("barred@a", "medic", 1)
	barred.Profile.Rights = &adhocv1.Rights{}
	w.did(nil, w.a.Server.Put(t.Context(), barred,
		answering(user("busy@a", "medic", 1), sim.Decline), answering(user("asleep@a", "medic", 1), sim.Silent)))
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	w.add(session, "barred@a", true)
	w.remove(session, "spare@a", true)
	w.await("the invitation has timed out", func() bool {
		return slices.ContainsFunc(w.events(session), func(e *adminv1.Event) bool { return e.GetDetail() == "silent" })
	})
	w.setCriteria(session, medicsWithin(4))
	w.cut()
	w.awaitShortfall(w.a, session, true)
	w.add(session, "far@b", true)
	w.release(session)

	report := w.report(w.a, session)
	got := map[string]string{}
	for _, u := range report.GetUsers() {
		got[u.GetUser()] = strings.TrimSpace(fmt.Sprint(u.GetReach(), " ", u.GetCause()))
		if took := u.GetTimeToJoin().AsDuration(); u.GetReach() == adminv1.Reach_REACH_REACHED &&
			(took <= 0 || !u.GetWantedTime().AsTime().Add(took).Equal(u.GetJoinTime().AsTime()) || u.GetTimeJoined().AsDuration() <= 0) {
			t.Errorf("the times of %v do not add up", u)
		}
	}
	w.equal("users", got, map[string]string{
		id("chief@a"): "REACH_REACHED", id("near@a"): "REACH_REACHED", id("near@b"): "REACH_REACHED",
		id("busy@a"):   "REACH_MISSED the user declined",
		id("asleep@a"): "REACH_MISSED the user did not answer in time",
		id("barred@a"): "REACH_MISSED the user lacks the right to participate in system a",
		id("far@b"):    "REACH_MISSED the link to system b is down",
		id("spare@a"):  "REACH_NOT_WANTED",
	})
	w.equal("totals", []int32{report.GetTotals().GetReached(), report.GetTotals().GetMissed()}, []int32{3, 4})
	w.equal("shortfalls", each(report.GetShortfalls(), (*adminv1.Shortfall).GetCause), []string{"the link to system b is down"})
	w.equal("criteria", each(report.GetCriteria(), (*adminv1.CriteriaVersion).GetCriteria), []*adhocv1.Criteria{medicsWithin(3), medicsWithin(4)})
	w.equal("authors", each(report.GetCriteria(), (*adminv1.CriteriaVersion).GetAuthor), []string{"operator", "operator"})
	w.equal("authors at the partner", each(w.report(w.b, session).GetCriteria(), (*adminv1.CriteriaVersion).GetAuthor), []string{"system a", "system a"})
	w.equal("gaps", report.GetSession().GetGaps(), []*adminv1.Gap{})
}

func TestTheReportOnAReleasedSessionAwaitsNoAnswer(t *testing.T) {
	w := newWorld(t, nil)
	w.did(nil, w.a.Server.Put(t.Context(), answering(user("asleep@a", "medic", 1), sim.Silent)))
	session := w.start(w.a, mcptt, nil, "near@a asleep@a")
	w.release(session)
	causes := each(w.report(w.a, session).GetUsers(), (*adminv1.ReportedUser).GetCause)
	w.equal("the cause for the sleeper", causes[0], "the user was asked, and no answer came from system a while the user was wanted")
}

func TestEveryEventIsKeptWithAllItsUsers(t *testing.T) {
	w := newWorld(t, nil)
	var crowd []string
	for i := range 50 {
		crowd = append(crowd, fmt.Sprint("u", i, "@a"))
	}
	session := w.start(w.a, mcptt, nil, strings.Join(crowd, " "))
	early := w.events(session)
	for i := range 1010 {
		_, err := w.a.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{
			SessionId: session, Remove: []*adhocv1.Removal{{User: id(fmt.Sprint(i, "@a"))}},
		})
		w.must(err)
	}
	all := w.events(session)
	w.equal("how many", len(all), len(early)+1010)
	w.equal("the set-up", all[:len(early)], early)
	w.equal("the users that a list names", all[0].GetUsers(), ids(strings.Join(crowd[:20], " ")))
	paged, err := adminclient.Collect(w.a.Admin.Events(t.Context(), &adminv1.ListEventsRequest{SessionId: session, PageSize: 7, AllUsers: true}))
	w.must(err)
	w.equal("in pages", each(paged, (*adminv1.Event).GetCursor), each(all, (*adminv1.Event).GetCursor))
	w.equal("all the users", paged[0].GetUsers(), ids(strings.Join(crowd, " ")))
	until, err := adminclient.Collect(w.a.Admin.Events(t.Context(), &adminv1.ListEventsRequest{SessionId: session, At: early[len(early)-1].GetEventTime()}))
	w.must(err)
	w.equal("up to a moment", until, early)

	lastOf := func(all []*adminv1.Event) {
		last, err := w.a.Admin.ListEvents(t.Context(), &adminv1.ListEventsRequest{SessionId: session})
		w.must(err)
		w.equal("unless all are asked for", last, &adminv1.ListEventsResponse{Events: all[len(all)-1000:], DroppedCount: uint64(len(all) - 1000)})
	}
	lastOf(all)
	w.release(session)
	all = w.events(session)
	w.forget(session)
	lastOf(all)
	w.a.Gateways[0].Config.Storage.Retention = time.Hour
	w.must(w.a.Reload(t.Context()))
	resumed := w.watch(session, &all[0].Cursor).upTo(all[len(all)-1])
	w.equal("a watch from long ago", resumed.GetEvents(), all[1:])
	w.equal("missed", resumed.GetMissed(), false)
}

func TestPastSessionsAreFoundByUserOnRequest(t *testing.T) {
	w := newWorld(t, nil)
	gone, other := w.start(w.a, mcptt, nil, "near@b"), w.start(w.a, mcdata, nil, "xnear@b")
	w.release(gone)
	w.forget(gone)
	left, in := w.start(w.a, mcdata, nil, "near@b far@a"), w.start(w.a, mcptt, nil, "near@b")
	w.remove(left, "near@b", true)

	w.equal("as ever", w.listed(w.a, &adminv1.ListSessionsRequest{User: id("near@b")}), []string{in})
	for _, system := range w.rig.Systems {
		w.equal("with the past", w.listed(system, &adminv1.ListSessionsRequest{User: id("near@b"), IncludePast: true, PageSize: 1}), []string{in, left, gone})
	}
	w.equal("of one service", w.listed(w.a, &adminv1.ListSessionsRequest{Service: mcdata, IncludePast: true}), []string{left, other})
	w.equal("released, with a partner", w.listed(w.a, &adminv1.ListSessionsRequest{
		State: adminv1.SessionState_SESSION_STATE_RELEASED, Partner: "b", IncludePast: true,
	}), []string{gone})
}

func TestThePositionBehindAVerdictIsKeptOnlyIfAskedForAndStandsStill(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.History.Positions = true })
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	w.did(nil, w.a.Server.Move(t.Context(), user("near@a", "medic", 2).Position))
	w.release(session)
	w.did(nil, w.a.Server.Move(t.Context(), user("near@a", "medic", 9).Position))
	for _, when := range []string{"at once", "from the history alone"} {
		x, err := w.a.Admin.ExplainUser(t.Context(), &adminv1.ExplainUserRequest{SessionId: session, User: id("near@a")})
		w.must(err)
		w.equal(when, fmt.Sprintf("%.5f", x.GetParticipant().GetPosition().GetLatitude()), fmt.Sprintf("%.5f", 50+1/111.195))
		w.forget(session)
	}
}

func TestWithoutAHistoryAReleasedSessionStaysAndThePastIsRefused(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.History.Disabled = true })
	session := w.start(w.a, mcptt, nil, "near@a")
	w.release(session)
	w.equal("participants", len(w.picture(w.a, session, nil).Participants), 2)
	_, err := w.a.Admin.GetReport(t.Context(), &adminv1.GetReportRequest{SessionId: session})
	if !strings.Contains(fmt.Sprint(err), "history.disabled") {
		t.Errorf("a report: %v", err)
	}
	list, err := w.a.Admin.ListSessions(t.Context(), &adminv1.ListSessionsRequest{User: id("near@a"), IncludePast: true})
	w.must(err)
	w.equal("what memory has", each(list.GetSessions(), (*adminv1.Session).GetSessionId), []string{session})
	w.equal("a warning", list.GetWarning() != "", true)
}

func TestAPartnerThatHearsOnlyOfTheEndReportsItsUserAsMissed(t *testing.T) {
	w := newWorld(t, nil)
	w.cut()
	session := w.start(w.a, mcptt, nil, "near@b")
	w.release(session)
	w.rig.Link("a", "b").Heal()
	w.did(nil, nil)
	w.equal("causes", each(w.report(w.b, session).GetUsers(), (*adminv1.ReportedUser).GetCause),
		[]string{"no invitation came in time from system a, whose report says why"})
}

func TestASessionWhoseRecordIsGoneAnswersWithAGapWhileItIsListed(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.History.Retention = time.Nanosecond })
	session := w.start(w.a, mcptt, nil, "near@a")
	w.release(session)
	w.await("the record is gone", func() bool {
		list, err := w.a.Admin.ListParticipants(t.Context(), &adminv1.ListParticipantsRequest{SessionId: session})
		w.must(err)
		return len(list.GetGaps()) == 1
	})
	events, err := w.a.Admin.ListEvents(t.Context(), &adminv1.ListEventsRequest{SessionId: session})
	w.must(err)
	x, err := w.a.Admin.ExplainUser(t.Context(), &adminv1.ExplainUserRequest{SessionId: session, User: id("near@a")})
	w.must(err)
	w.equal("gaps", []int{len(events.GetGaps()), len(x.GetGaps()), len(w.picture(w.a, session, nil).Session.GetGaps())}, []int{1, 1, 1})
}

func TestSessionsThatAPrimaryHasLostMakeRoomForItsNextCall(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Partners[0].Agreement.MaxRows = 5 })
	w.start(w.a, mcptt, nil, "chief@b near@b far@b")
	w.did(nil, w.a.Wipe())
	session := w.start(w.a, mcptt, nil, "chief@b near@b far@b")
	w.await("the partner's users are in", func() bool { return len(w.b.Server.Joined(session)) == 3 })
}
