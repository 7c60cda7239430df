package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// relayRequests takes the primary's requests for this partner's users
// (7.17.3.2.1 step 6; 7.17.3.2.6 steps 6 and 10; 7.17.3.2.5 step 3). It returns
// an answer for each user who may not take part for now.
func (t Tx) relayRequests(from mcid.System, req *federationv1.RelayRequestsRequest) ([]*federationv1.Answer, error) {
	s, err := t.enter(from, req.GetContext(), goesOn)
	if err != nil {
		return nil, err
	}
	if err := s.checkRows(s.Self, len(req.GetRequests())); err != nil {
		return nil, err
	}
	var refused []*federationv1.Answer
	var over *OverBudget
	var rejects Rejects
	for _, r := range req.GetRequests() {
		user, request, err := parseRequest(r)
		if err != nil {
			// With an answer the primary shows the user as barred, and does not wait.
			if rejects.add(r.GetUser(), err); request.Generation != 0 && request.Invites() {
				refused = append(refused, &federationv1.Answer{User: rejects[len(rejects)-1].GetUser(), Generation: request.Generation, Outcome: barred})
			}
			continue
		}
		p := s.participant(user)
		if p.System != s.Self {
			// Nothing transits to a third system, and one such user spoils nothing for the rest.
			refused = append(refused, &federationv1.Answer{
				User: string(user), Generation: request.Generation, Outcome: barred,
			})
			continue
		}
		// Only a row lets us tell the primary later that a user is no longer withheld.
		needsRow := request.Invites() || watchedByPartner(r.GetWithheld()) && !s.released()
		if lacking := s.lacksRowToRelay(p, request, r); lacking != nil && needsRow {
			over = lacking
			continue
		} else if lacking != nil {
			// It has no row, and so nobody to take out.
			refused = append(refused, &federationv1.Answer{User: string(user), Generation: request.Generation, Outcome: done})
			continue
		}
		if request.Generation >= p.Request.Generation && (!request.Invites() || !s.released()) {
			s.takeRequest(&p, request, r)
			s.PutParticipant(p)
		}
		if p.Answer.Outcome == barred {
			refused = append(refused, answerOf(&p))
		}
	}
	if s.complain(from, rejects); s.row.Doubted != 0 {
		s.edit().Doubted = 0
	}
	return refused, s.takenInPart(over)
}

func (s partner) lacksRowToRelay(p store.Participant, request store.Request, r *federationv1.Request) *OverBudget {
	if request.Generation <= p.Request.Generation || request.Invites() && s.released() {
		return nil // Nothing will be added.
	}
	if request.Invites() {
		p.KeyMaterial, p.Offer = string(r.GetKeyMaterial()), r.GetSdpOffer()
	}
	return s.lacksRow(s.row.Primary, &p, routine)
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
	return user, request, cmp.Or(err, checkOpaque(r))
}

// takeRequest applies a request that is new, or that a resync repeats.
func (s partner) takeRequest(p *store.Participant, request store.Request, r *federationv1.Request) {
	switch {
	case request.Generation > p.Request.Generation:
		s.noteRequest(gatewayOf(s.row.Primary), s.gateway(), request, p.User)
		if p.KeyMaterial, p.Offer = "", ""; request.Invites() {
			p.KeyMaterial, p.Offer = string(r.GetKeyMaterial()), r.GetSdpOffer()
		}
		s.takeNewRequest(p, request, r.GetAccepted())
	case r.GetRound() < p.Round:
		return // The primary has yet to hear what has happened here since.
	case !request.Invites() && p.Live():
		s.noteRequest(gatewayOf(s.row.Primary), s.gateway(), request, p.User)
		s.relay(p, request)
	}
	s.recall(p, r)
	if !s.released() {
		s.screen(p)
	}
}

func (s partner) takeNewRequest(p *store.Participant, request store.Request, wasAccepted bool) {
	if p.Round = 0; !watchedByPartner(p.Withheld) {
		p.Withheld = 0
	}
	if !s.released() {
		s.withhold(p)
	}
	if p.Withheld == 0 && request.Invites() && !p.Live() && !wasAccepted && !s.hasPlace(p.User) {
		p.Withheld = systemFull
	}
	switch {
	case p.Withheld == 0:
		s.relay(p, request)
	case request.Invites():
		engaged := p.Live() || p.Pending.Kind != 0
		p.Request, p.Answer, p.Since, p.Attempt = request, store.Answer{Outcome: barred}, s.Now, 0
		if engaged {
			s.evict(p)
		}
	default:
		request.Reason = adhocv1.Reason_REASON_BARRED // The primary may have heard only that the match has ended.
		s.relay(p, request)
	}
}

// recall takes the primary's word for what we once answered, and our store has lost.
func (s partner) recall(p *store.Participant, r *federationv1.Request) {
	p.Round = r.GetRound()
	if cause := r.GetWithheld(); watchedByPartner(cause) {
		if p.Withheld = cause; cause == removedAtHome {
			p.Mark = markManuallyRemoved
		}
	}
	if !r.GetAccepted() || !p.Live() || p.Answer.Outcome == accepted {
		return
	}
	// The request stays pending until the MC server bears the acceptance out, or it times out.
	if p.Answer.Outcome == silent {
		// It has timed out once. Pending anew, it is delivered and timed again.
		withdrawn := *p
		withdrawn.Pending = store.Request{}
		s.PutParticipant(withdrawn)
	}
	p.Answer = store.Answer{Outcome: accepted, Viewer: s.mayView(p.User)}
}
