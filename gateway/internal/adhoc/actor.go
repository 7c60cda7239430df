package adhoc

import (
	"fmt"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Actor is who asks for something: a user, through the MC server, or an operator.
type Actor struct {
	// User and Alias are as the request gave them.
	User, Alias string
	// Operator is the admin's name. An operator needs no rights.
	Operator string
	// Partner is the system through which they ask, if they are not this one's.
	Partner mcid.System
}

// asker is an actor whose identity has been checked.
type asker struct {
	// user is set if it is one of this system's users.
	user mcid.ID
	// name is for events and marks, and via is where the request came from.
	name string
	via  store.Party
}

// identify checks who asks. A user of this system acts under an active alias or none.
func (s *session) identify(actor Actor) (asker, error) {
	switch {
	case actor.Partner != "" && actor.Operator != "":
		return asker{name: fmt.Sprintf("operator %.64q of %s", actor.Operator, actor.Partner), via: gatewayOf(actor.Partner)}, nil
	case actor.Partner != "":
		user, err := s.userOf(actor.Partner, "user", actor.User)
		return asker{name: string(user), via: gatewayOf(actor.Partner)}, err
	case actor.Operator != "":
		return asker{name: actor.Operator, via: store.Party{System: s.Self, Kind: adminv1.PartyKind_PARTY_KIND_OPERATOR}}, nil
	}
	user, err := s.OwnUser("user", actor.User)
	if err == nil {
		_, err = s.activeAlias(user, actor.Alias)
	}
	return asker{user, string(user), s.server()}, err
}

// authorize checks a request to change or end a live session (7.17.3.1.4 step 2).
// A system judges its own users by their rights, and a partner by the agreement.
func (s *session) authorize(actor Actor, right adhocv1.Right) (asker, error) {
	who, err := s.identify(actor)
	w := mayNotModify
	if right == adhocv1.Right_RIGHT_RELEASE {
		w = warning{}
	}
	switch {
	case err != nil:
		return who, err
	case actor.Partner != "" && !s.shares(actor.Partner, s.service()):
		return who, refusePartner(s.service(), "%s no longer shares %s sessions with %s", s.Self, Word(s.service()), actor.Partner)
	case actor.Partner != "" && !slices.Contains(s.Partner(actor.Partner).Agreement.Rights, Word(right)):
		return who, w.on(s.service(), refusal.New(refusal.NotAuthorized,
			"session %s belongs to %s, whose agreement with %s does not grant the right %s", s.id, s.Self, actor.Partner, Word(right)))
	case who.user == "", right == adhocv1.Right_RIGHT_RELEASE && who.user == s.initiator():
		return who, nil
	case right == adhocv1.Right_RIGHT_RELEASE && s.isAlert():
		right = adhocv1.Right_RIGHT_ALERT
	}
	return who, s.require(who.user, right, w)
}

// command opens one of our live sessions for somebody who may use a right on it.
func (t Tx) command(id string, actor Actor, right adhocv1.Right) (primary, asker, error) {
	s, err := t.findLive(id)
	if err != nil {
		return primary{}, asker{}, err
	}
	led, ours := s.role.(primary)
	if !ours {
		return led, asker{}, s.notOurs(right)
	}
	who, err := s.authorize(actor, right)
	return led, who, err
}

func (s *session) notOurs(right adhocv1.Right) *refusal.Error {
	e := refusal.New(refusal.NotAuthorized,
		"session %s belongs to %s; only that system's users and operators can change it", s.id, s.row.Primary)
	if right == adhocv1.Right_RIGHT_RELEASE {
		return e
	}
	return mayNotModify.on(s.service(), e)
}

// Forward checks a request to use a right on another system's session, and
// returns what to ask of that system. The caller adds the action.
func (t Tx) Forward(id string, actor Actor, right adhocv1.Right) (*federationv1.RelayActionRequest, error) {
	s, err := t.findLive(id)
	if err != nil {
		return nil, err
	}
	who, err := s.authorize(actor, right)
	if err != nil {
		return nil, err
	}
	if t.Reader().dated(s.row.Primary) {
		return nil, s.notOurs(right)
	}
	return &federationv1.RelayActionRequest{
		Epoch: t.Reader().Epoch(), SessionId: id, User: string(who.user), Operator: actor.Operator,
	}, nil
}

func (s *session) require(user mcid.ID, right adhocv1.Right, w warning) error {
	if s.Users.HasRight(user, right) {
		return nil
	}
	return w.on(s.service(), refusal.New(refusal.NotAuthorized, "%s lacks the right %s", user, Word(right)))
}

// activeAlias parses an optional functional alias, which must be active for the user.
func (t Tx) activeAlias(user mcid.ID, text string) (mcid.ID, error) {
	if text == "" {
		return "", nil
	}
	alias, err := ParseID("functional_alias", text)
	if err == nil && !t.Users.AliasActive(user, alias) {
		return "", refusal.New(refusal.AliasNotActive, "the functional alias %s is not active for %s", alias, user)
	}
	return alias, err
}
