package siptest

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"mcgw.example/mcgw/gateway/config"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
)

func TestABadRequestGetsItsErrorAndChangesNothing(t *testing.T) {
	p := inCall(t, side{}, side{})
	p.settle()
	invite := func(old, replacement string) *sipsim.Message {
		m := p.invitation(dee)
		if !strings.Contains(string(m.Body), old) {
			t.Fatalf("an invitation has no %q", old)
		}
		m.Body = []byte(strings.ReplaceAll(string(m.Body), old, replacement))
		return m
	}
	message := func(info sipsim.Info, more ...sipsim.Part) *sipsim.Message {
		return p.a.SIP.Request("MESSAGE", append([]sipsim.Part{mcptt.Info(info)}, more...)...)
	}
	add := sipsim.Info{Kind: "add", RequestURI: group}
	list := func(content string) sipsim.Part {
		return sipsim.Part{Type: "application/resource-lists+xml", Content: content}
	}
	for name, c := range map[string]struct {
		request *sipsim.Message
		status  int
		cause   string
	}{
		"an unknown method":      {p.a.SIP.Request("REGISTER"), 405, "REGISTER"},
		"an extension":           {p.invitation(dee).With("Require: 100rel"), 420, "100rel"},
		"no Contact":             {p.invitation(dee).With("Contact:"), 400, "Contact"},
		"no isfocus":             {p.invitation(dee).With("Contact: <sip:s@127.0.0.1>"), 403, `"104 `},
		"no body":                {p.a.SIP.Request("INVITE"), 415, "no info body"},
		"no offer":               {invite("application/sdp", "text/plain"), 488, "SDP"},
		"a compressed body":      {p.invitation(dee).With("Content-Encoding: gzip"), 415, "Content-Encoding"},
		"a missing boundary":     {invite("--next--", ""), 400, "cut short"},
		"broken XML":             {invite("</mcptt-Params>", "</mcptt-Param>"), 400, "well-formed XML"},
		"an entity":              {invite("<session-type>", "<session-type>&xxe;"), 400, "not well-formed"},
		"protected XML":          {invite("<mcptt-request-uri>", `<mcptt-request-uri type="Encrypted">`), 403, "allow-signalling-protection"},
		"a prearranged call":     {invite(">adhoc<", ">prearranged<"), 403, `"186 `},
		"a user that is no ID":   {invite(dee, "dee"), 400, "invited user"},
		"a partner's group":      {invite(group, "sip:flood@b.example"), 403, "not in a domain of a"},
		"an oversize body":       {p.invitation(dee, sipsim.Part{Type: "text/plain", Content: strings.Repeat("x", 5<<20)}), 513, "the limit is"},
		"oversize headers":       {p.invitation(dee).With("Subject: " + strings.Repeat("x", 70<<10)), 513, "header fields"},
		"no criteria":            {message(sipsim.Info{Kind: "get-userlist", RequestURI: "sip:other@a.example"}), 403, `"187 the criteria are empty`},
		"no group":               {message(sipsim.Info{Kind: "get-userlist", Criteria: medics}), 400, "group"},
		"an unknown kind":        {message(sipsim.Info{Extra: "<req-type>regroup</req-type>"}), 403, "regroup"},
		"an add with no list":    {message(add), 400, "resource list"},
		"a list kept elsewhere":  {message(add, list(`<resource-lists><list><external anchor="x"/></list></resource-lists>`)), 400, "external"},
		"a list nested too deep": {message(add, list("<resource-lists>"+strings.Repeat("<list>", 40)+strings.Repeat("</list>", 40)+"</resource-lists>")), 400, "levels"},
		"a BYE of no dialog":     {p.a.SIP.Request("BYE").With("To: <sip:gateway@a.example>;tag=none"), 481, "no such dialog"},
		"a BYE with another tag": {p.a.leg(bob).Request("BYE").With("To: <sip:gateway@a.example>;tag=none"), 481, "tags"},
		"a bad re-INVITE":        {p.a.leg(bob).Request("INVITE", list("<")), 400, "not well-formed"},
	} {
		if got := p.a.do(c.request); got.Status != c.status || !strings.Contains(got.Header("Warning"), c.cause) {
			t.Errorf("%s: got %d %s, want %d with %q", name, got.Status, got.Header("Warning"), c.status, c.cause)
		}
	}
	p.settle()
	p.in(bob, cy)
	equal(p, "sessions", len(must(p.a.Admin.ListSessions(p.ctx, &adminv1.ListSessionsRequest{IncludePast: true})).GetSessions()), 1)
	equal(p, "times that dee was rung", p.b.SIP.Rung(dee), 0)
	p.contains("the troubles", p.a.troubles(), "refused the server's")
}

func TestWhatOthersReallySendIsTaken(t *testing.T) {
	p := start(t, side{}, side{})
	body := "--b\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n" +
		"<?xml version='1.0' encoding='ISO-8859-1'?><m:mcpttinfo xmlns:m='urn:3gpp:ns:mcpttInfo:1.0'><m:mcptt-Params><m:session-type> adhoc </m:session-type>" +
		"<m:mcptt-request-uri><m:mcpttURI>sip:bob@B.example;method=INVITE</m:mcpttURI></m:mcptt-request-uri>" +
		"<m:mcptt-calling-user-id><m:mcpttURI>" + ann + "</m:mcpttURI></m:mcptt-calling-user-id>" +
		"<m:mcptt-calling-group-id><m:mcpttURI><![CDATA[" + group + "]]></m:mcpttURI></m:mcptt-calling-group-id>" +
		"<m:anyExt><m:call-participants-criterias>K\xf6ln</m:call-participants-criterias></m:anyExt></m:mcptt-Params></m:mcpttinfo>" +
		"\r\n--b\r\ncontent-type: Application/SDP\r\n\r\n" + sipsim.SDP(8000).Content + "\r\n--b--"
	conn := must(new(net.Dialer).DialContext(p.ctx, "tcp", p.a.Gateways[0].Config.SIP.Listen))
	defer conn.Close()
	must(0, conn.SetDeadline(time.Now().Add(patience)))
	must(fmt.Fprintf(conn, "\r\n\r\nNONSENSE\r\nv: SIP/2.0/TCP h;branch=z9hG4bK0\r\n\r\n"+
		"INVITE sip:gateway@a.example SIP/2.0\r\nv: SIP/2.0/TCP h;branch=z9hG4bK1\r\nf: \"A, <B>\" <sip:server@a.example> ; tag=1\r\nt: sip:gateway@a.example\r\n"+
		"i: compact\r\nCSEQ: 7 INVITE\r\nm: <sip:s@h> ;\r\n\tisfocus\r\nk: timer\r\nx: 600\r\nc: multipart/mixed;\r\n boundary=\"b\"\r\nl: %d\r\n\r\n%s", len(body), body))
	var seen []string
	for lines := bufio.NewScanner(conn); len(seen) < 4 && lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "SIP/2.0 ") || strings.HasPrefix(lines.Text(), "Session-Expires") {
			seen = append(seen, lines.Text())
		}
	}
	equal(p, "the responses", seen, []string{"SIP/2.0 400 Bad Request", "SIP/2.0 100 Trying", "SIP/2.0 200 OK", "Session-Expires: 600;refresher=uas"})
	got := p.b.receives("INVITE")
	equal(p, "the invitation", []string{got.Info("request-uri"), got.Criteria()}, []string{bob, "Köln"})
}

func TestEachSidesAgreementAppliesToASIPServersCall(t *testing.T) {
	voiceOnly := func(c *config.Config) { c.Partners[0].Agreement.Services = []string{"mcptt"} }
	t.Parallel()
	t.Run("the primary's", func(t *testing.T) {
		p := start(t, side{service: "mcvideo", configure: voiceOnly}, side{})
		p.answered(p.invite(bob), 403, `"179 `)
		equal(p, "times that bob was rung", p.b.SIP.Rung(bob), 0)
	})
	t.Run("the partner's", func(t *testing.T) {
		p := start(t, side{service: "mcvideo"}, side{configure: voiceOnly})
		p.answered(p.invite(bob), 403, `"180 `)
		equal(p, "times that bob was rung", p.b.SIP.Rung(bob), 0)
	})
}
