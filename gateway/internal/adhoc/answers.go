package adhoc

import (
	"cmp"
	"errors"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// report is an answer, with the request and the round to which it belongs.
type report struct {
	store.Answer
	generation uint64
	round      uint32
	withheld   adhocv1.Obstacle
}

// takeOwnAnswer takes what this system knows to have become of one of its user's requests.
func (s *session) takeOwnAnswer(p *store.Participant, generation uint64, answer store.Answer, from store.Party) {
	r := report{Answer: answer, generation: generation, withheld: p.Withheld}
	if generation == p.Request.Generation {
		r.round = p.Round
	}
	if answer.Outcome == barred {
		r.withheld = barredByServer
	}
	s.role.takeAnswer(p, r, from)
}

// record stores what became of a request, and reports whether that was news. The
// highest generation wins, and within it the highest round. Within a round the
// table of transitions decides, so repeats and order do not matter.
func (s *session) record(p *store.Participant, r report, from store.Party) (news bool) {
	switch _, applies := next(p, triggerOf(p.Request, r.Outcome)); {
	case r.generation > p.Request.Generation:
		// A request that we have forgotten: our store was restored or wiped.
		p.Request, p.Pending, p.Attempt = store.Request{Generation: r.generation, Kind: kindJoin}, store.Request{}, 0
	case r.generation < p.Request.Generation, r.round < p.Round:
		return false
	case r.round > p.Round:
		if p.Request.Invites() {
			p.Request.Kind = kindJoin // Whoever was admitted has to be rung to come back.
		}
	case r.Outcome == p.Answer.Outcome:
		p.Answer.Alias, p.Answer.SDP = cmp.Or(r.Alias, p.Answer.Alias), cmp.Or(r.SDP, p.Answer.SDP)
		p.Answer.Viewer = r.Viewer
		return false
	case !applies, r.Outcome == unanswered:
		return false
	}
	p.Answer, p.Round, p.Withheld, p.Since, p.Due = r.Answer, r.round, r.withheld, s.Now, 0
	s.noteAnswer(from, s.gateway(), p)
	return true
}

func triggerOf(request store.Request, outcome adhocv1.Outcome) trigger {
	switch {
	case !request.Invites():
		return isGone
	case outcome == accepted:
		return accepts
	case outcome == silent:
		return timesOut
	}
	return dropsOut
}

func (s partner) takeAnswer(p *store.Participant, r report, from store.Party) { s.record(p, r, from) }

func (s primary) takeAnswer(p *store.Participant, r report, from store.Party) {
	before := *p
	if !s.record(p, r, from) {
		return
	}
	if p.Listed = p.Joined(); p.Live() {
		p.Queued = 0
	}
	if p.Withheld == systemFull {
		p.Withheld = 0
		s.noteCap(p)
	}
	if s.released() || !p.Request.Invites() {
		return
	}
	// A new round may repeat the user's choice, which may have lapsed since.
	if choice := choiceOf(r.Outcome); r.generation != before.Request.Generation || choice != 0 && r.Outcome != before.Answer.Outcome {
		p.OptOut = choice
	}
	switch belongs := s.rule(p).Belongs; {
	case s.decided():
		s.answerLeg(p, &before)
	case belongs && p.Live() && !s.fitsSession(&before):
		s.move(p, displaced)
	case belongs && r.Outcome == lost && before.Live():
		s.move(p, called) // A fault does not cost a user the place.
	case r.Outcome == silent:
		p.Due = s.Now.Add(s.Policy.ReinviteInterval)
	case r.Outcome == accepted:
		s.noteAcceptance(p.User)
	}
}

// relayAnswers takes a partner's answers at the primary (7.17.3.2.1 step 7).
func (t Tx) relayAnswers(from mcid.System, req *federationv1.RelayAnswersRequest) error {
	s, err := t.findShared(from, req.GetSessionId())
	if err != nil {
		return err
	}
	err = s.partnerAnswers(from, req.GetAnswers())
	over, inPart := errors.AsType[*OverBudget](err)
	if err != nil && !inPart {
		return err
	}
	return s.takenInPart(over)
}

// partnerAnswers takes all answers that fit the budget, even if it returns that some do not.
func (s primary) partnerAnswers(from mcid.System, answers []*federationv1.Answer) error {
	var over *OverBudget
	var rejects Rejects
	usable := false
	for _, a := range answers {
		user, r, err := s.parseAnswer(from, a)
		if err != nil {
			if rejects.add(a.GetUser(), err); user == "" {
				continue
			}
		}
		if s.gone(user) {
			usable = true
			continue // The partner has been told of the release, or will be.
		}
		p := s.participant(user)
		if r.generation > max(p.Request.Generation, uint64(s.Meta().Stamp)) {
			rejects.add(a.GetUser(), invalid("the answer of %s is to a request that was never made", user))
			continue
		}
		if usable = true; p.Request.Kind == 0 {
			if err := s.checkRows(from, 1); err != nil {
				return err
			}
		}
		grown := p
		grown.Answer.Alias, grown.Answer.SDP = cmp.Or(r.Alias, p.Answer.Alias), cmp.Or(r.SDP, p.Answer.SDP)
		if lacking := s.lacksRow(from, &grown, upkeep); lacking != nil {
			over = lacking
			continue
		}
		s.takeAnswer(&p, r, gatewayOf(from))
		s.put(p)
	}
	if s.complain(from, rejects); len(rejects) > 0 && !usable {
		return rejects.first()
	}
	return over.orNil()
}

// parseAnswer checks an answer. If only its alias or its SDP is bad, the answer
// comes without that, beside the error. Otherwise an error leaves it blank.
func (t *Terms) parseAnswer(from mcid.System, a *federationv1.Answer) (mcid.ID, report, error) {
	r := report{generation: a.GetGeneration(), round: a.GetRound()}
	user, err := t.userOf(from, "user", a.GetUser())
	if err == nil && (r.generation == 0 || a.GetOutcome() == unanswered && r.round == 0 || !known(a.GetOutcome())) {
		err = invalid("the answer of %s needs a generation and a known outcome", user)
	}
	if err != nil {
		return "", report{}, err
	}
	alias := a.GetFunctionalAlias()
	err = optionalID("functional_alias", &alias)
	r.Answer = store.Answer{
		Outcome: a.GetOutcome(), Alias: mcid.ID(alias), SDP: a.GetSdpAnswer(), Viewer: a.GetViewsParticipants(),
		Cause: store.Wrap(brief(a.GetCause())),
	}
	switch cause := a.GetWithheld(); {
	case watchedByPartner(cause), cause == barredByServer, cause == systemFull && r.Outcome == barred:
		r.withheld = cause
	case r.Outcome == barred:
		r.withheld = barredUnexplained
	}
	if tooLong := checkSize("sdp_answer", len(r.SDP), maxOpaque, "bytes"); tooLong != nil {
		r.SDP, err = "", tooLong
	}
	return user, r, err
}

func answerOf(p *store.Participant) *federationv1.Answer {
	return &federationv1.Answer{
		User:              string(p.User),
		Generation:        p.Request.Generation,
		Round:             p.Round,
		Outcome:           p.Answer.Outcome,
		Withheld:          p.Withheld,
		FunctionalAlias:   string(p.Answer.Alias),
		SdpAnswer:         p.Answer.SDP,
		ViewsParticipants: p.Answer.Viewer,
		Cause:             p.Answer.Cause.Message,
	}
}

// brief returns as much of a cause as is worth storing.
func brief(c *adhocv1.Cause) *adhocv1.Cause {
	if c == nil {
		return nil
	}
	text := strings.ToValidUTF8(c.GetText()[:min(len(c.GetText()), maxCause)], "")
	return &adhocv1.Cause{Text: strings.Clone(text), Status: c.GetStatus(), Warning: c.GetWarning()}
}
