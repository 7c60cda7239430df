package adhoc

import (
	"cmp"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// relayAnswers takes a partner's answers at the primary (7.17.3.2.1 step 7).
func (t Tx) relayAnswers(from mcid.System, req *federationv1.RelayAnswersRequest) error {
	s, err := t.findShared(from, req.GetSessionId())
	if err != nil {
		return err
	}
	if err := s.partnerAnswers(from, req.GetAnswers()); err != nil {
		return err
	}
	s.finish()
	return nil
}

func (s *session) partnerAnswers(from mcid.System, answers []*federationv1.Answer) error {
	for _, a := range answers {
		user, answer, err := s.parseAnswer(from, a)
		if err != nil {
			return err
		}
		p := s.participant(user)
		if a.GetGeneration() > max(p.Request.Generation, uint64(s.Meta().Stamp)) {
			return invalid("the answer of %s is to a request that was never made", user)
		}
		if p.Request.Kind == 0 {
			if err := s.checkRows(from, 1); err != nil {
				return err
			}
		}
		s.takeAnswer(&p, a.GetGeneration(), answer, gatewayOf(from))
		s.settle(p)
	}
	return nil
}

func (t *Terms) parseAnswer(from mcid.System, a *federationv1.Answer) (mcid.ID, store.Answer, error) {
	user, err := t.userOf(from, "user", a.GetUser())
	if err == nil && (a.GetGeneration() == 0 || a.GetOutcome() == unanswered || !known(a.GetOutcome())) {
		err = invalid("the answer of %s needs a generation and a known outcome", user)
	}
	alias := a.GetFunctionalAlias()
	err = cmp.Or(err, optionalID("functional_alias", &alias))
	answer := store.Answer{
		Outcome: a.GetOutcome(), Alias: mcid.ID(alias), SDP: a.GetSdpAnswer(), Viewer: a.GetViewsParticipants(),
	}
	return user, answer, cmp.Or(err, checkSize("sdp_answer", len(answer.SDP), maxOpaque, "bytes"))
}

// takeAnswer records what became of a request. The highest generation wins, and
// within it the highest outcome, so repeats and order do not matter.
func (s *session) takeAnswer(p *store.Participant, generation uint64, answer store.Answer, from store.Party) {
	hadPlace := !s.primary() || p.Live()
	switch {
	case generation > p.Request.Generation:
		// A request that we have forgotten: our store was restored or wiped.
		p.Request, p.Pending = store.Request{Generation: generation, Kind: kindJoin}, store.Request{}
	case generation < p.Request.Generation, answer.Outcome < p.Answer.Outcome:
		return
	case answer.Outcome == p.Answer.Outcome:
		p.Answer.Alias, p.Answer.SDP = cmp.Or(answer.Alias, p.Answer.Alias), cmp.Or(answer.SDP, p.Answer.SDP)
		p.Answer.Viewer = answer.Viewer
		return
	}
	p.Answer, p.Since, p.Due = answer, s.Now, 0
	s.noteAnswer(from, s.gateway(), p)
	if !s.primary() || s.released() || !p.Request.Invites() {
		return
	}
	recordOutcome(p)
	switch {
	case p.Live() && !hadPlace && p.User != s.initiator() && s.full():
		s.ask(p, kindLeave)
	case answer.Outcome == silent:
		p.Due = s.Now.Add(s.Policy.ReinviteInterval)
	case answer.Outcome == lost && hadPlace && Rule(s.row, p).Belongs:
		s.ask(p, kindJoin) // A fault does not cost a user the place.
	}
}

func answerOf(p *store.Participant) *federationv1.Answer {
	return &federationv1.Answer{
		User:              string(p.User),
		Generation:        p.Request.Generation,
		Outcome:           p.Answer.Outcome,
		FunctionalAlias:   string(p.Answer.Alias),
		SdpAnswer:         p.Answer.SDP,
		ViewsParticipants: p.Answer.Viewer,
	}
}
