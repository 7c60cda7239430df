package siptest

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

func (s *system) cert(file string) string { return filepath.Join(s.Dir, "certs", file) }

// options returns the first line of the answer to an OPTIONS over TLS, or why none came.
func (s *system) options(identity ...tls.Certificate) string {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(s.cert("ca.crt"))))
	dialer := tls.Dialer{Config: &tls.Config{RootCAs: roots, Certificates: identity, MinVersion: tls.VersionTLS12}}
	conn, err := dialer.DialContext(s.pair.ctx, "tcp", s.Gateways[0].Config.SIP.Listen)
	if err != nil {
		return err.Error()
	}
	defer conn.Close()
	must(0, conn.SetDeadline(time.Now().Add(patience)))
	_, _ = io.WriteString(conn, s.SIP.Request("OPTIONS").String()) // A refusal shows when reading.
	line, err := bufio.NewReader(conn).ReadString('\r')
	return fmt.Sprint(strings.TrimSpace(line), err)
}

func (s *system) keys(name string) tls.Certificate {
	return must(tls.LoadX509KeyPair(s.cert(name+".crt"), s.cert(name+".key")))
}

const welcome = "SIP/2.0 200 OK<nil>"

func TestOverTLSOnlyTheSystemsOwnServerIsHeard(t *testing.T) {
	p := inCall(t, side{tls: true}, side{tls: true})
	p.contains("the INVITE", p.b.receives("INVITE").String(), "SIP/2.0/TLS", "transport=tls")
	equal(p, "the answer to the server", p.a.options(p.a.keys("server")), welcome)
	for name, identity := range map[string][]tls.Certificate{
		"nobody": nil, "another system's server": {p.b.keys("server")}, "another name of the same authority": {p.a.keys("gateway")},
	} {
		if got := p.a.options(identity...); got == welcome {
			t.Errorf("%s is answered", name)
		}
	}
	p.in(bob, cy)
}

func TestARevokedServerIsCutOffAndItsSuccessorIsHeard(t *testing.T) {
	p := start(t, side{tls: true}, side{})
	old, authority := p.a.keys("server"), must(certs.LoadAuthority(p.a.cert("ca.crt"), p.a.cert("ca.key")))
	must(0, authority.Revoke(p.a.cert("ca.crl"), old.Leaf))
	g := p.a.Gateways[0]
	g.Config.Local.Trust.Revocations = p.a.cert("ca.crl")
	ctx, cancel := context.WithCancel(p.ctx)
	cancel() // The systems cannot settle without a's server.
	_ = p.a.Reload(ctx)
	p.until("the gateway says why it has no server", func() bool { return strings.Contains(p.a.status().GetServer().GetSip().GetError(), "revoked") })
	if got := p.a.options(old); got == welcome {
		t.Error("the revoked certificate is answered")
	}

	must(0, authority.Issue(certs.Request{Names: []string{"server.a.example"}}, p.a.cert("server.crt"), p.a.cert("server.key")))
	must(0, p.a.StartSIP())
	p.settle()
	p.answered(p.invite(bob), 200)
}

func TestAfterARestartEachLegCanBeEndedAndNobodyIsRungTwice(t *testing.T) {
	p := inCall(t, side{}, side{users: []sipsim.User{{ID: dee, Traits: []string{medics}, Silent: true}}})
	becomes(p, "times that dee was rung", func() int { return p.b.SIP.Rung(dee) }, 1)
	must(0, errors.Join(p.a.Restart(), p.b.Restart()))
	p.settle()
	p.b.put(medic(dee))
	p.in(bob, cy, dee)
	p.answered(p.a.reinvite(dee, sipsim.SDP(7000)), 200)
	must(0, p.b.leg(bob).End(p.ctx))
	must(0, p.a.leg(cy).End(p.ctx))
	p.in(dee)
	p.release()
	p.over()
	equal(p, "times rung", []int{p.b.SIP.Rung(bob), p.b.SIP.Rung(cy), p.b.SIP.Rung(dee)}, []int{1, 1, 1})
}

func TestAServerThatHasLostItsLegsIsFoundOutAndItsUsersAreCalledBack(t *testing.T) {
	p := inCall(t, side{configure: func(c *config.Config) { c.Policy.ReinviteInterval = 200 * time.Millisecond }}, side{})
	p.b.StopSIP()
	p.until("the server is missed", func() bool { return !p.b.status().GetServer().GetAttached() })
	equal(p, "who counts as in meanwhile", p.a.joined(), []string{bob, cy})
	must(0, p.b.StartSIP())
	p.in(bob, cy)
}

func TestAGatewayThatHasLostItsJournalCallsItsUsersAnew(t *testing.T) {
	p := inCall(t, side{}, side{})
	old := p.b.leg(bob)
	must(0, p.b.Wipe())
	p.settle()
	becomes(p, "times that bob was rung", func() int { return p.b.SIP.Rung(bob) }, 2)
	must(0, old.End(p.ctx))
	becomes(p, "joined at a", p.a.joined, []string{bob, cy})
}

func TestStatusMetricsAndTheRecordShowTheServerAndItsMessages(t *testing.T) {
	p := inCall(t, side{}, side{users: []sipsim.User{{ID: dee, Traits: []string{medics}, Refusal: 480, Warning: 110}}})
	becomes(p, "why dee is out", func() adhocv1.Obstacle { return p.a.explain(dee).GetParticipant().GetObstacle() }, adhocv1.Obstacle_OBSTACLE_DECLINED)
	p.settle()
	sip := p.b.status().GetServer().GetSip()
	equal(p, "the status", []any{sip.GetAnswers(), sip.GetEstablishedDialogs(), sip.GetAddress()}, []any{true, int32(2), p.b.Gateways[0].Config.SIP.Server})

	request := must(http.NewRequestWithContext(p.ctx, http.MethodGet, p.b.Admin.URL()+"/metrics", nil))
	request.Header.Set("Authorization", "Bearer "+p.b.Token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	p.contains("the metrics", string(must(io.ReadAll(response.Body))), "mcgw_sip_server_up 1", `mcgw_sip_dialogs{state="established"} 2`,
		`mcgw_sip_messages_total{code="480",direction="received",method="INVITE"} 1`)

	id := p.a.session().GetSessionId()
	p.release()
	p.over()
	for _, s := range []*system{p.a, p.b} {
		events := must(s.Admin.ListEvents(p.ctx, &adminv1.ListEventsRequest{SessionId: id})).String()
		p.contains("the messages at "+string(s.ID), events, "MESSAGE get-userlist", "INVITE: 200 OK", "INVITE: 480 Temporarily Unavailable, warning 110", "BYE")
		report := must(s.Admin.GetReport(p.ctx, &adminv1.GetReportRequest{SessionId: id})).String()
		p.contains("the report at "+string(s.ID), report, medics, bob, dee, "OBSTACLE_DECLINED")
	}
}
