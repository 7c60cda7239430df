package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// ServerAnswers takes the MC server's answers (7.17.3.1.1 step 6), and returns
// those that it refused, by their index.
func (t Tx) ServerAnswers(answers []*localv1.Answer) (refused []*adhocv1.RefusedRecord) {
	var s *session
	for i, a := range answers {
		id, err := parseRequestID(a.GetRequestId())
		if err == nil && (s == nil || s.id != id.session) {
			if s != nil {
				s.finish()
			}
			s, err = t.find(string(id.session))
		}
		if err == nil {
			err = s.serverAnswer(id, a)
		}
		if err != nil {
			refused = append(refused, RefusedRecord(i, err))
		}
	}
	if s != nil {
		s.finish()
	}
	return refused
}

func (s *session) serverAnswer(id requestID, a *localv1.Answer) error {
	if id.user == "" {
		if s.row.Setup >= store.SetupEstablished && !s.row.Responded {
			s.edit().Responded = true
		}
		return nil
	}
	if s.gone(id.user) {
		return s.lateAnswer(id, a)
	}
	stored := s.Participant(s.id, id.user)
	if stored == nil || stored.System != s.Self || id.generation > stored.Request.Generation {
		return refusal.New(refusal.Outdated,
			"this gateway does not know the request %.300q; if the user is in, attach again and say so", a.GetRequestId())
	}
	p, request := *stored, store.Request{Generation: id.generation, Kind: id.kind}
	answer, err := s.checkAnswer(p.User, request, a)
	if err != nil {
		return err
	}
	superseded := id.generation == p.Request.Generation && id.attempt < p.Attempt
	if p.Pending.Generation == request.Generation && p.Pending.Kind == request.Kind && !superseded {
		p.Pending = store.Request{}
	}
	if request.Invites() == p.Request.Invites() && !superseded {
		if request.Generation == p.Request.Generation {
			paceLosses(&p, &answer)
		}
		s.takeOwnAnswer(&p, request.Generation, answer, s.server())
	}
	if answer.Outcome == accepted && p.Answer.Outcome != left {
		s.evictIfOut(&p)
	}
	s.role.put(p)
	return nil
}

// lateAnswer takes an answer for a user whose row is gone. Only an acceptance
// matters: the server has that user in a session that is over.
func (s *session) lateAnswer(id requestID, a *localv1.Answer) error {
	user, err := s.OwnUser("the user of request_id", string(id.user))
	if err == nil && a.GetOutcome() == accepted {
		p := s.participant(user)
		p.Request, p.Answer = store.Request{Generation: id.generation, Kind: kindRelease}, store.Answer{Outcome: done}
		s.evict(&p)
		s.PutParticipant(p)
	}
	return err
}

// paceLosses keeps a radio that is out of coverage from being rung without pause:
// from the second loss in a row without an acceptance, the user counts as silent.
func paceLosses(p *store.Participant, answer *store.Answer) {
	switch {
	case answer.Outcome == accepted:
		p.Unreachable = false
	case answer.Outcome != lost || p.Joined() || !p.Live():
	case p.Unreachable:
		answer.Outcome = silent
	default:
		p.Unreachable = true
	}
}

func (s *session) checkAnswer(user mcid.ID, request store.Request, a *localv1.Answer) (store.Answer, error) {
	switch outcome := a.GetOutcome(); {
	case !request.Invites() && outcome == done:
		return store.Answer{Outcome: outcome}, nil
	case request.Kind == kindAdmit && outcome == silent: // The user counts as in already.
		return store.Answer{Outcome: lost, Cause: store.Wrap(brief(a.GetCause()))}, nil
	case request.Invites() && (outcome == declined || outcome == barred || outcome == lost || outcome == silent):
		return store.Answer{Outcome: outcome, Cause: store.Wrap(brief(a.GetCause()))}, nil
	case !request.Invites():
		return store.Answer{}, invalid("a %s request is answered with OUTCOME_DONE", Word(request.Kind))
	case outcome != accepted:
		return store.Answer{}, invalid(
			"a %s request is answered with OUTCOME_ACCEPTED, OUTCOME_DECLINED, OUTCOME_BARRED, OUTCOME_SILENT or OUTCOME_LOST", Word(request.Kind))
	}
	alias, err := s.activeAlias(user, a.GetFunctionalAlias())
	answer := store.Answer{Outcome: accepted, Alias: alias, SDP: a.GetSdpAnswer(), Viewer: s.mayView(user)}
	return answer, cmp.Or(err, checkSize("sdp_answer", len(answer.SDP), maxOpaque, "bytes"))
}

// evictIfOut is for a user whom the MC server has in. If the user should not be
// and nothing is on its way to say so, the server is asked to take the user out.
func (s *session) evictIfOut(p *store.Participant) {
	if !p.Live() && p.Pending.Kind == 0 {
		s.evict(p)
	}
}

// evict asks the MC server to take a user out, under the generation that the user has.
func (s *session) evict(p *store.Participant) {
	request := store.Request{Generation: p.Request.Generation, Kind: kindLeave, Reason: LastReason(p)}
	if s.released() {
		request.Kind = kindRelease
	}
	s.tellServer(p, request)
}

// Invitation is a join or admit request that has been delivered to the MC server.
type Invitation struct {
	User       mcid.ID
	Generation uint64
}

// TimedOut records that invitations went unanswered for the invite timeout.
func (t Tx) TimedOut(id mcid.Session, invitations []Invitation) {
	row := t.Session(id)
	if row == nil {
		return
	}
	s := t.open(row)
	for _, i := range invitations {
		if !s.Reader().Ringing(id, i) {
			continue
		}
		p, outcome := s.participant(i.User), silent
		if p.Joined() { // On the primary's word alone, which the server has not borne out.
			p.Pending, outcome = store.Request{}, lost
		}
		s.takeOwnAnswer(&p, i.Generation, store.Answer{Outcome: outcome}, s.gateway())
		s.role.put(p)
	}
	s.finish()
}

// Ringing reports whether an invitation is still unanswered.
func (r Reader) Ringing(id mcid.Session, i Invitation) bool {
	p := r.Participant(id, i.User)
	return p != nil && p.Pending.Invites() && p.Pending.Generation == i.Generation
}
