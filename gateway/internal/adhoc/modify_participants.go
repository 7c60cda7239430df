package adhoc

import (
	"cmp"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// ModifyParticipants adds and removes users by name (7.17.3.1.4, 7.17.3.2.6),
// and returns those whom it refused.
func (t Tx) ModifyParticipants(
	id string, actor Actor, add []*adhocv1.Invitee, remove []*adhocv1.Removal,
) ([]*adhocv1.RefusedUser, error) {
	s, err := t.findLive(id)
	if err != nil {
		return nil, err
	}
	if err := s.mayModify(actor, adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS); err != nil {
		return nil, err
	}
	switch {
	case s.description().GetAlert():
		return nil, s.refuse(refusal.NotSupported, "an alert has criteria and never a list")
	case len(add)+len(remove) == 0:
		return nil, invalid("name at least one user to add or to remove")
	}
	invitees, err := s.parseInvitees("add", add)
	if err != nil {
		return nil, err
	}
	removed, err := parseRemovals(remove, invitees)
	if err != nil {
		return nil, err
	}

	s.catchUp()
	var refused []*adhocv1.RefusedUser
	for i, user := range removed { // First, so that their places are free.
		s.note(eventModifyParticipants, s.asker, s.gateway(), "remove", user)
		if e := s.remove(user, indicator(remove[i].ManuallyRemove, markManuallyRemoved, markRemoved)); e != nil {
			refused = append(refused, refusedUser(user, e))
		}
	}
	for _, i := range invitees {
		s.note(eventModifyParticipants, s.asker, s.gateway(), "add", i.user)
		if e := s.add(i); e != nil {
			refused = append(refused, refusedUser(i.user, e))
		}
	}
	s.finish()
	return refused, nil
}

// indicator picks a mark. The published clause marks every change by hand and
// the change request only on an indicator, so an absent one means marked.
func indicator(given *bool, marked, unmarked adhocv1.Reason) adhocv1.Reason {
	if given == nil || *given {
		return marked
	}
	return unmarked
}

type invitee struct {
	user        mcid.ID
	mark        adhocv1.Reason
	keyMaterial string
}

// parseInvitees checks a list. Of a user who is named twice, the first counts.
func (s *session) parseInvitees(field string, list []*adhocv1.Invitee) ([]invitee, error) {
	if len(list) > MaxList {
		return nil, s.refuse(refusal.TooManyParticipants,
			"%s names %d users; one request may name %d", field, len(list), MaxList)
	}
	var invitees []invitee
	seen := map[mcid.ID]bool{}
	for _, entry := range list {
		user, err := ParseID(field, entry.GetUser())
		if err = cmp.Or(err, checkSize("key_material", len(entry.GetKeyMaterial()), maxOpaque, "bytes")); err != nil {
			return nil, err
		}
		if len(entry.GetKeyMaterial()) > 0 && !s.description().GetEncrypted() {
			return nil, invalid("%s has key material, but the session is not encrypted", user)
		}
		if !seen[user] {
			seen[user] = true
			mark := indicator(entry.StayIn, markStayIn, markAdded)
			invitees = append(invitees, invitee{user, mark, string(entry.GetKeyMaterial())})
		}
	}
	return invitees, nil
}

func usersOfInvitees(invitees []invitee) []mcid.ID {
	users := make([]mcid.ID, len(invitees))
	for n, i := range invitees {
		users[n] = i.user
	}
	return users
}

func parseRemovals(list []*adhocv1.Removal, invitees []invitee) ([]mcid.ID, error) {
	if err := checkSize("remove", len(list), MaxList, "users"); err != nil {
		return nil, err
	}
	added := slices.Sorted(slices.Values(usersOfInvitees(invitees)))
	users := make([]mcid.ID, len(list))
	for i, entry := range list {
		var err error
		if users[i], err = ParseID("remove", entry.GetUser()); err != nil {
			return nil, err
		}
		if _, both := slices.BinarySearch(added, users[i]); both {
			return nil, invalid("%s is to be both added and removed", users[i])
		}
	}
	return users, nil
}

// add adds one user by hand, ahead of any who wait.
func (s *session) add(i invitee) *refusal.Error {
	p := s.participant(i.user)
	switch {
	case !s.shares(p.System, s.service()):
		return s.notInterconnected(i.user)
	case p.System == s.Self && !s.Users.HasRight(i.user, adhocv1.Right_RIGHT_PARTICIPATE):
		return s.notAllowed(i.user)
	case !s.hasPlace(&p):
		return s.tooMany()
	}
	recordMark(&p, i.mark, s.actor, s.Now)
	p.KeyMaterial = cmp.Or(i.keyMaterial, p.KeyMaterial)
	if !p.Live() {
		s.ask(&p, kindJoin)
	}
	s.settle(p)
	return nil
}

// remove removes one user by hand. For a user who is not in, the mark remains.
func (s *session) remove(user mcid.ID, mark adhocv1.Reason) *refusal.Error {
	p := s.participant(user)
	switch {
	case p.System == "":
		return s.notInterconnected(user)
	case user == s.initiator():
		return mayNotModify.on(s.service(),
			refusal.New(refusal.NotAuthorized, "%s started the session and cannot be removed", user))
	}
	recordMark(&p, mark, s.actor, s.Now)
	s.settle(p)
	return nil
}

func (s *session) notInterconnected(user mcid.ID) *refusal.Error {
	return s.refuse(refusal.NotInterconnected,
		"%s has no agreement on %s that covers %s", s.Self, Word(s.service()), user)
}

func (s *session) notAllowed(user mcid.ID) *refusal.Error { return notAllowed(s.service(), user) }

func notAllowed(service adhocv1.Service, user mcid.ID) *refusal.Error {
	return refuse(service, refusal.NotAllowedToParticipate, "%s is not allowed to participate", user)
}

func (s *session) tooMany() *refusal.Error {
	return s.refuse(refusal.TooManyParticipants, "the session is full: the limit is %d", s.Policy.MaxParticipants)
}

func refusedUser(user mcid.ID, e *refusal.Error) *adhocv1.RefusedUser {
	return &adhocv1.RefusedUser{User: string(user), Refusal: e.Proto()}
}

// Barred returns those of the added users whom their own systems have refused,
// and the systems that have not had the chance yet.
func (r Reader) Barred(
	id mcid.Session, added []*adhocv1.Invitee,
) (refused []*adhocv1.RefusedUser, awaited []mcid.System) {
	row := r.Session(id)
	for _, entry := range added {
		user, _ := mcid.Parse(entry.GetUser()) // ModifyParticipants has accepted it.
		p := r.Participant(id, user)
		if p == nil || p.System == r.Self {
			continue
		}
		switch leg := r.Leg(id, p.System); {
		case leg == nil:
		case leg.Requests < p.Changed.Request:
			awaited = append(awaited, p.System)
		case p.OptOut != adhocv1.Reason_REASON_BARRED:
		case !leg.Opened && leg.Result.Message.GetRefusal() != nil:
			refused = append(refused, &adhocv1.RefusedUser{User: string(user), Refusal: leg.Result.Message.GetRefusal()})
		default:
			refused = append(refused, refusedUser(user, notAllowed(row.Description.Message.GetService(), user)))
		}
	}
	return refused, awaited
}
