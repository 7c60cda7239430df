package sip

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// An ad hoc emergency alert is one MESSAGE for each user, and another to take it back
// (TS 24.379 12.1A). It has no dialog, so only the gateway remembers who is alerted.

const (
	aboutAlert    = "alert"
	aboutAlertEnd = "end of alert"
	// alertPatience is how long the server's alert waits for its outcome. Then it is answered with 202.
	alertPatience = 5 * time.Second
	// alertTries is how often an alert of ours is sent to a server that is overloaded.
	alertTries = 4
)

type alerts struct {
	// raised are the server's alerts that await their outcome, by user.
	raised map[mcid.ID][]*raisedAlert
	// alerting has the users to whom a MESSAGE of ours is under way.
	alerting map[mcid.ID]*alerting
}

type raisedAlert struct {
	request *message.Message
	service mc.Service
	session string
}

type alerting struct {
	request string
	// next sends the MESSAGE that has had to wait, if one has.
	next func()
}

func (t *term) alert(m *message.Message, body *mc.Body) error {
	if id, err := idIn(body, mc.RequestURI, "group"); err == nil && !body.Info.Is(mc.Alert) && t.ours(body.Info.Get(mc.CallingUser)) &&
		!t.ours(body.Info.Get(mc.CallingGroup)) { // One of our users cancels another system's alert.
		t.post(id, func(g *group) { g.changeAlert(m, aboutAlertEnd, body) })
		return nil
	}
	id, user, err := invitee(body)
	if err != nil {
		return err
	}
	t.post(id, func(g *group) {
		if body.Info.Is(mc.Alert) {
			g.queueInvitation(invitation{&localv1.Leg{User: string(user)}, m, body, true})
			return
		}
		g.reply(g.alertSession(), m, aboutAlertEnd, nil, user)
		g.endLeg("", user, true)
	})
	return nil
}

// alertSession returns the ID of the group's alert, or one that names no session.
func (g *group) alertSession() string {
	if row := g.Engine.Read().OfGroup(g.id, true); row != nil {
		return string(row.ID)
	}
	return noSession
}

func (g *group) alertTaken(i invitation, session string, err error) {
	user := mcid.ID(i.leg.GetUser())
	if err != nil {
		g.reply(g.alertSession(), i.request, aboutAlert, verdictOf(err), user)
		return
	}
	if g.raised == nil {
		g.raised = map[mcid.ID][]*raisedAlert{}
	}
	a := &raisedAlert{i.request, i.body.Info.Service, session}
	g.raised[user] = append(g.raised[user], a)
	g.after(alertPatience, func() {
		if slices.Contains(g.raised[user], a) {
			g.answerAlerts(user, message.Refuse(message.Accepted, "the alert is stored, and the user's system has not confirmed it yet"))
		}
	})
}

func (g *group) alertOutcome(o *localv1.LegOutcome) {
	user := mcid.ID(o.GetUser())
	switch outcome := o.GetOutcome(); {
	case len(g.raised[user]) == 0, outcome == adhocv1.Outcome_OUTCOME_UNSPECIFIED:
	case outcome == accepted, outcome == adhocv1.Outcome_OUTCOME_DECLINED: // To dismiss it, the user must have had it.
		g.answerAlerts(user, nil)
	default:
		g.answerAlerts(user, verdictOfLeg(g.raised[user][0].service, o))
	}
}

func (g *group) alertReleased(session string, why *message.Verdict) {
	for user, raised := range g.raised {
		if raised[len(raised)-1].session == session {
			g.answerAlerts(user, why)
		}
	}
}

func (g *group) answerAlerts(user mcid.ID, v *message.Verdict) {
	for _, a := range g.raised[user] {
		g.reply(a.session, a.request, aboutAlert, v, user)
	}
	delete(g.raised, user)
}

// changeAlert takes the wish of one of the server's users to cancel another system's alert, or to change its criteria.
func (g *group) changeAlert(m *message.Message, kind mc.Kind, body *mc.Body) {
	session, user := g.alertSession(), mc.ID(body.Info.Get(mc.CallingUser))
	if session == noSession {
		g.reply(session, m, string(kind), body.Info.Service.Forbid(mc.WarnNoSuchGroup, "the group %s has no alert", g.id), "")
		return
	}
	g.beside(func() func() {
		var err error
		if kind == mc.AlertCriteria {
			_, err = g.Local.ModifyCriteria(g.ctx, &localv1.ModifyCriteriaRequest{SessionId: session, User: user, Criteria: &adhocv1.Criteria{Text: body.Info.Criteria()}})
		} else {
			_, err = g.Local.CancelAlert(g.ctx, &localv1.CancelAlertRequest{SessionId: session, User: user})
		}
		return func() { g.reply(session, m, string(kind), verdictOf(err), "") }
	})
}

// takeAlertRequests alerts the server's users, and takes alerts back. Each user has one MESSAGE under way.
func (g *group) takeAlertRequests(d *localv1.Delivery) {
	if len(d.GetRequests()) == 0 {
		return
	}
	invitation := mc.Invite(d.GetDescription())
	if described, err := g.Local.DescribeSession(g.ctx, &localv1.DescribeSessionRequest{SessionId: d.GetSessionId()}); err == nil {
		if text, _ := criteria.Write(described.GetCriteria()); text != "" { // They only inform.
			invitation.SetCriteria(text)
		}
	}
	if g.alerting == nil {
		g.alerting = map[mcid.ID]*alerting{}
	}
	for _, r := range d.GetRequests() {
		switch under := g.alerting[mcid.ID(r.GetUser())]; {
		case r.GetKind() == adhocv1.RequestKind_REQUEST_KIND_ADMIT: // It is the user who has raised it.
			g.answer(r.GetRequestId(), &localv1.Answer{Outcome: accepted})
		case under == nil:
			g.sendAlert(d.GetSessionId(), invitation, r, 1)
		case under.request != r.GetRequestId():
			under.next = func() { g.sendAlert(d.GetSessionId(), invitation, r, 1) }
		}
	}
}

func (g *group) sendAlert(session string, invitation *mc.Invitation, r *localv1.Request, try int) {
	user, raises := mcid.ID(r.GetUser()), store.Request{Kind: r.GetKind()}.Invites()
	if try == 1 {
		g.alerting[user] = &alerting{request: r.GetRequestId()}
	}
	invitation.Set(mc.Alert, strconv.FormatBool(raises))
	e := &errand{
		// After a restart it is the same transaction, and so alerts nobody twice.
		id: digest(fmt.Sprint(r.GetRequestId(), try)), service: invitation.Service, content: invitation.For(r.GetUser(), ""),
		session: session, user: user, about: aboutAlertEnd,
	}
	if _, e.to = g.identities(e.service); raises {
		e.about = aboutAlert
	}
	g.sendErrand(e, func(v *message.Verdict) {
		next := g.alerting[user].next
		if wait, passing := retryAfter(v); passing && v.Status != message.TemporarilyUnavailable && try < alertTries && next == nil {
			g.after(wait, func() { g.sendAlert(session, invitation, r, try+1) })
			return
		}
		switch {
		case !raises:
			g.answer(r.GetRequestId(), &localv1.Answer{Outcome: done})
		case v.Status.Success():
			g.answer(r.GetRequestId(), &localv1.Answer{Outcome: accepted})
		default:
			g.answer(r.GetRequestId(), answerOf(e.service, v))
		}
		if delete(g.alerting, user); next != nil {
			next()
		}
	})
}
