package adhoc

import (
	"slices"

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
	users, rejects := s.UsersOf(from, "users", n.GetUsers())
	if err := rejects.refuseWhole(len(n.GetUsers())); err != nil {
		s.alarm(BadRecords, from, "%s sent bad records in session %s: %s", from, s.id, rejects)
		return nil, err
	}
	l := s.leg(from)
	receipt := &federationv1.Receipt{Sequence: l.Sequence}
	switch version, sequence := n.GetCriteriaVersion(), n.GetSequence(); {
	case version == 0 || sequence == 0:
		return nil, invalid("criteria_version and sequence are counted from 1")
	case s.released(), !l.Determines, version < l.Version && l.stage() != legBehind:
		if !s.released() && l.stage() == legIdle && version == l.Version {
			l.stop(version, l.Result.Message) // A late GetUserList has set it going again.
			s.save(l)
		}
		receipt.Disposition = federationv1.Disposition_DISPOSITION_OUTDATED
		return receipt, nil
	case l.stage() == legFetching && l.Sync > 1:
		return nil, refusal.New(refusal.OutOfSequence, "session %s is being resynced; answer GetUserList first", s.id)
	case version <= l.Version && sequence <= l.Sequence:
		receipt.Disposition = federationv1.Disposition_DISPOSITION_REPEATED
		return receipt, nil
	case version > l.Version || sequence > l.Sequence+1:
		return nil, s.gap(l, n)
	}
	if err := s.checkRows(from, l.Held+len(users)); err != nil && (match || l.Held > 0) {
		return nil, err
	}

	event := eventRemoveUser
	if match {
		event = eventAddUser
	}
	if pending(&l.Leg) && l.Version > 1 {
		event = event.answeringChange()
	}
	if len(users) > 0 {
		s.note(event, gatewayOf(from), s.gateway(), "", users...)
	}
	l.Sequence = n.GetSequence()
	s.complain(from, rejects)
	if err := s.takePiece(l, store.Piece{Session: s.id, System: from, Replace: n.GetReplace(), Match: match, Users: users}, n); err != nil {
		return nil, err
	}
	s.finish()
	return &federationv1.Receipt{Disposition: federationv1.Disposition_DISPOSITION_APPLIED, Sequence: l.Sequence}, nil
}

// gap refuses a notification that is ahead of the one expected, and resyncs,
// unless it has merely overtaken the reply to GetUserList.
func (s primary) gap(l *leg, n *federationv1.Notification) error {
	if l.stage() != legFetching && s.repair(l, "a notification is missing") {
		s.finish()
		s.Keep()
	}
	return refusal.New(refusal.OutOfSequence, "expected criteria_version %d and sequence %d, not %d and %d",
		l.Version, l.Sequence+1, n.GetCriteriaVersion(), n.GetSequence())
}

// takePiece applies a notification, or holds it back if it is one piece of an
// answer: an answer takes effect whole, so that those who stay notice nothing.
func (s primary) takePiece(l *leg, last store.Piece, n *federationv1.Notification) error {
	if last.Replace {
		s.dropPieces(l)
		startOver(&l.Shortfall)
	}
	if !n.GetComplete() && (pending(&l.Leg) || l.Held > 0 || last.Replace) {
		if err := s.rationPiece(l, &last); err != nil {
			return err
		}
		if len(last.Users) > 0 || last.Replace {
			last.Order, last.Users = s.NewStamp(), slices.Clone(last.Users) // They may be the few that are left of many.
			l.Held += len(last.Users) + 1
			s.PutPiece(last)
		}
		s.save(l)
		return nil
	}
	var answer verdicts
	whole := false
	for _, p := range append(s.dropPieces(l), &last) {
		if p.Replace {
			answer, whole = verdicts{}, true
		}
		answer.setAll(p.Users, p.Match)
	}
	s.save(l)
	v := answer.split()
	if v.Whole = whole; n.GetComplete() && n.GetCriteriaVersion() == l.Version {
		v.Result = partnerResult(n.GetResult())
	}
	s.takeVerdicts(l.System, v)
	return nil
}

// dropPieces deletes the pieces that are held for a leg, and returns them.
func (s primary) dropPieces(l *leg) (dropped []*store.Piece) {
	if l.Held == 0 {
		return nil
	}
	for p := range s.Pieces(s.id) {
		if p.System == l.System {
			s.DeletePiece(p)
			dropped = append(dropped, p)
		}
	}
	l.Held = 0
	return dropped
}

// partnerResult returns the part of a partner's result that is worth storing.
// It lives in a row that is written often, so an outsize one is cut down.
func partnerResult(r *adhocv1.SystemResult) *adhocv1.SystemResult {
	if proto.Size(r) > maxOpaque {
		return briefResult(r)
	}
	return &adhocv1.SystemResult{
		Refusal: r.GetRefusal(), AcceptedVersion: r.GetAcceptedVersion(),
		UnknownLabels: r.GetUnknownLabels(), NarrowedCriteria: r.GetNarrowedCriteria(),
	}
}

func briefResult(r *adhocv1.SystemResult) *adhocv1.SystemResult {
	return &adhocv1.SystemResult{Refusal: shortened(r.GetRefusal()), AcceptedVersion: r.GetAcceptedVersion()}
}
