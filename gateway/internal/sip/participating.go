package sip

import (
	"cmp"
	"fmt"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// Here the server's controlling function invites partners' users, and we answer as
// their participating function (TS 24.379 17.3.2.1.2).

// invitation is an INVITE or an alert that has yet to reach the gateway.
type invitation struct {
	leg     *localv1.Leg
	request *message.Message
	body    *mc.Body
	alert   bool
}

func (g *group) invited(k key, user mcid.ID, m *message.Message, body *mc.Body) {
	g.replace(user, k)
	// An INVITE that is tried again has the same Call-ID and tag, and must be another leg.
	l := &leg{User: user, ID: fmt.Sprint(k, ".", m.CSeq), Invite: &m.Content}
	if g.ring(k, l, m, body) {
		g.queueLeg(l, m, body)
	}
}

func (g *group) queueLeg(l *leg, m *message.Message, body *mc.Body) {
	g.queueInvitation(invitation{&localv1.Leg{LegId: l.ID, User: string(l.User), SdpOffer: body.SDP}, m, body, false})
}

// inviteAgain is for a leg whose dialog was stored, and whose invitation a crash may have lost.
// The server would not try that user again. If the gateway did have the leg, it repeats its outcome.
func (g *group) inviteAgain(l *leg) {
	m := *l.Call.In
	m.Content = *l.Invite
	if body, err := mc.Read(m.Content); err != nil {
		g.end(l, verdictOf(err))
	} else {
		g.queueLeg(l, &m, body)
	}
}

// queueInvitation and endLeg gather calls, as long as that keeps their order.
func (g *group) queueInvitation(i invitation) {
	if g.ends != nil || len(g.invites) > 0 && (g.invites[0].alert != i.alert || g.invites[0].body.Info.Service != i.body.Info.Service) {
		g.settle()
	}
	g.invites = append(g.invites, i)
}

func (g *group) endLeg(id string, user mcid.ID, alert bool) {
	if g.ends != nil && g.ends.GetAlert() != alert {
		g.settle()
	}
	g.ends = cmp.Or(g.ends, &localv1.EndLegsRequest{GroupId: string(g.id), Alert: alert})
	g.ends.Legs = append(g.ends.Legs, &localv1.Leg{LegId: id, User: string(user)})
}

func (g *group) inviteUsers() {
	invites := g.invites
	if g.invites = nil; len(invites) == 0 {
		return
	}
	first := invites[0]
	req := &localv1.InviteUsersRequest{
		Setup: first.body.Setup(first.request.Headers), Alert: first.alert, PreconfiguredGroupId: mc.ID(first.body.Info.Get(mc.Preconfigured)),
		ServerNote: message.URIOf(first.request.Headers.Get("Contact")),
	}
	if !g.ours(req.Setup.GetInitiator()) {
		req.Setup.Initiator = string(g.id) // A partner's user has had others added.
	}
	for _, i := range invites {
		req.Legs = append(req.Legs, i.leg)
	}
	g.urgent = first.alert || store.IsUrgent(req.Setup.GetCallType())
	response, err := g.Local.InviteUsers(g.ctx, req)
	refusals := byIndex(response.GetRefused())
	if session := response.GetSessionId(); session != "" && !first.alert {
		g.session = session
	}
	for n, i := range invites {
		g.invitationTaken(i, response.GetSessionId(), cmp.Or(err, refusals[n]))
	}
	for _, outcome := range response.GetRepeatedLegs() {
		g.takeOutcome(outcome)
	}
}

func (g *group) invitationTaken(i invitation, session string, err error) {
	if i.alert {
		g.alertTaken(i, session, err)
		return
	}
	l := g.legWithID(i.leg.GetLegId())
	if l == nil {
		return
	}
	if l.Session, l.Invite = session, nil; err != nil {
		g.end(l, verdictOf(err))
		g.refused(i.request, verdictOf(err))
	}
}

func (g *group) legWithID(id string) *leg {
	k, _, _ := strings.Cut(id, ".")
	if l := g.leg(key(k)); l != nil && l.ID == id {
		return l
	}
	return nil
}

// takeOutcome answers the server's INVITE, or ends the leg.
func (g *group) takeOutcome(o *localv1.LegOutcome) {
	if o.GetLegId() == "" {
		g.alertOutcome(o)
		return
	}
	switch l := g.legWithID(o.GetLegId()); {
	case l == nil, o.GetOutcome() == adhocv1.Outcome_OUTCOME_UNSPECIFIED:
	case o.GetOutcome() == done && l.Invite != nil && l.Call.State == dialog.Ringing:
		g.inviteAgain(l)
	case o.GetOutcome() != accepted:
		g.end(l, verdictOfLeg(l.Service, o))
	case l.Call.State == dialog.Ringing:
		l.Session = cmp.Or(l.Session, g.session, "session") // A restart may have come between the gateway's reply and the memo.
		answer, headers := o.GetSdpAnswer(), message.Headers{{Name: "Supported", Value: "timer, tdialog"}}
		if answer == "" {
			answer = l.Service.Inactive(l.Offer)
			headers = append(headers, message.Refuse(message.OK, "the user's system gave no SDP answer, so the leg has no media").Content(g.home).Headers...)
		}
		l.Offer, l.GiveUp, l.Invite = "", 0, nil
		g.act(l, func(e *dialog.Env) { l.Call.Accept(e, answer, headers...) })
	}
}

// released ends all that the server still has in a session of its own.
func (g *group) released(d *localv1.Delivery) {
	session := d.GetSessionId()
	if g.finding != nil && g.finding.Session == session {
		g.finding = nil
	}
	why := message.Refuse(message.TemporarilyUnavailable, "the session was released (%s)", adhoc.Word(d.GetReleaseReason()))
	if g.alertReleased(session, why); len(d.GetRequests()) == 0 { // With requests, it is not the server's own.
		for _, k := range g.users {
			if l := g.leg(k); !l.Controlling && l.Session == session {
				g.end(l, why)
			}
		}
	}
	if g.session == session {
		g.session = ""
	}
}
