package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Change is what one system has made of a request to add and remove users.
type Change struct {
	// Added and Removed are the users for whom it has recorded a change.
	Added, Removed []mcid.ID
	Refused        []*adhocv1.RefusedUser
	// Rest is what a partner can only pass on to the primary, if anything.
	Rest *federationv1.ParticipantsAction
}

// ModifyParticipants adds and removes users by name (7.17.3.1.4, 7.17.3.2.6).
func (t Tx) ModifyParticipants(id string, actor Actor, add []*adhocv1.Invitee, remove []*adhocv1.Removal) (Change, error) {
	s, err := t.findLive(id)
	if err != nil {
		return Change{}, err
	}
	who, err := s.authorize(actor, adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS)
	if err != nil {
		return Change{}, err
	}
	if len(add)+len(remove) == 0 {
		return Change{}, invalid("name at least one user to add or to remove")
	}
	invitees, err := s.parseInvitees("add", add)
	if err != nil {
		return Change{}, err
	}
	removals, err := parseRemovals(remove, invitees)
	if err != nil {
		return Change{}, err
	}
	change, err := s.role.modify(who, invitees, removals)
	if err == nil {
		s.finish()
	}
	return change, err
}

func (s primary) modify(who asker, add []invitee, remove []removal) (c Change, err error) {
	if s.isAlert() {
		return c, s.refuse(refusal.NotSupported, "an alert has criteria and never a list")
	}
	if s.decided() && (len(add) > 0 || who.user != "") {
		return c, s.leftToServer("who is invited")
	}
	s.catchUp()
	take := func(user mcid.ID, done *[]mcid.ID, refused *refusal.Error) {
		if refused != nil {
			c.Refused = append(c.Refused, refusedUser(user, refused))
		} else {
			*done = append(*done, user)
		}
	}
	for _, r := range remove { // First, so that their places are free.
		s.noteAsker(eventModifyParticipants, who, "remove", r.user)
		var refused *refusal.Error
		if who.via.System != s.Self { // A mark on a stranger takes a row, and takes nobody out.
			refused = s.lacksRowFor(who, invitee{user: r.user})
		}
		if refused == nil {
			refused = s.remove(r, who.name)
		}
		take(r.user, &c.Removed, refused)
	}
	for _, i := range add {
		s.noteAsker(eventModifyParticipants, who, "add", i.user)
		refused := s.lacksRowFor(who, i)
		if refused == nil {
			refused = s.add(i, who.name)
		}
		take(i.user, &c.Added, refused)
	}
	return c, nil
}

// add adds one user by hand, ahead of any who wait. If this system withholds the
// user, that is a refusal, but the mark remains for when it no longer does.
func (s primary) add(i invitee, by string) *refusal.Error {
	p := s.participant(i.user)
	if p.System == "" {
		return s.notInterconnected(i.user)
	}
	p.Withheld = 0 // The user's system is asked whether it still says no.
	if !p.Joined() && (i.offer != "" || s.Reader().cannot(p.System, canOffers)) {
		p.Offer = s.ownOffer(i.offer)
	}
	if s.withhold(&p); p.Withheld == 0 && !s.fitsSession(&p) {
		return s.tooMany()
	}
	recordMark(&p, i.mark, by, s.Now)
	p.KeyMaterial = cmp.Or(i.keyMaterial, p.KeyMaterial)
	switch {
	case StateOf(&p) == stateSilent:
		s.move(&p, rungAgain)
	case p.Withheld == 0 && s.mayTry(&p):
		s.move(&p, called)
	}
	s.put(p)
	return s.Reader().refusalFor(s.row, &p)
}

// remove removes one user by hand. For a user who is not in, the mark remains.
func (s primary) remove(r removal, by string) *refusal.Error {
	p := s.participant(r.user)
	switch {
	case p.System == "":
		return s.notInterconnected(r.user)
	case s.decided() && p.System == s.Self:
		return s.leftToServer("which of its own users are in")
	case r.user == s.initiator():
		return mayNotModify.on(s.service(),
			refusal.New(refusal.NotAuthorized, "%s started the session and cannot be removed", r.user))
	}
	recordMark(&p, r.mark, by, s.Now)
	s.endLeg(&p, done, 0, &adhocv1.Cause{Text: "removed by " + by})
	s.put(p)
	return nil
}

// modify takes this partner's own users out, and lets them back in. That needs
// no word from the primary. All else is for the primary to decide.
func (s partner) modify(who asker, add []invitee, remove []removal) (c Change, err error) {
	rest := &federationv1.ParticipantsAction{}
	for _, r := range remove {
		p := s.participant(r.user)
		if p.System != s.Self {
			rest.Remove = append(rest.Remove, &adhocv1.Removal{User: string(r.user), ManuallyRemove: new(r.mark == markManuallyRemoved)})
			continue
		}
		s.noteAsker(eventModifyParticipants, who, "remove", r.user)
		recordMark(&p, markManuallyRemoved, who.name, s.Now)
		s.put(p)
		c.Removed = append(c.Removed, r.user)
	}
	for _, i := range add {
		p := s.participant(i.user)
		if p.Mark != markManuallyRemoved {
			rest.Add = append(rest.Add, &adhocv1.Invitee{
				User: string(i.user), StayIn: new(i.mark == markStayIn), KeyMaterial: []byte(i.keyMaterial), SdpOffer: i.offer,
			})
			continue
		}
		s.noteAsker(eventModifyParticipants, who, "add", i.user)
		s.letBack(p)
		c.Added = append(c.Added, i.user)
	}
	if len(rest.Add)+len(rest.Remove) > 0 {
		c.Rest = rest
	}
	return c, nil
}

// letBack undoes a removal. If the primary's last word was to invite the user,
// the user is rung at once, since the link may be down.
func (s partner) letBack(p store.Participant) {
	invited := p.Request.Invites() && p.Answer.Outcome == barred
	recordMark(&p, 0, "", 0)
	s.screen(&p)
	switch {
	case !invited || p.Withheld != 0 || !s.described() || s.Reader().dated(s.row.Primary):
	case !s.hasPlace(p.User):
		p.Answer.Outcome, p.Withheld = barred, systemFull
	default:
		p.Request.Kind, p.Answer, p.Since = kindJoin, store.Answer{}, s.Now
		p.Attempt++
		s.tellServer(&p, p.Request)
	}
	s.PutParticipant(p)
}

func (s *session) notInterconnected(user mcid.ID) *refusal.Error {
	return s.refuse(refusal.NotInterconnected,
		"%s has no agreement on %s that covers %s", s.Self, Word(s.service()), user)
}

func (s primary) tooMany() *refusal.Error {
	return s.refuse(refusal.TooManyParticipants, "the session is full: the limit is %d", s.Policy.MaxParticipants)
}

func refusedUser(user mcid.ID, e *refusal.Error) *adhocv1.RefusedUser {
	return &adhocv1.RefusedUser{User: string(user), Refusal: e.Proto()}
}
