package trusttest

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

// userListRequest is what a system's gateway would send to ask for medics.
func (s *system) userListRequest(session string) *federationv1.GetUserListRequest {
	return &federationv1.GetUserListRequest{
		Epoch: s.status().GetEpoch(), CriteriaVersion: 1, Criteria: medics(),
		Context: &federationv1.Context{
			SessionId: session, Sync: 1, Domains: []string{"a.example"},
			Description: &adhocv1.Description{
				GroupId: user(session, s.ID), Initiator: user("ann", s.ID),
				Service: adhocv1.Service_SERVICE_MCPTT, Priority: 200,
			},
		},
	}
}

// wantDiscreet checks that an answer to a partner names nothing that is the system's own business.
func (s *system) wantDiscreet(answer proto.Message, more ...string) {
	s.t.Helper()
	text := prototext.Format(answer)
	for _, secret := range append(more, "127.0.0.1", s.Dir, user("ann", s.ID), "c.example") {
		if strings.Contains(text, secret) {
			s.t.Errorf("a partner is told %q: %s", secret, text)
		}
	}
}

func TestAPartnerGetsWhatTheAgreementAllowsAndLearnsNothingElse(t *testing.T) {
	t.Parallel()
	systems := start(t, spec("a"), spec("b"), spec("c"))
	a, b, c := systems[0], systems[1], systems[2]
	ofC := c.call(&adhocv1.Setup{Criteria: medics()})
	a.awaitJoin("bob", ofC)
	client := a.partnerClient(b)
	type request = federationv1.GetUserListRequest
	for i, test := range []struct {
		agree  func(*config.Agreement)
		ask    func(*request)
		reason refusal.Reason
	}{
		{agree: func(t *config.Agreement) { t.AcceptSessions = false }, reason: refusal.NotInterconnected},
		{agree: func(t *config.Agreement) { t.AcceptCriteria = false }, reason: refusal.NotInterconnected},
		{agree: func(t *config.Agreement) { t.Services = []string{"mcdata"} }, reason: refusal.NotInterconnected},
		{agree: func(t *config.Agreement) { t.Attributes = []string{"unit"} }, reason: refusal.NotInterconnected},
		{ask: func(r *request) { r.Context.Description.Initiator = "sip:x@a.example" }, reason: refusal.NotAuthorized},
		{ask: func(r *request) { r.Context.SessionId = ofC }, reason: refusal.NotAuthorized},
		{ask: func(r *request) { r.Epoch = nil }, reason: refusal.Invalid},
	} {
		a.config.Partners[0].Agreement = config.DefaultAgreement()
		r := b.userListRequest(fmt.Sprint("session", i))
		if test.agree != nil {
			test.agree(&a.config.Partners[0].Agreement)
		} else {
			test.ask(r)
		}
		a.reload()
		_, err := client.GetUserList(t.Context(), r)
		wantRefusal(t, err, test.reason, "")
		a.wantDiscreet(status.Convert(err).Proto(), user("bob", "a"))
	}

	_, err := client.PreviewCriteria(t.Context(), &federationv1.PreviewCriteriaRequest{
		Epoch: b.status().GetEpoch(), Service: adhocv1.Service_SERVICE_MCPTT, Criteria: medics(),
	})
	wantRefusal(t, err, refusal.NotInterconnected, "previews")
	terms, err := client.GetAgreement(t.Context(), &federationv1.GetAgreementRequest{})
	check(t, err)
	a.wantDiscreet(terms, user("bob", "a"))

	a.config.Partners[0].Agreement.MaxPriority, a.config.Partners[0].Agreement.AcceptPreviews = 50, true
	a.reload()
	preview, err := client.PreviewCriteria(t.Context(), &federationv1.PreviewCriteriaRequest{
		Epoch: b.status().GetEpoch(), Service: adhocv1.Service_SERVICE_MCPTT, Criteria: around(0), SessionId: ofC,
	})
	a.wantDiscreet(preview, user("bob", "a")) // Whom these criteria would drop from c's session is not b's business.
	a.wantDiscreet(status.Convert(err).Proto(), user("bob", "a"))
	session := b.call(&adhocv1.Setup{Criteria: medics(), Priority: 200})
	a.awaitJoin("bob", session)
	here, err := a.Admin.GetSession(t.Context(), &adminv1.GetSessionRequest{SessionId: session})
	if check(t, err); here.GetPriority() != 50 {
		t.Errorf("the priority is %d, over the ceiling of 50", here.GetPriority())
	}

	etcd := a.withSilentEtcd()
	_, err = a.partnerClient(b).GetUserList(t.Context(), b.userListRequest("later"))
	wantRefusal(t, err, refusal.Unavailable, "")
	a.wantDiscreet(status.Convert(err).Proto(), etcd)
}

func TestPartnersCheckNamesTheStepThatFails(t *testing.T) {
	t.Parallel()
	systems := start(t, spec("a"), spec("b"), spec("c"))
	a, b, c := systems[0], systems[1], systems[2]
	if report := a.mcgw("partners", "check", "b"); strings.Count(report, "  ok ") != 5 {
		t.Errorf("a good link has not five good steps:\n%s", report)
	}
	check(t, c.Stop())
	for _, test := range []struct {
		change     func(*config.Config, *config.Partner)
		code       int
		step, hint string
	}{
		// Go's resolver refuses a name of digits without a query leaving the machine.
		{func(_ *config.Config, p *config.Partner) { p.Addresses = []string{"127.0.0.1.1:1"} }, 3, "name", "DNS"},
		{func(_ *config.Config, p *config.Partner) {
			p.Addresses = []string{c.config.Federation.Listen}
		}, 3, "connection", "firewalls"},
		{func(_ *config.Config, p *config.Partner) { p.Trust.Roots = c.file("certs/ca.crt") }, 1, "certificate", "card"},
		{func(_ *config.Config, p *config.Partner) {
			p.Addresses = []string{b.config.Admin.Listen}
		}, 1, "certificate", "federation port"},
		{func(cfg *config.Config, _ *config.Partner) {
			cfg.Identity = config.Identity{Certificate: a.file("certs/server.crt"), Key: a.file("certs/server.key")}
		}, 1, "identity", "partners export"},
		{func(_ *config.Config, p *config.Partner) { p.ID = "bee" }, 1, "identity", "the id that they use"},
		{func(_ *config.Config, p *config.Partner) { p.Domains = []string{"x.example"} }, 1, "agreement", "domains"},
	} {
		cfg := *a.config
		cfg.Partners = []config.Partner{cfg.Partners[0]}
		test.change(&cfg, &cfg.Partners[0])
		check(t, cfg.Save(a.file("broken.yaml")))
		report, stderr, code := a.try("partners", "check", "--config", "broken.yaml")
		_, advice, _ := strings.Cut(report, "What to do:")
		if code != test.code || !strings.Contains(report, "FAILED  "+test.step) || !strings.Contains(advice, test.hint) {
			t.Errorf("want a failed %s step, advice on %q and code %d; got %d:\n%s%s",
				test.step, test.hint, test.code, code, report, stderr)
		}
	}
}
