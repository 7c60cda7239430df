package trusttest

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
)

// wantAudit checks that a record has all of the values, which come after their keys.
func (s *system) wantAudit(message string, pairs ...string) {
	s.t.Helper()
	if !slices.ContainsFunc(s.records("audit.log", message), func(r record) bool {
		for i := 0; i < len(pairs); i += 2 {
			if value, has := r[pairs[i]]; !has || !strings.Contains(fmt.Sprint(value), pairs[i+1]) {
				return false
			}
		}
		return true
	}) {
		s.t.Errorf("the audit log of %s has no %q with %q", s.ID, message, pairs)
	}
}

func TestTheAuditLogSaysWhoChangedWhatAtAnyLevel(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a", func(c *config.Config) { c.Log.Level = "error" }), spec("b"))
	session := a.call(&adhocv1.Setup{Criteria: medics()})
	b.awaitJoin("bob", session)
	_, err := a.Server.Client().ModifyParticipants(t.Context(), &localv1.ModifyParticipantsRequest{
		SessionId: session, User: user("ann", "a"), Remove: []*adhocv1.Removal{{User: user("bob", "b")}},
	})
	check(t, err)
	_, _ = a.Server.Client().ReleaseSession(t.Context(), // The log has the outcome.
		&localv1.ReleaseSessionRequest{SessionId: session, User: user("bob", "a")})
	release := a.adminURL() + "/v1/sessions/" + session + ":release"
	a.expect(a.fetch(caller{token: a.ViewerToken}, http.MethodPost, release, ""), 403, "viewer")
	a.expect(a.fetch(caller{token: "not a token of this system"}, http.MethodPost, release, ""), 401, "")
	a.expect(a.fetch(a.operator(), http.MethodGet, a.adminURL()+"/v1/backup", ""), 200, "")
	_, _ = federationv1.NewFederationServiceClient(a.dial(a.config.Federation.Listen, b.as("server"))).
		GetAgreement(t.Context(), &federationv1.GetAgreementRequest{})

	a.wantAudit("call", "caller", "operator", "role", "operator", "method", "StartSession",
		"session", session, "user", "sip:ann@a.example", "result", "ok")
	a.wantAudit("call", "caller", "server.a.example", "method", "ModifyParticipants",
		"session", session, "user", "sip:ann@a.example", "remove", "sip:bob@b.example", "result", "ok")
	a.wantAudit("call", "method", "ReleaseSession", "user", "sip:bob@a.example", "result", "NOT_AUTHORIZED")
	a.wantAudit("call", "caller", "operator", "method", "Backup")
	a.wantAudit("denied", "caller", "viewer", "method", "ReleaseSession")
	a.wantAudit("refused a request", "from", "127.0.0.1:")
	a.wantAudit("refused a connection", "from", "127.0.0.1:", "error", "server.b.example")
	b.wantAudit("call", "caller", "a", "role", "partner", "method", "GetUserList", "session", session)

	info, err := os.Stat(a.file("audit.log"))
	if check(t, err); info.Mode().Perm() != 0o600 {
		t.Errorf("the audit log has the mode %v", info.Mode())
	}
}

func TestAnAuditRecordThatDoesNotFitGoesToTheMainLog(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	a := start(t, spec("a"))[0]
	a.config.Log.AuditFile = "/dev/full"
	check(t, a.Restart())
	a.settle()
	var session string
	got := a.next("gateway.log", "cannot write to log.audit_file", func() { session = a.call(invitingBob(a)) })
	if log := a.read("gateway.log"); !strings.Contains(log, session) {
		t.Errorf("the record is lost; the log has %v", got)
	}
}

func TestNoKeyTokenSDPOrPositionReachesALogOrATrace(t *testing.T) {
	t.Parallel()
	const sdp, key, latitude, wrongToken = "v=0 SECRET-SDP", "SECRET-KEY-MATERIAL", 52.314159, "SECRET-WRONG-TOKEN"
	traces := collect(t)
	specB := spec("b", traces.configure)
	specB.Users[1].SDPAnswer, specB.Users[1].Position = sdp, at(user("bob", "b"), latitude)
	a, b := pair(t, spec("a", traces.configure), specB)
	secretive := func(setup *adhocv1.Setup) *adhocv1.Setup {
		setup.SdpOffer, setup.Encrypted = sdp, true
		setup.Location = &adhocv1.Point{Latitude: new(latitude), Longitude: new(4.0)}
		for _, invitee := range setup.GetInvitees() {
			invitee.KeyMaterial = []byte(key)
		}
		return setup
	}
	for _, setup := range []*adhocv1.Setup{invitingBob(b), {Criteria: around(latitude)}} {
		started, err := a.Server.Client().StartSession(t.Context(),
			&localv1.StartSessionRequest{Setup: a.by(secretive(setup))})
		check(t, err)
		b.awaitJoin("bob", started.GetSessionId())
	}
	_, err := a.Server.Client().StartAlert(t.Context(), &localv1.StartAlertRequest{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: user("ann", "a"),
		Criteria: around(latitude), Location: secretive(&adhocv1.Setup{}).GetLocation(),
	})
	check(t, err)

	// Refusals are where input tends to be quoted.
	bad := secretive(&adhocv1.Setup{Criteria: around(latitude + 100)})
	if _, err := a.Admin.StartSession(t.Context(), &adminv1.StartSessionRequest{Setup: a.by(bad)}); err == nil {
		t.Error("an area beyond the pole was taken")
	}
	_, _ = b.partnerClient(a).GetUserList(t.Context(), &federationv1.GetUserListRequest{Criteria: bad.GetCriteria()})
	a.expect(a.fetch(a.as("server"), http.MethodPost, a.localURL()+"/local/v1/positions",
		`{"positions": [{"user": "sip:bob@a.example", "latitude": 152.314159, "longitude": 4}]}`), 200, "refused")
	a.expect(a.fetch(a.operator(), http.MethodPost, a.adminURL()+"/v1/sessions", `{"setup": "`+sdp+`"}`), 400, "")
	a.expect(a.fetch(caller{token: wrongToken}, http.MethodGet, a.adminURL()+"/v1/status", ""), 401, "")
	privateKey := a.read("certs/gateway.key")
	a.settle()
	a.next("gateway.log", "reload refused", func() {
		a.write("viewer.token", a.Token)
		a.write("certs/gateway.key", privateKey[:len(privateKey)-40])
		a.hangUp()
	})
	a.terminate()
	b.terminate()

	for name, text := range map[string]string{
		"main logs":  a.read("gateway.log") + b.read("gateway.log"),
		"audit logs": a.read("audit.log") + b.read("audit.log"),
		"traces":     traces.sent(),
	} {
		if text == "" {
			t.Errorf("the %s are empty", name)
		}
		for _, secret := range []string{
			"SECRET", base64.StdEncoding.EncodeToString([]byte(key))[:16], "2.314159",
			a.Token, a.ViewerToken, b.Token, strings.Split(privateKey, "\n")[2],
		} {
			if i := strings.Index(text, secret); i >= 0 {
				t.Errorf("the %s hold %q: %.300s", name, secret, text[max(0, i-150):])
			}
		}
	}
}
