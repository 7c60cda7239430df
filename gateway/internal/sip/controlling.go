package sip

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// Here the gateway asks for the server's own users, and we call them through its
// participating function, as a controlling function does (TS 24.379 17.4.2 to 17.4.4).

const (
	accepted = adhocv1.Outcome_OUTCOME_ACCEPTED
	lost     = adhocv1.Outcome_OUTCOME_LOST
	done     = adhocv1.Outcome_OUTCOME_DONE
)

func (g *group) takeRequests(d *localv1.Delivery) {
	if d.GetDescription().GetAlert() {
		g.takeAlertRequests(d)
		return
	}
	var invitation *mc.Invitation
	for _, r := range d.GetRequests() {
		user := mcid.ID(r.GetUser())
		l := g.leg(g.users[user])
		if l != nil && l.Session != d.GetSessionId() {
			l = nil
		}
		switch kind := r.GetKind(); {
		case kind == adhocv1.RequestKind_REQUEST_KIND_LEAVE, kind == adhocv1.RequestKind_REQUEST_KIND_RELEASE:
			// A rejoin that the gateway has not admitted yet is later than this request.
			if l != nil && l.Request != "" && l.Generation <= r.GetGeneration() {
				g.end(l, &message.Verdict{Status: message.TemporarilyUnavailable})
			}
			g.answer(r.GetRequestId(), &localv1.Answer{Outcome: done})
		case r.GetGeneration() <= g.void[user]:
		case l != nil && l.Request == r.GetRequestId() && l.Call.Inviting():
			// The answer is still to come. Otherwise a crash has lost it, with its SDP, and a later case asks anew.
		case l != nil && l.Displaced == r.GetRequestId():
		case l != nil && l.Request == "":
			l.bind(r)
			g.answer(l.Request, &localv1.Answer{Outcome: accepted, SdpAnswer: l.Offer})
			l.Offer, l.GiveUp = "", 0
		case kind == adhocv1.RequestKind_REQUEST_KIND_ADMIT:
			g.admitWithout(l, r)
		default:
			if invitation == nil {
				invitation = mc.Invite(d.GetDescription())
			}
			g.join(l, d, r, invitation)
		}
	}
}

func (l *leg) bind(r *localv1.Request) {
	l.Request, l.Generation, l.Viewer = r.GetRequestId(), r.GetGeneration(), r.GetViewsParticipants()
}

// admitWithout takes an admission for which no INVITE of the server's is waiting.
func (g *group) admitWithout(l *leg, r *localv1.Request) {
	if l != nil && l.Call.State == dialog.Established {
		l.bind(r)
		g.answer(l.Request, &localv1.Answer{Outcome: accepted})
		return
	}
	g.answer(r.GetRequestId(), &localv1.Answer{Outcome: lost, Cause: &adhocv1.Cause{Text: "the SIP server has no leg for the user"}})
}

// join rings a user. One who is in already is not troubled, and only gets the offer.
func (g *group) join(l *leg, d *localv1.Delivery, r *localv1.Request, invitation *mc.Invitation) {
	offer := cmp.Or(r.GetSdpOffer(), d.GetDescription().GetSdpOffer())
	if offer == "" {
		offer = invitation.Service.Inactive("")
		g.trouble("session %s has no SDP offer, so its users are rung without media", d.GetSessionId())
	}
	if l != nil && g.reinvite(l, mc.Write(mc.SDP(offer)), offer) {
		l.bind(r)
		return
	}
	g.replace(mcid.ID(r.GetUser()), "")
	l = &leg{User: mcid.ID(r.GetUser()), Session: d.GetSessionId(), Service: invitation.Service, Controlling: true}
	l.bind(r)
	_, participating := g.identities(l.Service)
	g.dial(l, participating, invitation.For(r.GetUser(), offer), offer)
}

// reportLeg tells the gateway what has become of a user.
func (g *group) reportLeg(l *leg, o dialog.Outcome) {
	switch {
	case l.Request == "" || o.Message != nil && o.Message.Method == message.Cancel:
		g.reportUnjoined(l)
	case o.Event == dialog.Answered:
		answer := g.takeAnswer(l, o.Message)
		l.GiveUp = 0
		g.answer(l.Request, &localv1.Answer{Outcome: accepted, SdpAnswer: answer})
	case o.Event == dialog.Failed && l.live(): // The user is in, but not with this offer.
		g.end(l, message.Refuse(message.NotAcceptableHere, "the new offer was refused"))
		g.answer(l.Request, &localv1.Answer{Outcome: lost, Cause: causeOf(o.Message.Verdict())})
	case o.Event == dialog.Failed:
		g.answer(l.Request, answerOf(l.Service, o.Message.Verdict()))
	case o.Event == dialog.Lost && l.Call.State != dialog.Ending:
		g.answer(l.Request, &localv1.Answer{Outcome: adhocv1.Outcome_OUTCOME_SILENT, Cause: &adhocv1.Cause{Text: o.Fault}})
	case o.Event == dialog.Lost:
		g.answer(l.Request, &localv1.Answer{Outcome: lost, Cause: &adhocv1.Cause{Text: o.Fault}})
	default:
		g.hungUp(l, o.Message)
	}
}

// takeAnswer returns the SDP of a 2xx. A user who has answered is in, even if that cannot be read.
func (g *group) takeAnswer(l *leg, m *message.Message) string {
	body, err := mc.Read(m.Content)
	if body.SDP == "" {
		g.trouble("the server's 200 for %s has no SDP answer that can be read: %v", l.User, cmp.Or(err, errNoSDP))
	}
	l.Theirs = mc.Digest(body.SDP)
	return body.SDP
}

var errNoSDP = errors.New("it has no such part")

// releaseWish is the text with which a participating function asks to end the whole call.
const releaseWish = "User requested release"

// hungUp takes a BYE. Its Reason may say that the user did not choose to leave, or wants more than that.
func (g *group) hungUp(l *leg, bye *message.Message) {
	for _, reason := range bye.Headers.List("Reason") {
		text, _ := message.Param(reason, "text")
		number, _ := message.Param(reason, "cause")
		switch cause, _ := strconv.ParseInt(number, 10, 32); {
		case strings.EqualFold(text, releaseWish):
			g.beside(func() func() {
				_, err := g.Local.ReleaseSession(g.ctx, &localv1.ReleaseSessionRequest{SessionId: l.Session, User: string(l.User)})
				return func() {
					if g.leaves = append(g.leaves, l); err != nil && !refusal.Is(err, refusal.UnknownSession) {
						g.complain("a user has left, but may not release the session", "user", l.User, "session", l.Session, "error", err)
					}
				}
			})
			return
		case strings.EqualFold(message.Lead(reason), "SIP") && cause >= 400 && cause < 600 && cause != int64(message.BusyHere):
			g.answer(l.Request, &localv1.Answer{Outcome: lost, Cause: &adhocv1.Cause{Status: int32(cause), Text: strings.ToValidUTF8(text, "?")}})
			return
		}
	}
	g.leaves = append(g.leaves, l)
}

// rejoin takes the INVITE of a user who wants back in (TS 24.379 17.4.4.1.1).
func (g *group) rejoin(k key, user mcid.ID, d *adhocv1.Description, m *message.Message, body *mc.Body) {
	l := &leg{User: user, Session: d.GetSessionId(), Controlling: true}
	if old := g.legIf(g.users[user] != k, g.users[user]); old != nil {
		l.Displaced = old.Request // The client has given that leg up.
	}
	if g.replace(user, k); !g.ring(k, l, m, body) {
		return
	}
	g.settle()
	g.beside(func() func() {
		response, err := g.Local.RejoinSession(g.ctx, &localv1.RejoinSessionRequest{GroupId: string(g.id), User: string(user), SdpOffer: body.SDP})
		return func() {
			if l := g.leg(k); l != nil && l.Call.State == dialog.Ringing {
				g.rejoined(l, m, cmp.Or(response.GetSdpAnswer(), l.Service.Inactive(body.SDP)), err)
			}
		}
	})
}

func (g *group) rejoined(l *leg, m *message.Message, answer string, err error) {
	if err == nil {
		if l.GiveUp = 0; l.Request == "" {
			l.GiveUp = now().Add(dialog.Timeout) // The admission is about to come.
		}
		g.act(l, func(e *dialog.Env) {
			l.Call.Accept(e, answer, message.Header{Name: "Supported", Value: "timer, tdialog"})
		})
		return
	}
	v := verdictOfOffer(err)
	if refusal.Is(err, refusal.UnknownSession) {
		v.Status = message.NotFound
	}
	g.end(l, v)
	g.refused(m, v)
	g.reportUnjoined(l)
}

// reportUnjoined says that a user whom the gateway may count as in has no leg, because a rejoin has failed.
func (g *group) reportUnjoined(l *leg) {
	if request := cmp.Or(l.Request, l.Displaced); request != "" {
		g.answer(request, &localv1.Answer{Outcome: lost, Cause: &adhocv1.Cause{Text: "the user's rejoin did not complete"}})
	}
}
