package siptest

import (
	"testing"
	"time"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

func inCall(t *testing.T, a, b side) *pair {
	b.users = append(b.users, medic(bob), medic(cy))
	p := start(t, a, b)
	p.call(medics)
	p.in(bob, cy)
	return p
}

func TestAUserWhoLeftRejoinsWithANewOffer(t *testing.T) {
	mixes(t, func(t *testing.T, a, b side) {
		p := inCall(t, a, b)
		session := p.a.session()
		if b.grpc {
			client := p.b.Server.Client()
			must(client.LeaveSession(p.ctx, &localv1.LeaveSessionRequest{SessionId: session.GetSessionId(), User: bob}))
			p.in(cy)
			rejoined := must(client.RejoinSession(p.ctx, &localv1.RejoinSessionRequest{GroupId: group, User: bob, SdpOffer: sipsim.SDP(7000).Content}))
			p.in(bob, cy)
			answer, offer := p.a.leg(bob).SDP()
			equal(p, "the offer and its answer", []string{offer, rejoined.GetSdpAnswer()}, []string{sipsim.SDP(7000).Content, answer})
			return
		}
		identity := p.b.leg(bob).Identity()
		must(0, p.b.leg(bob).End(p.ctx))
		p.in(cy)
		ok := must(p.b.SIP.Rejoin(p.ctx, session.GetGroupId(), bob, identity))
		p.answered(ok, 200)
		p.contains("the 200", ok.String(), "isfocus", "refresher=uac", "m=audio")
		if p.in(bob, cy); !a.grpc {
			offered, answered := p.b.leg(bob).SDP()
			answer, offer := p.a.leg(bob).SDP()
			equal(p, "the offer and its answer", []string{offer, answered}, []string{offered, answer})
		}
		equal(p, "times that bob was rung", p.b.SIP.Rung(bob), 1)
	})
}

func TestARejoinReplacesALegThatTheClientHasLost(t *testing.T) {
	p := inCall(t, side{}, side{})
	p.answered(must(p.b.SIP.Rejoin(p.ctx, group, bob, p.b.leg(bob).Identity())), 200)
	becomes(p, "legs at a and at b", func() []int { return []int{p.a.SIP.Legs(), p.b.SIP.Legs()} }, []int{2, 2})
	p.in(bob, cy)
}

func TestARejoinIsRefusedToOneWhoWasRemovedAndAfterTheRelease(t *testing.T) {
	p := inCall(t, side{}, side{})
	identity := p.b.leg(bob).Identity()
	p.a.SIP.Remove(group, bob)
	p.in(cy)
	p.answered(must(p.b.SIP.Rejoin(p.ctx, group, bob, identity)), 403, `"188 `)
	p.in(cy)
	p.release()
	p.over()
	p.answered(must(p.b.SIP.Rejoin(p.ctx, group, cy, identity)), 404)
}

// modifying returns the parts of a re-INVITE by which Bob changes the call.
func (p *pair) modifying(criteria string, entries ...string) []sipsim.Part {
	offer, _ := p.b.leg(bob).SDP()
	parts := []sipsim.Part{{Type: "application/sdp", Content: offer}, mcptt.Info(sipsim.Info{AdHoc: true, CallingUser: bob, Criteria: criteria})}
	if len(entries) > 0 {
		parts = append(parts, sipsim.List(entries...))
	}
	return parts
}

func TestAPartnersUserChangesTheCallByAReinvite(t *testing.T) {
	t.Parallel()
	for name, a := range map[string]side{"at a SIP server": {}, "at a gRPC server": {grpc: true, users: []sipsim.User{{ID: ann}}}} {
		t.Run(name, func(t *testing.T) {
			const eve = "sip:eve@b.example"
			p := inCall(t, a, side{users: []sipsim.User{{ID: eve, Traits: []string{"role=police"}}}})
			p.answered(p.b.reinvite(bob, p.modifying("", dee+";method=INVITE", cy+";method=BYE")...), 200)
			p.in(bob, dee)
			p.answered(p.b.reinvite(bob, p.modifying("role=medic,role=police")...), 200)
			p.in(bob, dee, eve)
			p.answered(p.b.reinvite(bob, p.modifying("", dee+";method=REFER")...), 400, "INVITE or BYE")
			p.in(bob, dee, eve)
		})
	}
}

func TestTheAgreementAndTheServerEachMayRefuseAChange(t *testing.T) {
	p := inCall(t, side{configure: func(c *config.Config) { c.Partners[0].Agreement.Rights = []string{"modify_criteria"} }}, side{})
	p.answered(p.b.reinvite(bob, p.modifying("", dee+";method=INVITE")...), 403, `"190 `)

	p.a.hold("INVITE")
	refused := make(chan *sipsim.Message)
	go func() { refused <- p.b.reinvite(bob, p.modifying("role=police")...) }()
	p.a.SIP.Send(p.a.receives("INVITE").Reply(403, `Warning: 399 server "190 not this user"`))
	p.answered(<-refused, 403, `"190 `, "not this user")
	p.in(bob, cy)
}

func TestAChangedOfferGoesEndToEnd(t *testing.T) {
	p := inCall(t, side{}, side{})
	for port, ends := range map[int][2]*system{7000: {p.a, p.b}, 7100: {p.b, p.a}} {
		ok := ends[0].reinvite(bob, sipsim.SDP(port))
		p.answered(ok, 200)
		answer, offer := ends[1].leg(bob).SDP()
		equal(p, "the offer and its answer", []string{offer, ok.Part("sdp")}, []string{sipsim.SDP(port).Content, answer})
	}
	p.in(bob, cy)
}

func TestAChangedOfferReachesAServerOnGRPCAndComesFromIt(t *testing.T) {
	p := inCall(t, side{}, side{grpc: true})
	ok := p.a.reinvite(bob, sipsim.SDP(7000))
	p.answered(ok, 200)
	equal(p, "the answer", ok.Part("sdp"), sipsim.SDP(9000).Content)

	changed := must(p.b.Server.Client().ChangeOffer(p.ctx, &localv1.ChangeOfferRequest{
		SessionId: p.b.session().GetSessionId(), User: bob, SdpOffer: sipsim.SDP(7100).Content,
	}))
	answer, offer := p.a.leg(bob).SDP()
	equal(p, "the offer and its answer", []string{offer, changed.GetSdpAnswer()}, []string{sipsim.SDP(7100).Content, answer})
}

func TestAnOfferThatTheOtherEndRefusesLeavesTheLegAsItWas(t *testing.T) {
	p := inCall(t, side{}, side{})
	p.b.hold("INVITE")
	refused := make(chan *sipsim.Message)
	go func() { refused <- p.a.reinvite(bob, sipsim.SDP(7000)) }()
	p.b.SIP.Send(p.b.receives("INVITE").Reply(488))
	p.answered(<-refused, 488)
	p.in(bob, cy)
}

func TestOffersThatCrossAreBothToldToWaitAndTheLegStays(t *testing.T) {
	p := inCall(t, side{}, side{})
	release := p.b.hold("INVITE")
	first := make(chan *sipsim.Message)
	go func() { first <- p.a.reinvite(bob, sipsim.SDP(7000)) }()
	crossed := p.b.receives("INVITE")
	p.answered(p.b.reinvite(bob, sipsim.SDP(7100)), 491)
	release()
	p.b.SIP.Send(crossed.Reply(491))
	p.answered(<-first, 200) // The gateway has tried again.
	_, offer := p.b.leg(bob).SDP()
	equal(p, "the offer", offer, sipsim.SDP(7000).Content)
}

func TestTheGatewayRefreshesALegAndEndsOneThatTheServerHasLost(t *testing.T) {
	p := start(t, side{}, side{})
	ok := must(p.a.SIP.Dial(p.ctx, group, bob, p.invitation(bob).With("Session-Expires: 1")))
	p.contains("the 200", ok.Header("Session-Expires"), "1;refresher=uas")
	p.b.forget()
	for range 2 {
		equal(p, "the SDP of a refresh", p.a.receives("INVITE").Part("sdp"), ok.Part("sdp"))
	}
	p.in(bob)
	p.a.hold("INVITE")
	p.a.SIP.Send(p.a.receives("INVITE").Reply(481))
	p.b.receives("BYE")
	p.over()
}

func TestALegThatTheServerFailsToRefreshEnds(t *testing.T) {
	p := start(t, side{}, side{})
	p.answered(must(p.a.SIP.Dial(p.ctx, group, bob, p.invitation(bob).With("Session-Expires: 1800;refresher=uac"))), 200)
	p.b.forget()
	leg := p.a.leg(bob)
	p.answered(must(leg.Do(p.ctx, leg.Request("UPDATE").With("Session-Expires: 1;refresher=uac"))), 200)
	p.contains("the BYE", p.a.receives("BYE").Header("Reason"), "not refreshed")
	p.over()
}

func TestAUsersWishToReleaseReachesThePrimary(t *testing.T) {
	const wish = `Reason: SIP;cause=200;text="User requested release"`
	t.Parallel()
	t.Run("a gRPC server", func(t *testing.T) {
		p := inCall(t, side{grpc: true, users: []sipsim.User{{ID: ann}}}, side{})
		must(0, p.b.leg(bob).End(p.ctx, wish))
		p.over()
	})
	t.Run("a SIP server", func(t *testing.T) {
		p := inCall(t, side{}, side{})
		must(0, p.b.leg(bob).End(p.ctx, wish))
		p.contains("the BYE", p.a.receives("BYE").Header("Reason"), "User requested release")
		p.in(cy)
	})
}

func TestAUserWhoseLegBrokeIsCalledBackAndOneWhoHungUpIsNot(t *testing.T) {
	p := inCall(t, side{configure: func(c *config.Config) { c.Policy.ReinviteInterval = 200 * time.Millisecond }}, side{})
	must(0, p.b.leg(cy).End(p.ctx))
	must(0, p.b.leg(bob).End(p.ctx, `Reason: SIP;cause=503;text="Media bearer or QoS lost"`))
	becomes(p, "times that bob was rung", func() int { return p.b.SIP.Rung(bob) }, 2)
	p.in(bob)
	equal(p, "times that cy was rung", p.b.SIP.Rung(cy), 1)
}
