package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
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
}

// asking checks who asks, and notes it for the events and marks. A user is one
// of the primary's own, and acts under an active alias or none.
func (s *session) asking(actor Actor) (user mcid.ID, err error) {
	if actor.Operator != "" {
		s.actor, s.asker = actor.Operator, store.Party{System: s.Self, Kind: adminv1.PartyKind_PARTY_KIND_OPERATOR}
		return "", nil
	}
	if user, err = s.OwnUser("user", actor.User); err != nil {
		return "", err
	}
	s.actor, s.asker = string(user), s.server()
	_, err = s.activeAlias(user, actor.Alias)
	return user, err
}

// mayModify checks a request to change a live session (7.17.3.1.4 step 2).
func (s *session) mayModify(actor Actor, right adhocv1.Right) error {
	if err := s.mustLead(); err != nil {
		return mayNotModify.on(s.service(), err)
	}
	user, err := s.asking(actor)
	if err != nil || user == "" {
		return err
	}
	return s.require(user, right, mayNotModify)
}

// mustLead refuses what only the primary can do.
func (s *session) mustLead() *refusal.Error {
	if s.primary() {
		return nil
	}
	return refusal.New(refusal.NotAuthorized,
		"session %s belongs to %s; only that system's users and operators can change it", s.id, s.row.Primary)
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
