package adhoc

import (
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// hear checks a peer's epoch. An older term is refused, and a new store makes
// every session that we share with the peer resync. A late request from the
// store before is refused too, but a reply cannot be late, and so says which
// store is the live one.
func (t Tx) hear(from mcid.System, epoch *adhocv1.Epoch, reply bool) error {
	if epoch.GetStoreId() == "" || len(epoch.GetStoreId()) > maxRequestID {
		return invalid("epoch needs a store_id of up to %d bytes", maxRequestID)
	}
	known := store.Peer{System: from}
	if stored := t.Peer(from); stored != nil {
		known = *stored
	}
	switch id := epoch.GetStoreId(); {
	case id == known.StoreID && epoch.GetTerm() == known.Term:
		return nil
	case id == known.StoreID && epoch.GetTerm() < known.Term:
		return refusal.New(refusal.Outdated,
			"term %d of %s has been succeeded by term %d", epoch.GetTerm(), from, known.Term)
	case id == known.Retired && !reply:
		return refusal.New(refusal.Outdated, "the store %q of %s has been replaced", id, from)
	case id != known.StoreID && known.StoreID != "":
		known.Retired = known.StoreID
		for row := range t.LiveSessions(t.Self) {
			if leg := t.Leg(row.ID, from); leg != nil {
				s := t.open(row)
				s.resync(*leg, "it has a new store")
				s.finish()
			}
		}
	}
	known.StoreID, known.Term = epoch.GetStoreId(), epoch.GetTerm()
	t.PutPeer(known)
	return nil
}

// resync forgets what a partner has confirmed. All of it is then owed again,
// under the same generations, so that nobody is asked twice.
func (s *session) resync(leg store.Leg, why string) {
	leg.Sync++
	leg.Opened, leg.Fetched, leg.Released = false, false, false
	leg.Sent, leg.Requests, leg.Listed, leg.Shown, leg.Suspect = 0, 0, 0, 0, 0
	s.PutLeg(leg)
	s.note(eventResync, s.gateway(), gatewayOf(leg.System), why)
}

// Heartbeat returns the next heartbeat for another system.
func (r Reader) Heartbeat(to mcid.System) *Message {
	req := &federationv1.HeartbeatRequest{Epoch: r.Epoch()}
	for row := range r.LiveSessions(to) {
		tally, uplink := r.Summary(row.ID).Of(r.Self), r.Uplink(row.ID)
		digest := &federationv1.Digest{
			SessionId: string(row.ID), Requests: tally.RequestSum, Settled: !r.Owes(row.ID, to),
		}
		if d := r.Determination(row.ID); d != nil {
			digest.CriteriaVersion, digest.Matches = d.Version, tally.MatchSum
			digest.Settled = digest.Settled && d.Evaluated != 0 && uplink.Hold == 0
		}
		req.Digests = append(req.Digests, digest)
	}
	return &Message{To: to, Request: req, Urgent: true, confirm: func(t Tx, response proto.Message, err error) error {
		if err == nil {
			t.renewLeases(to, req, response.(*federationv1.HeartbeatResponse))
		}
		return err
	}}
}

// renewLeases takes a primary's reply to our heartbeat. Its own heartbeats renew
// nothing: they do not say that any session still exists.
func (t Tx) renewLeases(from mcid.System, req *federationv1.HeartbeatRequest, response *federationv1.HeartbeatResponse) {
	if len(req.GetDigests()) == 0 {
		return
	}
	primary := *t.Peer(from)
	primary.Heard = t.Now
	t.PutPeer(primary)
	for _, ended := range response.GetEnded() {
		if s, err := t.findLive(ended.GetSessionId()); err == nil && s.row.Primary == from {
			reason := ended.GetReason()
			if reason != adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION {
				reason = finalReason(reason)
			}
			s.giveUp(reason)
			s.finish()
		}
	}
}

// heartbeat compares a partner's digests with our own, and returns the sessions
// that it should no longer hold.
func (t Tx) heartbeat(from mcid.System, req *federationv1.HeartbeatRequest) (ended []*federationv1.EndedSession) {
	digests := map[mcid.Session]*federationv1.Digest{}
	for _, digest := range req.GetDigests() {
		reason := adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION
		if s, err := t.findShared(from, digest.GetSessionId()); err == nil && !s.released() {
			digests[s.id] = digest
			continue
		} else if err == nil {
			reason = s.row.ReleaseReason
		}
		ended = append(ended, &federationv1.EndedSession{SessionId: digest.GetSessionId(), Reason: reason})
	}
	for row := range t.LiveSessions(t.Self) {
		if leg := t.Leg(row.ID, from); leg != nil && leg.Opened {
			t.open(row).compare(*leg, digests[row.ID])
		}
	}
	return ended
}

// compare resyncs a leg whose digest differs from ours. Messages in flight
// cause differences too, so it takes the same one in two heartbeats running.
func (s *session) compare(leg store.Leg, theirs *federationv1.Digest) {
	tally := s.Summary(s.id).Of(leg.System)
	var version, matches uint64
	if leg.Determines {
		version, matches = leg.Version, tally.MatchSum
	}
	var suspect uint64
	quiet := (theirs == nil || theirs.GetSettled()) && !s.busy() && !s.reader().Owes(s.id, leg.System)
	same := theirs != nil && theirs.GetRequests() == tally.RequestSum &&
		theirs.GetCriteriaVersion() == version && theirs.GetMatches() == matches
	if quiet && (!same || pending(&leg) || leg.Held > 0) {
		suspect = (theirs.GetRequests() + 3*theirs.GetMatches() + 5*tally.RequestSum + 7*matches + 11*version) | 1
	}
	switch {
	case suspect != leg.Suspect:
		leg.Suspect = suspect
		s.PutLeg(leg)
	case suspect != 0:
		s.resync(leg, "its digest differs")
		s.finish()
	}
}
