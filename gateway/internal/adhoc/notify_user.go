package adhoc

import (
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// notifyUser takes a partner's add or remove user notification at the primary
// (7.17.3.2.4; 7.17.3.2.7 steps 5a and 5e).
func (t Tx) notifyUser(from mcid.System, n *federationv1.Notification, match bool) (*federationv1.Receipt, error) {
	s, err := t.findShared(from, n.GetSessionId())
	if err != nil {
		return nil, err
	}
	users, err := s.UsersOf(from, "users", n.GetUsers())
	if err != nil {
		return nil, err
	}
	leg := s.leg(from)
	receipt := &federationv1.Receipt{Sequence: leg.Sequence}
	switch version, sequence := n.GetCriteriaVersion(), n.GetSequence(); {
	case version == 0 || sequence == 0:
		return nil, invalid("criteria_version and sequence are counted from 1")
	case s.released(), !leg.Determines, version < leg.Version:
		receipt.Disposition = federationv1.Disposition_DISPOSITION_OUTDATED
		return receipt, nil
	case !leg.Fetched && leg.Sync > 1:
		return nil, refusal.New(refusal.OutOfSequence, "session %s is being resynced; answer GetUserList first", s.id)
	case version == leg.Version && sequence <= leg.Sequence:
		receipt.Disposition = federationv1.Disposition_DISPOSITION_REPEATED
		return receipt, nil
	case version > leg.Version || sequence > leg.Sequence+1:
		return nil, s.gap(leg, n)
	}
	if err := s.checkRows(from, leg.Held+len(users)); err != nil && (match || leg.Held > 0) {
		return nil, err
	}

	event := eventRemoveUser
	if match {
		event = eventAddUser
	}
	if len(users) > 0 {
		s.answersChange = pending(&leg) && leg.Version > 1
		s.note(s.verdictEvent(event), gatewayOf(from), s.gateway(), "", users...)
	}
	leg.Sequence = n.GetSequence()
	s.takePiece(leg, store.Piece{Session: s.id, System: from, Replace: n.GetReplace(), Match: match, Users: users}, n)
	s.finish()
	return &federationv1.Receipt{Disposition: federationv1.Disposition_DISPOSITION_APPLIED, Sequence: leg.Sequence}, nil
}

// gap refuses a notification that is ahead of the one expected, and resyncs,
// unless it has merely overtaken the reply to GetUserList.
func (s *session) gap(leg store.Leg, n *federationv1.Notification) error {
	if leg.Fetched {
		s.resync(leg, "a notification is missing")
		s.finish()
		s.Keep()
	}
	return refusal.New(refusal.OutOfSequence, "expected criteria_version %d and sequence %d, not %d and %d",
		leg.Version, leg.Sequence+1, n.GetCriteriaVersion(), n.GetSequence())
}

// takePiece applies a notification, or holds it back if it is one piece of an
// answer: an answer takes effect whole, so that those who stay notice nothing.
func (s *session) takePiece(leg store.Leg, last store.Piece, n *federationv1.Notification) {
	if !n.GetComplete() && (pending(&leg) || leg.Held > 0 || last.Replace) {
		last.Order = s.NewStamp()
		leg.Held += len(last.Users) + 1
		s.PutPiece(last)
		s.PutLeg(leg)
		return
	}
	var answer verdicts
	whole := false
	for _, p := range append(s.dropPieces(&leg), &last) {
		if p.Replace {
			answer, whole = verdicts{}, true
		}
		answer.setAll(p.Users, p.Match)
	}
	s.PutLeg(leg)
	v := answer.split()
	if v.Whole = whole; n.GetComplete() {
		v.Result = partnerResult(n.GetResult())
	}
	s.takeVerdicts(leg.System, v)
}

// dropPieces deletes the pieces that are held for a leg, and returns them.
func (s *session) dropPieces(leg *store.Leg) (dropped []*store.Piece) {
	if leg.Held == 0 {
		return nil
	}
	for p := range s.Pieces(s.id) {
		if p.System == leg.System {
			s.DeletePiece(p)
			dropped = append(dropped, p)
		}
	}
	leg.Held = 0
	return dropped
}

// partnerResult returns the part of a partner's result that is worth storing.
// It lives in a row that is written often, so an outsize one is left out.
func partnerResult(r *adhocv1.SystemResult) *adhocv1.SystemResult {
	if proto.Size(r) > maxOpaque {
		return &adhocv1.SystemResult{}
	}
	return &adhocv1.SystemResult{
		Refusal: r.GetRefusal(), UnknownLabels: r.GetUnknownLabels(), NarrowedCriteria: r.GetNarrowedCriteria(),
	}
}

// findShared opens one of our sessions for a partner that was brought into it.
// To any other system it does not exist.
func (t Tx) findShared(from mcid.System, id string) (*session, error) {
	s, err := t.find(id)
	if err == nil && (!s.primary() || s.Leg(s.id, from) == nil) {
		return nil, unknownSession(id)
	}
	return s, err
}
