package adhoc

import (
	"iter"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// hear checks a peer's epoch. An older term is refused, and a new store makes
// every session that we share with the peer resync. A late request from the
// store before is refused too. A reply that [Tx.Confirm] lets through is not late,
// and so says which store is the live one.
func (t Tx) hear(from mcid.System, epoch *adhocv1.Epoch, reply bool) error {
	if epoch.GetStoreId() == "" || len(epoch.GetStoreId()) > maxRequestID {
		return invalid("epoch needs a store_id of up to %d bytes", maxRequestID)
	}
	known, can := t.Reader().peer(from), capabilitiesOf(epoch)
	switch id := epoch.GetStoreId(); {
	case id == known.StoreID && epoch.GetTerm() == known.Term && epoch.GetProtocol() == known.Protocol && can == known.Capabilities:
		return nil
	case id == known.StoreID && epoch.GetTerm() < known.Term:
		return refusal.New(refusal.Outdated,
			"term %d of %s has been succeeded by term %d", epoch.GetTerm(), from, known.Term)
	case id == known.Retired && !reply:
		return refusal.New(refusal.Outdated, "the store %q of %s has been replaced", id, from)
	case id != known.StoreID && known.StoreID != "":
		known.Retired = known.StoreID
		for s, l := range t.ledWith(from) {
			l.Repairs = 0
			s.resync(l, "it has a new store")
			s.finish()
		}
	}
	changed := known.StoreID == "" || known.Capabilities != can
	known.StoreID, known.Term, known.Protocol, known.Configs = epoch.GetStoreId(), epoch.GetTerm(), epoch.GetProtocol(), 0
	known.Capabilities = can
	if t.PutPeer(known); changed {
		for s := range t.ledWith(from) {
			s.edit().Screened = 0
			s.finish()
		}
	}
	return nil
}

// ledWith opens in turn each of our live sessions in which a partner has a leg.
func (t Tx) ledWith(system mcid.System) iter.Seq2[primary, *leg] {
	return func(yield func(primary, *leg) bool) {
		for row := range t.LiveSessions(t.Self) {
			stored := t.Leg(row.ID, system)
			if stored == nil {
				continue
			}
			// An alert's turn may have changed its followers' rows.
			if row = t.Session(row.ID); row.Released == 0 && !yield(t.lead(row), &leg{*stored}) {
				return
			}
		}
	}
}

// Heartbeat returns the next heartbeat for another system.
func (r Reader) Heartbeat(to mcid.System) *Message {
	peer := r.peer(to)
	req := &federationv1.HeartbeatRequest{
		Mark: r.Meta().Mark(), YourMark: []byte(peer.Mark), Complaint: peer.Complaint,
		Epoch: r.Epoch(), Reloads: r.Reloads, MaxParticipants: int32(min(r.Partner(to).Agreement.MaxParticipants, maxRows)),
	}
	for row := range r.LiveSessions(to) {
		tally, u := r.Summary(row.ID).Of(r.Self), &uplink{*r.Uplink(row.ID)}
		digest := &federationv1.Digest{
			SessionId: string(row.ID), Requests: tally.RequestSum, Settled: !r.Owes(row.ID, to),
		}
		if d := r.Determination(row.ID); d != nil {
			digest.CriteriaVersion, digest.Matches = d.Version, tally.MatchSum
			digest.Settled = digest.Settled && u.stage(d) == uplinkFollowing
		}
		req.Digests = append(req.Digests, digest)
	}
	return &Message{To: to, Request: req, Urgent: true, store: peer.StoreID, confirm: func(t Tx, response proto.Message, err error) error {
		if now := t.Reader().peer(to); refusal.Is(err, refusal.Outdated) && now.Retired != "" {
			// Late requests may have left each of us refusing the other's live store. One
			// request that we let through gives the peer a reply, and ends that.
			now.Retired = ""
			t.PutPeer(now)
		}
		if err != nil {
			return err
		}
		if now := *t.Peer(to); now.Complaint != "" && now.Complaint == peer.Complaint {
			now.Complaint = ""
			t.PutPeer(now)
		}
		t.renewLeases(to, req, response.(*federationv1.HeartbeatResponse))
		return nil
	}}
}

// renewLeases takes a primary's reply to our heartbeat. Its own heartbeats renew
// nothing: they do not say that any session still exists.
func (t Tx) renewLeases(from mcid.System, req *federationv1.HeartbeatRequest, response *federationv1.HeartbeatResponse) {
	if len(req.GetDigests()) == 0 {
		return
	}
	peer := *t.Peer(from)
	peer.Heard = t.Now
	t.PutPeer(peer)
	for _, ended := range response.GetEnded() {
		if row, err := t.Reader().Find(ended.GetSessionId()); err == nil && row.Released == 0 && row.Primary == from {
			s, reason := t.assist(row), ended.GetReason()
			if reason != adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION {
				// The reply has overtaken the notification, or stands in for one that was lost.
				reason = finalReason(reason)
				s.note(eventReleaseNotification, gatewayOf(from), s.gateway(), phrase(reason))
			}
			s.giveUp(reason)
			s.finish()
		}
	}
}

// heartbeat takes up a change to a partner's config, and compares its digests with
// our own. It returns the sessions that the partner should no longer hold.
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
	peer := *t.Peer(from)
	reloaded := req.GetReloads() >= peer.Configs
	if reloaded {
		peer.Configs = req.GetReloads() + 1
	}
	if len(req.GetMark()) <= maxMark {
		peer.Mark = max(peer.Mark, string(req.GetMark()))
	}
	if peer != *t.Peer(from) {
		t.PutPeer(peer)
	}
	if complaint := req.GetComplaint(); complaint != "" {
		t.alarm(BadRecords, from, "%s could not take records of ours: %.500s", from, complaint)
	}
	for s, l := range t.ledWith(from) {
		places := int(req.GetMaxParticipants())
		resized := l.Capped && l.Places != places && req.GetReloads()+1 == peer.Configs
		if resized {
			l.Capped, l.Places = places > 0, places
			s.save(l)
		}
		if reloaded {
			s.askAgain(l)
		}
		// A partner that has refused the session may still have learned of it from its MC server.
		holds := l.Opened || digests[s.id] != nil
		if resynced := holds && s.compare(l, digests[s.id]); resized || reloaded || resynced {
			s.finish()
		}
	}
	return ended
}

// compare resyncs a leg whose digest differs from ours, and reports whether it has.
// Messages in flight cause differences too, so it takes the same one in two
// heartbeats running.
func (s primary) compare(l *leg, theirs *federationv1.Digest) (resynced bool) {
	tally := s.Summary(s.id).Of(l.System)
	var version, matches uint64
	if l.Determines {
		version, matches = l.Version, tally.MatchSum
	}
	if l.stage() == legBehind {
		version = max(theirs.GetCriteriaVersion(), 1) // Any will do.
	}
	if l.Shortfall.Limit.Message != nil {
		matches = theirs.GetMatches() // We know that we lack some.
	}
	var suspect uint64
	quiet := (theirs == nil || theirs.GetSettled()) && !s.busy() && s.row.Doubted == 0 && !s.Reader().Owes(s.id, l.System)
	same := theirs != nil && theirs.GetRequests() == tally.RequestSum &&
		theirs.GetCriteriaVersion() == version && theirs.GetMatches() == matches
	if quiet && (!same || l.stage() == legAnswering || l.Held > 0) {
		suspect = (theirs.GetRequests() + 3*theirs.GetMatches() + 5*tally.RequestSum + 7*matches + 11*version) | 1
	}
	switch agrees := quiet && suspect == 0; {
	case suspect != l.Suspect, agrees && l.Repairs > 0:
		if l.Suspect = suspect; agrees {
			l.Repairs = 0
		}
		s.save(l)
	case suspect != 0:
		return s.repair(l, "its digest differs")
	}
	return false
}
