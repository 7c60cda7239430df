package trusttest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
)

// post calls the local API over REST, as the MC server.
func (s *system) post(route, body string) reply {
	s.t.Helper()
	return s.fetch(s.as("server"), http.MethodPost, s.localURL()+"/local/v1/"+route, body)
}

// reportBob sends a fix in the town, with any further fields.
func (s *system) reportBob(fields string) {
	s.t.Helper()
	fix := fmt.Sprintf(`{"user": %q, "latitude": 51.9, "longitude": 4.45%s}`, user("bob", s.ID), fields)
	s.expect(s.post("positions", `{"positions": [`+fix+`]}`), 200, "")
}

func fixedAgo(d time.Duration) string {
	return fmt.Sprintf(`, "fix_time": %q`, time.Now().Add(-d).Format(time.RFC3339Nano))
}

func town() *adhocv1.Criteria {
	circle := &adhocv1.Circle{Latitude: new(51.9), Longitude: new(4.45), RadiusMeters: 1000}
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: circle}}}}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestOneBadRecordOfARESTBatchLosesOnlyItself(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	for route, c := range map[string]struct {
		body   string
		causes map[int32]string
	}{
		"positions": {`{"positions": [{"user": "sip:bob@a.example", "latitude": "", "longitude": ""},
			{"user": "sip:bob@a.example", "latitude": NaN, "longitude": 1}, {"user": "sip:cy@a.example", "latitude": 51.9, "longitude": 4.45}]}`,
			map[int32]string{0: "latitude", 1: "NaN"}},
		"profiles": {`{"profiles": [{"user": "sip:dee@a.example"}, {"user": "sip:eve@a.example", "right": {}}], "delete": [7, "sip:bob@a.example"]}`,
			map[int32]string{1: `unknown field "right"`, 2: "delete"}},
		"answers": {`{"answers": [{"request_id": "x", "outcome": "yes"}]}`, map[int32]string{0: `"yes"`}},
	} {
		got, response := a.post(route, c.body), new(localv1.UpdatePositionsResponse)
		if err := protojson.Unmarshal([]byte(got.body), response); err != nil || len(response.GetRefused()) != len(c.causes) {
			t.Fatalf("%s: %v", route, got)
		}
		for _, record := range response.GetRefused() {
			if cause, bad := c.causes[record.GetIndex()]; !bad || !strings.Contains(record.GetRefusal().GetMessage(), cause) {
				t.Errorf("%s: %v", route, record)
			}
		}
	}
	users := a.mcgw("users", "list")
	if contains(t, users, "sip:cy@", "sip:dee@"); strings.Contains(users, "sip:bob@") || strings.Contains(users, "sip:eve@") {
		t.Error(users)
	}
}

func TestAStaleUserIsShownAndExplainedAndARosterDoesNotMoveThem(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	a.reportBob(fixedAgo(15 * time.Minute))
	session := a.call(&adhocv1.Setup{CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY, Criteria: town()})
	a.awaitJoin("bob", session)
	a.reportBob(fixedAgo(time.Hour))
	a.write("stations.csv", "user,latitude,longitude\nsip:\u202abob\u202c@a.example,52.1,4.45\n")
	a.try("users", "import", a.file("stations.csv"))
	a.settle()
	contains(t, a.mcgw("sessions", "show", session), "stale position")
	contains(t, a.mcgw("sessions", "explain", session, user("bob", "a")), "is in the session", "Their position is stale, at 15m",
		"A fix was set aside at 20", "older than a fix that had come before", "from a roster without a time", "51.90000,4.45000")
	if preview := a.mcgw("sessions", "criteria", session, "--circle", "51.9,4.45,500", "--preview"); strings.Contains(preview, "sip:bob") {
		t.Errorf("a stale user would be removed:\n%s", preview)
	}
}

func TestADeadFeedShowsInStatusAndMetricsUntilAFixComes(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a", func(c *config.Config) { c.Policy.PositionMaxAge = 500 * time.Millisecond }))[0]
	a.reportBob("")
	a.awaitMetrics(map[string]float64{"mcgw_position_feed_dead": 1})
	contains(t, a.mcgw("status"), "the feed is dead: the last came at 20")
	eventually(t, "the feed was alive", func() bool {
		a.reportBob("")
		return !a.status().GetServer().GetPositionFeedDead()
	})
}

func TestEveryReplyWarnsOfSlipsAmongThisSystemsOwnUsersOnly(t *testing.T) {
	t.Parallel()
	trusting := func(c *config.Config) {
		c.Partners[0].Agreement.AcceptPreviews, c.Partners[0].Agreement.Rights = true, []string{"modify_criteria"}
	}
	a, b := pair(t, spec("a", trusting), spec("b", trusting, func(c *config.Config) { c.Evaluator = config.EvaluatorServer }))
	const slip, warning = `"criteria": {"attributes": [{"key": "role", "values": ["medic", "medci"]}]}`, `did you mean \"medic\"?`
	session := a.call(&adhocv1.Setup{Criteria: medics()})
	b.awaitJoin("bob", session)
	for s, warned := range map[*system]bool{a: true, b: false} {
		by := fmt.Sprintf(`"service": "SERVICE_MCPTT", "initiator": %q, `, user("ann", s.ID))
		for _, got := range []reply{
			s.post("sessions", `{"request_id": "1", "setup": {"sdp_offer": "v=0", `+by+slip+`}}`),
			s.post("alerts", `{"request_id": "2", `+by+slip+`}`),
			s.post("sessions/"+session+":modifyCriteria", fmt.Sprintf(`{"user": %q, %s}`, user("ann", s.ID), slip)),
			s.fetch(s.operator(), http.MethodPost, s.adminURL()+"/v1/criteria:preview", `{"service": "SERVICE_MCPTT", `+slip+`}`),
		} {
			if got.code != 200 || strings.Contains(got.body, warning) != warned || strings.Contains(got.body, "no user") != warned {
				t.Errorf("%s: %v", s.ID, got)
			}
		}
	}
}

func TestAReloadOfIgnoreCaseTakesEffectInLiveSessions(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	started, err := a.Admin.StartSession(t.Context(), &adminv1.StartSessionRequest{Setup: a.by(&adhocv1.Setup{
		Criteria: &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"Medic"}}}},
	})})
	check(t, err)
	if !slices.ContainsFunc(started.GetWarnings(), func(w string) bool { return strings.Contains(w, "ignore_case is off") }) {
		t.Errorf("warned of %q", started.GetWarnings())
	}
	a.config.Policy.IgnoreCase = true
	a.reload()
	a.awaitJoin("bob", started.GetSession().GetSessionId())
}
