package admintest

import (
	"testing"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

func TestEachSessionFilterSelectsAndAllMustHold(t *testing.T) {
	w := newWorld(t, nil)
	own := w.start(w.a, mcptt, nil, "far@a")
	shared := w.start(w.a, mcdata, medicsWithin(3), "")
	theirs := w.start(w.b, mcptt, nil, "near@a")
	ended := w.start(w.a, mcptt, nil, "near@a near@b")
	w.release(ended)
	w.remove(shared, "far@a", true)

	const active, released = adminv1.SessionState_SESSION_STATE_ACTIVE, adminv1.SessionState_SESSION_STATE_RELEASED
	for request, want := range map[*adminv1.ListSessionsRequest][]string{
		{PageSize: 1}:                         {ended, theirs, shared, own},
		{Service: mcdata}:                     {shared},
		{State: active}:                       {theirs, shared, own},
		{State: released}:                     {ended},
		{Role: adminv1.Role_ROLE_PRIMARY}:     {ended, shared, own},
		{Role: adminv1.Role_ROLE_PARTNER}:     {theirs},
		{Partner: "B", PageSize: 2}:           {ended, theirs, shared},
		{User: id("near@a")}:                  {theirs, shared},
		{User: " <SIP:near@B.example>"}:       {shared},
		{User: id("far@a")}:                   {own},
		{User: id("nobody@a")}:                nil,
		{Partner: "b", Service: mcptt}:        {ended, theirs},
		{User: id("near@a"), Service: mcdata}: {shared},
	} {
		sessions, err := adminclient.Collect(w.a.Admin.Sessions(t.Context(), request))
		w.must(err)
		w.equal(request.String(), each(sessions, (*adminv1.Session).GetSessionId), want)
	}
}

func TestParticipantsAreFilteredAndAPartnerSeesOnlyItsOwn(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Policy.MaxParticipants = 3 })
	w.did(nil, w.a.Server.Put(t.Context(), answering(user("mute@a", "medic", 1), sim.Silent)))
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	w.remove(session, "far@a", true)
	w.did(nil, w.b.Server.Put(t.Context(), user("late@b", "medic", 1)))

	for request, want := range map[*adminv1.ListParticipantsRequest]string{
		{PageSize: 2}:                "chief@a far@a late@b mute@a near@a near@b",
		{State: joined}:              "chief@a near@a near@b",
		{State: asked}:               "mute@a",
		{State: waiting}:             "late@b",
		{State: out}:                 "far@a",
		{System: "b", PageSize: 1}:   "late@b near@b",
		{System: "a", State: joined}: "chief@a near@a",
	} {
		request.SessionId = session
		got, err := adminclient.Collect(w.a.Admin.Participants(t.Context(), request))
		w.must(err)
		w.equal(request.String(), each(got, (*adminv1.Participant).GetUser), ids(want))
		for _, p := range got {
			w.equal("whether a has the position of "+p.GetUser(), p.GetPosition() != nil, p.GetSystem() == "a")
		}
	}
	atB, err := adminclient.Collect(w.b.Admin.Participants(t.Context(),
		&adminv1.ListParticipantsRequest{SessionId: session}))
	w.must(err)
	w.equal("at b", each(atB, (*adminv1.Participant).GetUser), ids("late@b near@b"))

	waits, err := w.a.Admin.ListSessions(t.Context(), &adminv1.ListSessionsRequest{User: id("late@b")})
	w.must(err)
	w.equal("the sessions of a user who waits", each(waits.GetSessions(), (*adminv1.Session).GetCounts),
		[]*adminv1.Counts{{Joined: 3, Asked: 1, Waiting: 1}})
}

func TestPagesOfSessionsNeitherSkipNorRepeatAsSessionsComeAndGo(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Storage.Retention, c.History.Retention = time.Second, time.Second })
	var sessions []string
	for range 5 {
		sessions = append(sessions, w.start(w.a, mcptt, nil, "near@a"))
	}
	first, err := w.a.Admin.ListSessions(t.Context(), &adminv1.ListSessionsRequest{PageSize: 2})
	w.must(err)
	w.equal("the first page", each(first.GetSessions(), (*adminv1.Session).GetSessionId), []string{sessions[4], sessions[3]})

	w.start(w.a, mcptt, nil, "near@a")
	w.release(sessions[1])
	w.release(sessions[3])
	w.await("the session at which the page ended is forgotten", func() bool {
		_, err := w.a.Admin.GetSession(t.Context(), &adminv1.GetSessionRequest{SessionId: sessions[3]})
		return refusal.Is(err, refusal.UnknownSession)
	})
	rest, err := w.a.Admin.ListSessions(t.Context(),
		&adminv1.ListSessionsRequest{PageSize: 2, PageToken: first.GetNextPageToken()})
	w.must(err)
	w.equal("the second page", each(rest.GetSessions(), (*adminv1.Session).GetSessionId), []string{sessions[2], sessions[0]})
	w.equal("the token of a last page that is full", rest.GetNextPageToken(), "")
}

func TestPagesOfParticipantsNeitherSkipNorRepeatAsUsersComeAndGo(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, medicsWithin(9), "")
	request := &adminv1.ListParticipantsRequest{SessionId: session, State: joined, PageSize: 2}
	first, err := w.a.Admin.ListParticipants(t.Context(), request)
	w.must(err)
	w.equal("the first page", each(first.GetParticipants(), (*adminv1.Participant).GetUser), ids("chief@a far@a"))

	w.remove(session, "far@a", true)
	w.remove(session, "near@a", true)
	w.add(session, "abe@a", true)
	w.add(session, "zoe@a", true)
	request.PageToken = first.GetNextPageToken()
	rest, err := adminclient.Collect(w.a.Admin.Participants(t.Context(), request))
	w.must(err)
	w.equal("the rest", each(rest, (*adminv1.Participant).GetUser), ids("far@b near@b zoe@a"))
}

func TestAWrongFilterOrTokenIsRefusedRatherThanShowingNothing(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, nil, "near@a")
	const aNumber, aUser = "MTI", "c2lwOmFubkBhLmV4YW1wbGU" // The tokens of other lists.
	for _, request := range []*adminv1.ListSessionsRequest{
		{Partner: "c"}, {User: "ann"}, {Service: 9}, {State: 9}, {Role: 9}, {PageSize: -1}, {PageToken: "?"}, {PageToken: aUser},
	} {
		_, err := w.a.Admin.ListSessions(t.Context(), request)
		w.refused(request.String(), err, refusal.Invalid)
	}
	for _, request := range []*adminv1.ListParticipantsRequest{{System: "c"}, {State: 9}, {PageToken: aNumber}} {
		request.SessionId = session
		_, err := w.a.Admin.ListParticipants(t.Context(), request)
		w.refused(request.String(), err, refusal.Invalid)
	}
	_, err := w.a.Admin.ListUsers(t.Context(), &adminv1.ListUsersRequest{PageToken: aNumber})
	w.refused("users", err, refusal.Invalid)
}

func TestBothSidesShowASessionAsStaleWhileTheLinkIsDown(t *testing.T) {
	w := newWorld(t, nil)
	request := &adminv1.GetSessionRequest{SessionId: w.start(w.a, mcptt, medicsWithin(3), "")}
	w.cut()
	atA, err := w.a.Admin.GetSession(t.Context(), request)
	w.must(err)
	w.equal("which systems are stale at a", each(atA.GetSystems(), (*adminv1.SessionSystem).GetStale), []bool{false, true})
	atB, err := w.b.Admin.GetSession(t.Context(), request)
	w.must(err)
	w.equal("stale at b", atB.GetStale(), true)
}
