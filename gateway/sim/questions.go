package sim

import (
	"cmp"
	"crypto/rand"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
)

// reply answers a question. The server agrees to everything, but for the return of a user whom it has removed.
func (s *Server) reply(d *localv1.Delivery, q *localv1.Question) {
	answer := &localv1.AnswerQuestionRequest{QuestionId: q.GetQuestionId()}
	if q.GetChangedOffer() != "" || q.GetRejoin() != nil {
		answer.SdpAnswer = d.GetDescription().GetSdpOffer()
		if user := s.users[q.GetUser()]; user != nil {
			answer.SdpAnswer = cmp.Or(user.SDPAnswer, answer.GetSdpAnswer())
		}
	}
	c := s.callOf(d.GetSessionId())
	if c != nil && q.GetRejoin() != nil {
		if wanted, byHand := c.byHand[q.GetUser()]; byHand && !wanted {
			answer.Refusal = refusal.New(refusal.NotAllowedToParticipate, "%s was removed", q.GetUser()).Proto()
		} else {
			answer.LegId = rand.Text()
			c.legs[q.GetUser()] = &leg{Leg: &localv1.Leg{LegId: answer.GetLegId(), User: q.GetUser()}, made: true}
		}
	}
	s.order(func(a *attachment) error {
		_, err := a.client.AnswerQuestion(a.ctx, answer)
		if refusal.Is(err, refusal.Outdated) && answer.GetLegId() != "" { // The user has stopped waiting.
			s.mu.Lock()
			defer s.mu.Unlock()
			c.takeOutcomes([]*localv1.LegOutcome{{LegId: answer.GetLegId(), User: q.GetUser(), Outcome: adhocv1.Outcome_OUTCOME_LOST}})
		}
		return err
	})
	switch {
	case c == nil:
	case q.GetCriteria() != nil:
		s.find(c, q.GetCriteria())
	case q.GetParticipants() != nil:
		s.modify(c, q.GetParticipants().GetAdd(), q.GetParticipants().GetRemove())
	case q.GetRelease() != nil:
		s.release(c)
	}
}
