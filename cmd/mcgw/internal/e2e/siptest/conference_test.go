package siptest

import (
	"slices"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

func (p *pair) subscription(user string) *sipsim.Message {
	m := p.b.SIP.Request("SUBSCRIBE", mcptt.Info(sipsim.Info{RequestURI: p.a.session().GetGroupId(), CallingUser: user}))
	m.URI = p.b.leg(bob).Identity()
	return m.With("Event: conference", "Accept: application/conference-info+xml", "Contact: <sip:server@127.0.0.1>")
}

// shown waits for a NOTIFY with a roster.
func (p *pair) shown(users ...string) {
	p.Helper()
	for !slices.Equal(p.b.receives("NOTIFY").Listed(), users) {
		continue
	}
}

func TestASubscriberSeesWhoComesAndGoesUntilTheCallEnds(t *testing.T) {
	t.Parallel()
	for name, a := range map[string]side{"at a SIP server": {}, "at a gRPC server": {grpc: true, users: []sipsim.User{{ID: ann}}}} {
		t.Run(name, func(t *testing.T) {
			p := inCall(t, a, side{})
			ok := p.b.do(p.subscription(bob))
			p.answered(ok, 200)
			equal(p, "Expires", ok.Header("Expires"), "3600")
			p.shown(ann, bob, cy)
			p.b.put(medic(dee), sipsim.User{ID: cy})
			p.shown(ann, bob, dee)
			p.release()
			p.until("the subscription ends", func() bool {
				return strings.HasPrefix(p.b.receives("NOTIFY").Header("Subscription-State"), "terminated")
			})
			p.over()
		})
	}
}

func TestASubscriptionIsRefusedAsTheStandardSays(t *testing.T) {
	p := inCall(t, side{}, side{})
	p.answered(p.b.do(p.subscription(dee)), 403, `"138 `)
	p.answered(p.b.do(p.subscription(bob).With("Event: presence")), 489)
	p.answered(p.b.do(p.subscription(bob).With("Accept: text/plain")), 406)
	late := p.subscription(bob)
	p.release()
	p.over()
	p.answered(p.b.do(late), 404, `"137 `)
}

func TestAUserWithoutTheRightSeesNoRoster(t *testing.T) {
	p := inCall(t, side{}, side{configure: func(c *config.Config) { c.Policy.DefaultRights = []string{"participate"} }})
	p.answered(p.b.do(p.subscription(bob)), 403, `"138 `, "view_participants")
}

func TestABroadcastHasNoRoster(t *testing.T) {
	p := start(t, side{grpc: true, users: []sipsim.User{{ID: ann}}}, side{})
	p.startSession(&adhocv1.Setup{CallType: adhocv1.CallType_CALL_TYPE_BROADCAST, Invitees: []*adhocv1.Invitee{{User: bob}}})
	p.in(bob)
	p.answered(p.b.do(p.subscription(bob)), 480, `"105 `)
}
