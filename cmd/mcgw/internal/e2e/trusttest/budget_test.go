package trusttest

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

func (s *system) awaitBudgetTrouble(text string) {
	s.t.Helper()
	eventually(s.t, "the status said "+text, func() bool {
		return slices.ContainsFunc(s.status().GetTroubles(), func(t *adminv1.Trouble) bool {
			return t.GetKind() == "budget" && strings.Contains(t.GetDetail(), text)
		})
	})
}

func TestASpentBudgetShowsInTheStatusAndTheMetricsUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b", func(c *config.Config) { c.Partners[0].Agreement.MaxRows = 1 }))
	first := a.call(invitingBob(b))
	b.awaitJoin("bob", first)
	second := a.call(invitingBob(b))
	b.awaitBudgetTrouble("agreement.max_rows for a is 1")
	eventually(t, "the primary showed the refusal", func() bool { return a.link(b).GetDeferredSessions() == 1 })
	eventually(t, "the link had all its connections", func() bool { return b.link(a).GetConnections() == 6 })
	metrics := b.fetch(caller{}, http.MethodGet, b.adminURL()+"/metrics", "")
	for _, line := range []string{
		`mcgw_budget_used{system="a",what="rows"} 1`, `mcgw_budget_limit{system="a",what="rows"} 1`,
		`mcgw_budget_used{system="b",what="rows"} 1`, `mcgw_budget_limit{system="b",what="matches"} 300000`,
		`mcgw_partner_connections{system="a"} 6`, `mcgw_trouble{kind="budget",system="a"} 1`,
	} {
		b.expect(metrics, 200, line+"\n")
	}

	_, err := a.Admin.ReleaseSession(t.Context(), &adminv1.ReleaseSessionRequest{SessionId: first})
	check(t, err)
	b.awaitJoin("bob", second)
}

func TestAnOperatorsStartThatCannotFitIsRefused(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a", func(c *config.Config) { c.Limits.Rows = 1 }), spec("b"))
	_, err := a.Admin.StartSession(t.Context(), &adminv1.StartSessionRequest{Setup: a.by(invitingBob(b))})
	wantRefusal(t, err, refusal.LimitExceeded, "limits.rows is 1")
	a.awaitBudgetTrouble("limits.rows")

	sos := invitingBob(b)
	sos.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
	b.awaitJoin("bob", a.call(sos))
}

func TestAPartnersIdleConnectionsMakeWayForItsNewOnes(t *testing.T) {
	t.Parallel()
	const limit = 8 // A link takes six.
	a, b := pair(t, spec("a", func(c *config.Config) { c.Partners[0].Agreement.MaxConnections = limit }), spec("b"))
	check(t, b.Stop())
	eventually(t, "b had no connection", func() bool { return a.link(b).GetConnections() == 0 })
	ask := func(conn *grpc.ClientConn) {
		_, err := federationv1.NewFederationServiceClient(conn).GetAgreement(t.Context(), &federationv1.GetAgreementRequest{})
		check(t, err)
	}
	var conns []*grpc.ClientConn
	for range 3 * limit {
		conns = append(conns, a.dial(a.config.Federation.Listen, b.as("gateway")))
		ask(conns[len(conns)-1])
		ask(conns[0])
	}
	closed := func(conn *grpc.ClientConn) bool { return conn.GetState() != connectivity.Ready }
	eventually(t, "the idle ones were closed", func() bool { return len(slices.DeleteFunc(slices.Clone(conns), closed)) == limit })
	if open := a.link(b).GetConnections(); open != limit || closed(conns[0]) || len(a.records("audit.log", "over its connections")) != 2*limit {
		t.Errorf("%d connections are counted, and the busy one is %s", open, conns[0].GetState())
	}

	check(t, b.Start())
	b.settle()
	a.awaitJoin("bob", b.call(invitingBob(a)))
}
