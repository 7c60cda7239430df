package sip

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// What another system wants of the server becomes a request in the name of the user who
// wants it: a rejoin (TS 24.379 17.3.4.1.1), a re-INVITE (17.3.5.1.1) or a BYE.

func (g *group) takeQuestion(d *localv1.Delivery, q *localv1.Question) {
	if err := g.putQuestion(d, q); err != nil {
		g.answerQuestion(&localv1.AnswerQuestionRequest{QuestionId: q.GetQuestionId(), Refusal: refusal.From(err).Proto()})
	}
}

// putQuestion returns a refusal if the server cannot be asked.
func (g *group) putQuestion(d *localv1.Delivery, q *localv1.Question) error {
	user, described := mcid.ID(q.GetUser()), d.GetDescription()
	l, service := g.leg(g.users[user]), mc.Invite(described).Service
	info := mc.NewInfo(service).SetAdHoc().Set(mc.CallingUser, q.GetUser()).Set(mc.CallingGroup, string(g.id))
	switch {
	case described.GetAlert():
		return refusal.New(refusal.NotSupported, "only the users of its own system can change an alert of a SIP server")
	case q.GetRejoin() != nil:
		return g.askToRejoin(d, q, info)
	case l == nil || l.Session != d.GetSessionId() || l.Call.State != dialog.Established:
		return refusal.New(refusal.NotAllowedToParticipate, "a SIP server takes this only from a user who is in the call")
	case q.GetRelease() != nil:
		g.act(l, func(e *dialog.Env) { l.Call.End(e, nil, dialog.Reason(message.OK, releaseWish)) })
		g.answerQuestion(&localv1.AnswerQuestionRequest{QuestionId: q.GetQuestionId()})
		g.endLeg(l.ID, l.User, false)
		return nil
	}
	offer := cmp.Or(q.GetChangedOffer(), l.Call.SDP)
	parts := []*adhocv1.Body{mc.SDP(offer)}
	if terms := q.GetCriteria(); terms != nil {
		text, err := criteria.Write(terms)
		if err != nil {
			return err
		}
		parts = append(parts, info.SetCriteria(text).Part())
	} else if change := q.GetParticipants(); change != nil {
		parts = append(parts, info.Part(), mc.List(entriesOf(change)))
	}
	if l.Question != "" || !g.reinvite(l, mc.Write(parts...), offer) {
		return refusal.New(refusal.Outdated, "another change to the leg is under way; try again")
	}
	l.Question = q.GetQuestionId()
	return nil
}

func entriesOf(change *localv1.ParticipantsChange) (entries []mc.Entry) {
	add := func(text string, method message.Method) {
		user, _ := mcid.Parse(text) // The gateway has checked it.
		entries = append(entries, mc.Entry{User: string(user), Method: method})
	}
	for _, invitee := range change.GetAdd() {
		add(invitee.GetUser(), message.Invite)
	}
	for _, removal := range change.GetRemove() {
		add(removal.GetUser(), message.Bye)
	}
	return entries
}

func (g *group) reinvite(l *leg, content message.Content, offer string) (sent bool) {
	g.act(l, func(e *dialog.Env) { sent = l.Call.Reinvite(e, dialog.Wish{Content: content, SDP: offer}) })
	return sent
}

func (g *group) askToRejoin(d *localv1.Delivery, q *localv1.Question, info *mc.Info) error {
	offer := cmp.Or(q.GetRejoin().GetSdpOffer(), info.Service.Inactive(""))
	if !d.GetDescription().GetServerDecides() { // The server is not the call's focus, and has no answer to give.
		g.answerQuestion(&localv1.AnswerQuestionRequest{
			QuestionId: q.GetQuestionId(), SdpAnswer: cmp.Or(d.GetDescription().GetSdpOffer(), info.Service.Inactive(offer)),
		})
		return nil
	}
	if q.GetServerNote() == "" {
		return refusal.New(refusal.UnknownSession, "the SIP server has invited nobody yet, so the call has no identity to rejoin")
	}
	user := mcid.ID(q.GetUser())
	if old := g.leg(g.users[user]); old != nil && old.Call.State == dialog.Calling {
		return refusal.New(refusal.Outdated, "%s is rejoining already", user)
	}
	l := &leg{User: user, Session: d.GetSessionId(), Service: info.Service, Question: q.GetQuestionId(), Rejoining: true, Before: g.users[user]}
	g.dial(l, q.GetServerNote(), mc.Write(mc.SDP(offer), info.Part()).With(info.Service.Headers()...), offer)
	return nil
}

// concludeQuestion answers the gateway with what has come of our INVITE. It reports whether that is all that the outcome means.
func (g *group) concludeQuestion(l *leg, o dialog.Outcome) bool {
	a := &localv1.AnswerQuestionRequest{QuestionId: l.Question, LegId: l.ID}
	switch l.Question = ""; o.Event {
	case dialog.Answered:
		a.SdpAnswer = cmp.Or(g.takeAnswer(l, o.Message), l.Service.Inactive(l.Call.SDP))
	case dialog.Failed:
		a.Refusal = refusalOf(o.Message.Verdict(), refusal.NotAuthorized)
	default:
		a.Refusal = refusal.New(refusal.UnknownSession, "the leg has ended meanwhile").Proto()
	}
	if taken := g.answerQuestion(a); l.Rejoining {
		g.concludeRejoin(l, taken && o.Event == dialog.Answered)
	}
	return o.Event == dialog.Answered || o.Event == dialog.Failed
}

// concludeRejoin leaves the user with one leg: the new one if the gateway has taken it, and else the one before, if any.
func (g *group) concludeRejoin(l *leg, admitted bool) {
	old := g.leg(l.Before)
	l.GiveUp, l.Rejoining, l.Before = 0, false, ""
	switch {
	case !admitted:
		if g.end(l, message.Refuse(message.RequestTerminated, "nobody waits for the rejoin any more")); old != nil && old.live() {
			g.users[l.User] = old.key
		}
	case old != nil:
		g.end(old, message.Refuse(message.RequestTerminated, "the user has another leg now"))
	}
}

func (g *group) answerQuestion(a *localv1.AnswerQuestionRequest) (taken bool) {
	g.settle()
	g.save(false)
	_, err := g.Local.AnswerQuestion(g.ctx, a)
	g.check("pass on the server's answer", err)
	return err == nil
}
