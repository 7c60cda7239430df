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
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// maxInviteTimeout bounds for how long a primary can make us remember each invitation.
const maxInviteTimeout = 5 * time.Minute

// purport is what a primary's message takes its session to do.
type purport uint8

const (
	goesOn purport = iota
	ends
)

// enter opens, at a partner, the session that a primary's message is about.
// The first message brings this system in, and the first of a resync starts
// the exchange over.
func (t Tx) enter(from mcid.System, c *federationv1.Context, says purport) (partner, error) {
	row, err := t.Reader().Find(c.GetSessionId())
	if err != nil && !refusal.Is(err, refusal.UnknownSession) {
		return partner{}, err
	}
	u, storeID := &uplink{store.Uplink{Session: mcid.Session(c.GetSessionId())}}, t.Peer(from).StoreID
	if row != nil {
		if row.Primary != from {
			return partner{}, refusal.New(refusal.NotAuthorized, "%s is not the primary of session %s", from, row.ID)
		}
		u.Uplink = *t.Uplink(row.ID)
	}
	sameStore, over := u.StoreID == storeID, row != nil && row.Released != 0 && !lapsed(row.ReleaseReason)
	switch {
	case sameStore && c.GetSync() < u.Sync:
		return partner{}, refusal.New(refusal.Outdated, "sync %d has been overtaken by %d", c.GetSync(), u.Sync)
	case sameStore && c.GetSync() == u.Sync && !lapsed(row.ReleaseReason):
		s := t.assist(row)
		return s, s.revise(c)
	case sameStore && c.GetSync() == u.Sync, c.GetDescription() == nil:
		return partner{}, refusal.New(refusal.UnknownSession,
			"%s does not hold session %s; resync it, with its description", t.Self, c.GetSessionId())
	case over && !sameStore && says == goesOn && !t.Reader().dated(from):
		return partner{}, refusal.New(refusal.SessionReleased, "%s has seen session %s released", t.Self, row.ID)
	}

	description, err := t.checkForeign(from, c)
	if err != nil {
		return partner{}, err
	}
	arrives := row == nil || lapsed(row.ReleaseReason) || over && !sameStore && says == goesOn
	if row == nil {
		if err := t.Reader().checkTurnover(from, store.IsUrgent(description.GetCallType())); err != nil {
			return partner{}, err
		}
		row = t.newRow(from, description)
	}
	s := t.assist(row)
	s.redescribe(description)
	s.noteRaiser(mcid.ID(c.GetRaiser()))
	if arrives {
		if err := s.arrive(says); err != nil {
			return partner{}, err
		}
	}
	if !sameStore {
		// A restored primary may use its versions again, for other criteria.
		s.DeleteDetermination(s.id)
		s.DeleteCriteria(s.id)
		s.edit().Screened = 0
	}
	u.restart(storeID, c, s.Now)
	return s, s.keepContext(u, says)
}

// revise takes a later description of a session that began with criteria alone. Only
// the first invitation completes it, and until then it can only become urgent.
func (s partner) revise(c *federationv1.Context) error {
	given := c.GetDescription()
	if !s.decided() || s.initiator() != "" || s.released() || given.GetInitiator() == "" && !store.IsUrgent(given.GetCallType()) {
		return nil
	}
	description, err := s.checkForeign(s.row.Primary, c)
	if err != nil {
		return err
	}
	s.redescribe(description)
	return s.keepContext(s.uplink(), goesOn)
}

// redescribe replaces the description. The directory treats positions differently in an urgent session.
func (s partner) redescribe(d *adhocv1.Description) {
	wasUrgent := s.row.Urgent()
	if s.edit().Description = store.Wrap(d); s.row.Urgent() != wasUrgent && s.config.Evaluator == config.EvaluatorGateway {
		s.Reevaluate(s.id)
	}
}

// keepContext stores a description and domains, as far as the budget allows. A
// release has to be remembered, and can do without what is large in them.
func (s partner) keepContext(u *uplink, says purport) error {
	c := s.Reader().claimFor(s.row, s.Self, routine)
	if says == ends {
		c.grade = urgent
	}
	return s.afford(c, func() error {
		s.save(u)
		if says == ends {
			s.shrink()
		}
		s.PutSession(*s.row)
		return nil
	})
}

// arrive brings this system into a session, for the first time or again.
func (s partner) arrive(says purport) error {
	if err := s.acceptsSessions(s.row.Primary, s.service()); err != nil {
		return err
	}
	if says == goesOn {
		if err := s.checkQuota(s.Partner(s.row.Primary).Agreement.MaxSessions); err != nil {
			return err
		}
	}
	s.catchUp()
	s.row.Released, s.row.ReleaseReason, s.row.Screened = 0, 0, 0
	s.row.Retired, s.row.Shed = false, nil
	return nil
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
	if d.GetServerDecides() && d.GetInitiator() == "" {
		initiatorErr = nil // The first invitation will name one.
	}
	if err := cmp.Or(
		groupErr, initiatorErr, checkDescription(d),
		optionalID("functional_alias", &d.FunctionalAlias), optionalID("preconfigured_group_id", &d.PreconfiguredGroupId),
		checkSize("context", proto.Size(c), 3*maxOpaque, "bytes"),
	); err != nil {
		return nil, err
	}
	d.GroupId, d.Initiator = string(group), string(initiator)
	if most := int32(t.Partner(from).Agreement.MaxPriority); d.GetPriority() > most {
		d.Priority, d.ServerPriority = most, nil
	}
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
