package sip

import (
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// A re-INVITE or an UPDATE of the server's may refresh the session, change the offer,
// and at a participating function change who is in the call (TS 24.379 17.4.5).

func (g *group) reinvited(l *leg, m *message.Message) {
	body, err := mc.Read(m.Content)
	if err == nil && len(body.List) > 0 && !l.Controlling {
		err = l.Service.Forbid(mc.WarnMayNotModify, "the server decides this call itself, and invites each user by an INVITE")
	}
	offer, answer := "", ""
	if body.SDP != "" && mc.Digest(body.SDP) != l.Theirs {
		offer = body.SDP
	}
	if body.SDP != "" || m.Method == message.Invite {
		answer = l.Call.SDP
	}
	modifies := l.Controlling && (len(body.List) > 0 || body.Info.Criteria() != "")
	if err != nil || offer == "" && !modifies {
		g.answerReinvite(l, m, answer, verdictOf(err))
		return
	}
	g.settle()
	k, session, user := l.key, l.Session, string(l.User)
	g.beside(func() func() {
		var v *message.Verdict
		var changed *localv1.ChangeOfferResponse
		if modifies {
			v = g.modify(session, user, body)
		}
		if offer != "" && (v == nil || v.Status.Success()) {
			if changed, err = g.Local.ChangeOffer(g.ctx, &localv1.ChangeOfferRequest{SessionId: session, User: user, SdpOffer: offer}); err != nil {
				v = verdictOfOffer(err)
			}
		}
		return func() {
			if l := g.leg(k); l != nil && l.Call.In != nil && l.Call.In.CSeq == m.CSeq {
				if changed != nil {
					l.Theirs, answer = mc.Digest(offer), changed.GetSdpAnswer()
				}
				g.answerReinvite(l, m, answer, v)
			}
		}
	})
}

// answerReinvite accepts, unless the verdict is a refusal.
func (g *group) answerReinvite(l *leg, m *message.Message, sdp string, v *message.Verdict) {
	g.act(l, func(e *dialog.Env) {
		switch {
		case v == nil:
			l.Call.Accept(e, sdp)
		case v.Status.Success():
			l.Call.Accept(e, sdp, v.Content(g.home).Headers...)
		default:
			l.Call.Refuse(e, v)
			g.refused(m, v)
		}
	})
}

// modify carries out a user's change. It returns nil if all of that was done, and a 200 with a cause if a part was.
func (t *term) modify(session, user string, body *mc.Body) *message.Verdict {
	req := &localv1.ModifyParticipantsRequest{SessionId: session, User: user}
	for _, entry := range body.List {
		switch entry.Method {
		case "", message.Invite:
			req.Add = append(req.Add, &adhocv1.Invitee{User: entry.User})
		case message.Bye:
			req.Remove = append(req.Remove, &adhocv1.Removal{User: entry.User})
		default:
			return message.Refuse(message.BadRequest, "an entry's method is INVITE or BYE, and not %.20q", entry.Method)
		}
	}
	if text, err := t.newCriteria(session, body); err != nil {
		return verdictOf(err)
	} else if text != "" {
		if _, err := t.Local.ModifyCriteria(t.ctx, &localv1.ModifyCriteriaRequest{SessionId: session, User: user, Criteria: &adhocv1.Criteria{Text: text}}); err != nil {
			return verdictOf(err)
		}
	}
	if len(body.List) == 0 {
		return nil
	}
	response, err := t.Local.ModifyParticipants(t.ctx, req)
	if refused := response.GetRefused(); len(refused) > 0 {
		v := verdictOf(adhoc.ServerRefusal(refused[0].GetRefusal()))
		if response.GetResult() != adhocv1.ModifyResult_MODIFY_RESULT_FAILURE {
			return message.Refuse(message.OK, "%d of the users were refused; the first: %s", len(refused), v.Cause)
		}
		return v
	}
	return verdictOf(err)
}

// newCriteria returns the criteria in a re-INVITE, if they are new. Beside a list, a client
// repeats the info body as it was at the set-up, whatever the criteria have become since.
func (t *term) newCriteria(session string, body *mc.Body) (string, error) {
	text := body.Info.Criteria()
	if text == "" {
		return "", nil
	}
	described, err := t.Local.DescribeSession(t.ctx, &localv1.DescribeSessionRequest{SessionId: session})
	if err != nil {
		return "", err
	}
	same := func(other string) bool { return strings.TrimSpace(other) == strings.TrimSpace(text) }
	if same(described.GetCriteria().GetText()) || len(body.List) > 0 && same(mc.Invite(described.GetDescription()).Criteria()) {
		return "", nil
	}
	return text, nil
}
