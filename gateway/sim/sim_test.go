package sim

import (
	"fmt"
	"slices"
	"testing"

	"go.uber.org/goleak"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	join  = adhocv1.RequestKind_REQUEST_KIND_JOIN
	admit = adhocv1.RequestKind_REQUEST_KIND_ADMIT
	leave = adhocv1.RequestKind_REQUEST_KIND_LEAVE
)

func user(id string, answers Behaviour) User {
	return User{Profile: &adhocv1.Profile{User: id}, Position: at(id, 0, 0), Answers: answers}
}

func at(id string, latitude, longitude float64) *adhocv1.Position {
	return &adhocv1.Position{User: id, Latitude: &latitude, Longitude: &longitude}
}

func (p *puppet) ask(kind adhocv1.RequestKind, user string, generation uint64) {
	p.deliveries <- &localv1.Delivery{SessionId: "s", Requests: []*localv1.Request{
		{RequestId: fmt.Sprint(user, generation), User: user, Generation: generation, Kind: kind},
	}}
}

// expect checks the next answers, each written as a request's ID and an outcome.
func (p *puppet) expect(t *testing.T, answers ...string) {
	t.Helper()
	for _, want := range answers {
		answer := next(t, p.answers)
		if got := fmt.Sprint(answer.GetRequestId(), " ", answer.GetOutcome()); got != want {
			t.Fatalf("got the answer %s, want %s", got, want)
		}
	}
}

func same[T comparable](t *testing.T, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestARepeatIsAnsweredAgainAndALowerGenerationIgnored(t *testing.T) {
	observed := make(chan string, 10)
	s, p := run(t, Config{Observe: func(e Event) { observed <- e.Request.GetRequestId() }}, 1)
	p[0].ask(join, "ann", 3)
	p[0].ask(join, "ann", 3)
	p[0].ask(leave, "ann", 2)
	p[0].ask(join, "bob", 1)
	p[0].expect(t, "ann3 OUTCOME_ACCEPTED", "ann3 OUTCOME_ACCEPTED", "bob1 OUTCOME_ACCEPTED")
	same(t, []string{next(t, observed), next(t, observed)}, "ann3", "bob1")
	same(t, s.Joined("s"), "ann", "bob")
}

func TestUsersAnswerAsTheyAreTold(t *testing.T) {
	s, p := run(t, Config{Users: []User{user("ann", Silent), user("bob", Decline), user("cat", Silent)}}, 1)
	p[0].ask(join, "ann", 1)
	p[0].ask(join, "bob", 1)
	p[0].ask(admit, "cat", 1)
	p[0].expect(t, "bob1 OUTCOME_DECLINED", "cat1 OUTCOME_ACCEPTED")
	must(0, s.Put(t.Context(), user("ann", Accept)))
	p[0].expect(t, "ann1 OUTCOME_ACCEPTED")
	same(t, s.Joined("s"), "ann", "cat")
}

func TestALeaveVoidsJoinsUpToItsGenerationOnly(t *testing.T) {
	s, p := run(t, Config{}, 1)
	p[0].ask(join, "ann", 1)
	p[0].ask(join, "bob", 6)
	p[0].expect(t, "ann1 OUTCOME_ACCEPTED", "bob6 OUTCOME_ACCEPTED")
	for _, id := range []string{"ann", "bob"} {
		must(s.Client().LeaveSession(t.Context(), &localv1.LeaveSessionRequest{SessionId: "s", User: id}))
	}
	same(t, s.Joined("s"), "bob")
	p[0].ask(join, "ann", 5)
	p[0].ask(join, "ann", 6)
	p[0].expect(t, "ann6 OUTCOME_ACCEPTED")
}

func TestAFrozenLeaderIsLeftForItsSuccessor(t *testing.T) {
	s, p := run(t, Config{Users: []User{user("ann", Accept)}}, 1, 2)
	same(t, []string{next(t, p[0].fed), next(t, p[0].fed), next(t, p[0].fed)}, "profiles", "positions", "complete")
	p[0].ask(join, "ann", 4)
	p[0].expect(t, "ann4 OUTCOME_ACCEPTED")

	p[0].frozen.Store(true)
	p[1].standby.Store(false)
	must(s.Client().StartSession(t.Context(), &localv1.StartSessionRequest{}))
	if first, retry := next(t, p[0].starts), next(t, p[1].starts); first == "" || first != retry {
		t.Errorf("the request ID was %q, and then %q", first, retry)
	}
	held := next(t, p[1].attaches).GetSessions()[0].GetUsers()[0]
	if held.GetUser() != "ann" || held.GetGeneration() != 4 {
		t.Errorf("the server holds %v", held)
	}
	same(t, []string{next(t, p[1].fed), next(t, p[1].fed)}, "positions", "complete")
}

func TestAnOlderTermIsRefused(t *testing.T) {
	_, p := run(t, Config{}, 2, 1)
	next(t, p[0].fed)
	p[0].standby.Store(true)
	p[1].standby.Store(false)
	// A second attempt shows that the first was given up.
	next(t, p[1].attaches)
	next(t, p[1].attaches)
	if len(p[1].fed) > 0 {
		t.Error("the server fed a deposed leader")
	}
	p[0].standby.Store(false)
	same(t, []string{next(t, p[0].fed)}, "complete")
}

func TestMatchesComeInPiecesAndThenAsChanges(t *testing.T) {
	var users []User
	for i := range batchSize + 1 {
		users = append(users, user(fmt.Sprint("u", i), Accept))
	}
	s, p := run(t, Config{Users: users, Labels: map[string]*adhocv1.Criteria{"near": {Areas: []*adhocv1.Area{
		{Shape: &adhocv1.Area_Circle{Circle: &adhocv1.Circle{RadiusMeters: 1000}}},
	}}}}, 1)
	p[0].deliveries <- &localv1.Delivery{SessionId: "s", Determine: &localv1.Determine{
		DeterminationId: "d", Criteria: &adhocv1.Criteria{Labels: []string{"near", "odd"}},
	}}
	report := func() string {
		r := next(t, p[0].matches)
		return fmt.Sprint(r.GetSequence(), len(r.GetAdd()), r.GetRemove(), r.GetComplete(), r.GetUnknownLabels())
	}
	same(t, []string{report(), report()}, "1 5000 [] false []", "2 1 [] true [odd]")
	// These are 990 m and 1,012 m from the centre.
	must(0, s.Move(t.Context(), at("u1", 0.0089, 0), at("u2", 0, 0.0091)))
	same(t, []string{report()}, "3 0 [u2] false []")
}

func TestAStarStandsForAnyRun(t *testing.T) {
	for pattern, want := range map[string]bool{
		"abcab": true, "abca": false, "*": true, "a*": true, "*b": true, "*a": false, "a*c*b": true,
		"abcab*": true, "a**b": true, "abc*cab": false, "*c*c*": false, "b*": false,
	} {
		if got := glob(pattern, "abcab"); got != want {
			t.Errorf("glob(%q, abcab) = %t", pattern, got)
		}
	}
}

// BenchmarkRequest is the server's own cost of a join or a leave, among 100,000 users.
func BenchmarkRequest(b *testing.B) {
	s := &Server{users: map[string]*User{}, sessions: map[string]*session{}}
	var deliveries [2]localv1.Delivery
	for i := range 100_000 {
		id := fmt.Sprintf("sip:u%d@a.example", i)
		s.users[id] = new(user(id, Accept))
		for j, kind := range []adhocv1.RequestKind{join, leave} {
			request := &localv1.Request{RequestId: fmt.Sprint(id, j), User: id, Generation: 1, Kind: kind}
			deliveries[j].Requests = append(deliveries[j].Requests, request)
		}
	}
	for i := 0; b.Loop(); i++ {
		s.deliver(&deliveries[i%2], nil)
		s.routine.queue = nil
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/100_000, "ns/request")
}

func TestChangesThatWaitAreFoldedIntoOneReport(t *testing.T) {
	s := &Server{users: map[string]*User{}, determinations: map[string]*determination{}}
	near := &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: &adhocv1.Circle{RadiusMeters: 1000}}}
	s.determine("s", &localv1.Determine{DeterminationId: "d", Criteria: &adhocv1.Criteria{Areas: []*adhocv1.Area{near}}})
	s.matches = nil
	move := func(id string, latitude float64) {
		s.users[id] = &User{Position: at(id, latitude, 0)}
		s.reevaluate([]string{id})
	}
	move("u1", 0)
	s.nextMatches()
	move("u2", 0)
	move("u1", 1)
	move("u3", 0)
	move("u1", 0)
	move("u2", 1)
	var reports []string
	for _, r := range s.matches {
		reports = append(reports, fmt.Sprint(r.GetSequence(), r.GetAdd(), r.GetRemove()))
	}
	same(t, reports, "2 [u1] []", "3 [u3 u1] [u2]")
}

func TestALostUserIsReportedAndRungAgain(t *testing.T) {
	s, p := run(t, Config{}, 1)
	p[0].ask(join, "ann", 1)
	p[0].expect(t, "ann1 OUTCOME_ACCEPTED")
	if err := s.Lose("s", "ann"); err != nil {
		t.Fatal(err)
	}
	p[0].expect(t, "ann1 OUTCOME_LOST")
	same(t, s.Joined("s"))
	if s.Lose("s", "ann") == nil {
		t.Error("a user who is not in was lost")
	}
	p[0].ask(join, "ann", 2)
	p[0].expect(t, "ann2 OUTCOME_ACCEPTED")
}
