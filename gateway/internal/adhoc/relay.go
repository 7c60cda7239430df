package adhoc

import (
	"cmp"
	"maps"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// relayRequests takes the primary's requests for this partner's users
// (7.17.3.2.1 step 6; 7.17.3.2.6 steps 6 and 10; 7.17.3.2.5 step 3). It returns
// an answer for each user who may not take part.
func (t Tx) relayRequests(from mcid.System, req *federationv1.RelayRequestsRequest) ([]*federationv1.Answer, error) {
	s, err := t.enter(from, req.GetContext())
	if err != nil {
		return nil, err
	}
	if err := s.checkRows(s.Self, len(req.GetRequests())); err != nil {
		return nil, err
	}
	var refused []*federationv1.Answer
	for _, r := range req.GetRequests() {
		user, request, err := parseRequest(r)
		if err != nil {
			return nil, err
		}
		p := s.participant(user)
		if p.System != s.Self {
			// Nothing transits to a third system, and one such user spoils nothing for the rest.
			refused = append(refused, &federationv1.Answer{
				User: string(user), Generation: request.Generation, Outcome: barred,
			})
			continue
		}
		if s.takeRequest(&p, request, r) {
			s.PutParticipant(p)
		}
		if p.Answer.Outcome == barred {
			refused = append(refused, answerOf(&p))
		}
	}
	s.finish()
	return refused, nil
}

func parseRequest(r *federationv1.Request) (mcid.ID, store.Request, error) {
	request := store.Request{Generation: r.GetGeneration(), Kind: r.GetKind()}
	if known(r.GetReason()) {
		request.Reason = r.GetReason()
	}
	user, err := ParseID("user", r.GetUser())
	if err == nil && (request.Generation == 0 || request.Kind == 0 || !known(request.Kind)) {
		err = invalid("the request for %s needs a generation and a known kind", user)
	}
	return user, request, cmp.Or(err, checkSize("key_material", len(r.GetKeyMaterial()), maxOpaque, "bytes"))
}

// takeRequest applies one request to p, and reports whether it was news.
func (s *session) takeRequest(p *store.Participant, request store.Request, r *federationv1.Request) bool {
	if request == p.Request && r.GetAccepted() && p.Live() && !p.Joined() {
		s.recallAcceptance(p)
		return true
	}
	closes := request.Generation == p.Request.Generation && !request.Invites() && p.Live()
	if request.Generation <= p.Request.Generation && !closes || request.Invites() && s.released() {
		return false
	}
	s.noteRequest(gatewayOf(s.row.Primary), s.gateway(), request, p.User)
	if request.Invites() && !p.Live() && !s.mayParticipate(p.User) {
		p.Request, p.Answer, p.Since = request, store.Answer{Outcome: barred}, s.Now
		return true
	}
	s.relay(p, request)
	p.KeyMaterial = string(r.GetKeyMaterial())
	if r.GetAccepted() && request.Invites() {
		s.recallAcceptance(p)
	}
	return true
}

// recallAcceptance takes the primary's word for an acceptance that our store has
// lost. The request stays pending until the MC server bears that out, or it times out.
func (s *session) recallAcceptance(p *store.Participant) {
	if p.Answer.Outcome == silent {
		// It has timed out once. Pending anew, it is delivered and timed again.
		withdrawn := *p
		withdrawn.Pending = store.Request{}
		s.PutParticipant(withdrawn)
	}
	p.Answer = store.Answer{Outcome: accepted, Viewer: s.mayView(p.User)}
}

// mayParticipate reports whether rights and agreement let one more of this
// partner's users into the session. A store that has yet to get its profiles
// knows nobody's rights, and leaves that to the MC server.
func (s *session) mayParticipate(user mcid.ID) bool {
	own := s.Summary(s.id).Of(s.Self)
	return (!s.Meta().Primed || s.Users.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE)) &&
		s.acceptsSessions(s.row.Primary, s.service()) == nil &&
		own.Joined+own.Asked < s.Partner(s.row.Primary).Agreement.MaxParticipants
}

// takeParticipants stores, at a partner, who is in the session in every system,
// for its users who may see that (7.17.3.2.6 step 15).
func (t Tx) takeParticipants(from mcid.System, req *federationv1.NotifyParticipantsRequest) error {
	s, err := t.enter(from, req.GetContext())
	if err != nil {
		return err
	}
	changes, uplink := req.GetChanges(), *s.Uplink(s.id)
	if req.GetRevision() >= uplink.Listed {
		if err := s.list(changes); err != nil {
			return err
		}
		uplink.Listed = req.GetRevision()
		s.PutUplink(uplink)
	}
	// A partner that determines has its criteria from the request to do so.
	if terms := changes.GetResultingCriteria(); terms != nil && s.Determination(s.id) == nil &&
		changes.GetCriteriaVersion() > s.reader().CriteriaVersion(s.id) {
		s.PutCriteria(store.Criteria{Session: s.id, Version: changes.GetCriteriaVersion(), Terms: store.Wrap(terms)})
	}
	s.finish()
	return nil
}

func (s *session) list(changes *adhocv1.ParticipantChanges) error {
	if err := s.checkRows("", len(changes.GetJoined())); err != nil {
		return err
	}
	unlisted := map[mcid.ID]bool{}
	if changes.GetReplace() {
		for p := range s.Participants(s.id, "") {
			unlisted[p.User] = p.Listed
		}
	}
	for _, text := range changes.GetLeft() {
		user, err := ParseID("left", text)
		if err != nil {
			return err
		}
		unlisted[user] = true
	}
	for _, m := range changes.GetJoined() {
		alias := m.GetFunctionalAlias()
		user, err := ParseID("joined", m.GetUser())
		if err = cmp.Or(err, optionalID("functional_alias", &alias)); err != nil {
			return err
		}
		delete(unlisted, user)
		p := s.participant(user)
		if p.Listed = true; p.System != s.Self {
			p.Answer.Alias = mcid.ID(alias)
		}
		s.PutParticipant(p)
	}
	for _, user := range slices.Sorted(maps.Keys(unlisted)) {
		if p := s.participant(user); p.Listed {
			p.Listed = false
			s.PutParticipant(p)
		}
	}
	return nil
}
