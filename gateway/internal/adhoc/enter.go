package adhoc

import (
	"cmp"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// maxInviteTimeout bounds for how long a primary can make us remember each invitation.
const maxInviteTimeout = 5 * time.Minute

// enter opens, at a partner, the session that a primary's message is about.
// The first message brings this system in, and the first of a resync starts
// the exchange over.
func (t Tx) enter(from mcid.System, c *federationv1.Context) (*session, error) {
	s, err := t.find(c.GetSessionId())
	if err != nil && !refusal.Is(err, refusal.UnknownSession) {
		return nil, err
	}
	uplink, storeID := store.Uplink{Session: mcid.Session(c.GetSessionId())}, t.Peer(from).StoreID
	if s != nil {
		if s.row.Primary != from {
			return nil, refusal.New(refusal.NotAuthorized, "%s is not the primary of session %s", from, s.id)
		}
		uplink = *s.Uplink(s.id)
	}
	sameStore := uplink.StoreID == storeID
	switch {
	case sameStore && c.GetSync() < uplink.Sync:
		return nil, refusal.New(refusal.Outdated, "sync %d has been overtaken by %d", c.GetSync(), uplink.Sync)
	case sameStore && c.GetSync() == uplink.Sync && !lapsed(s.row.ReleaseReason):
		return s, nil
	case sameStore && c.GetSync() == uplink.Sync, c.GetDescription() == nil:
		return nil, refusal.New(refusal.UnknownSession,
			"%s does not hold session %s; resync it, with its description", t.Self, c.GetSessionId())
	}

	description, err := t.checkForeign(from, c)
	if err != nil {
		return nil, err
	}
	arrives := s == nil || s.released() && (lapsed(s.row.ReleaseReason) || !sameStore)
	if s == nil {
		s = t.create(from, description)
	}
	s.edit().Description = store.Wrap(description)
	if arrives {
		quota := s.Partner(from).Agreement.MaxSessions
		if err := cmp.Or(s.acceptsSessions(from, s.service()), s.checkQuota(quota)); err != nil {
			return nil, err
		}
		s.catchUp()
		s.row.Released, s.row.ReleaseReason = 0, 0
	}
	if !sameStore {
		// A restored primary may use its versions again, for other criteria.
		s.DeleteDetermination(s.id)
		s.DeleteCriteria(s.id)
		uplink.StoreID, uplink.Version, uplink.Answered = storeID, 0, 0
	}
	uplink.Sync, uplink.Domains, uplink.Renewed = c.GetSync(), c.GetDomains(), s.Now
	uplink.Answers, uplink.Listed, uplink.Closed = 0, 0, false
	s.PutUplink(uplink)
	return s, nil
}

// lapsed reports whether this partner gave a session up without the primary's
// word that it was over. Such a session starts over if the primary returns.
func lapsed(reason adhocv1.ReleaseReason) bool {
	return reason == adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED ||
		reason == adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION
}

// checkForeign checks another system's description, and returns it as it holds here.
func (t Tx) checkForeign(from mcid.System, c *federationv1.Context) (*adhocv1.Description, error) {
	d := proto.CloneOf(c.GetDescription())
	d.SessionId = c.GetSessionId()
	group, groupErr := t.userOf(from, "group_id", d.GetGroupId())
	initiator, initiatorErr := t.userOf(from, "initiator", d.GetInitiator())
	if err := cmp.Or(
		groupErr, initiatorErr, checkDescription(d),
		optionalID("functional_alias", &d.FunctionalAlias), optionalID("preconfigured_group_id", &d.PreconfiguredGroupId),
		checkSize("context", proto.Size(c), 2*maxOpaque, "bytes"),
	); err != nil {
		return nil, err
	}
	d.GroupId, d.Initiator = string(group), string(initiator)
	d.Priority = min(d.GetPriority(), int32(t.Partner(from).Agreement.MaxPriority))
	timeout := d.GetInviteTimeout().AsDuration()
	if timeout <= 0 {
		timeout = t.Policy.InviteTimeout
	}
	d.InviteTimeout = durationpb.New(min(timeout, max(maxInviteTimeout, t.Policy.InviteTimeout)))
	return d, nil
}

// optionalID puts the ID in a field, if it has one, into canonical form.
func optionalID(field string, text *string) error {
	if *text == "" {
		return nil
	}
	id, err := ParseID(field, *text)
	*text = string(id)
	return err
}
