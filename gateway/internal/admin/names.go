package admin

import (
	"context"
	"iter"
	"slices"
	"strings"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// Admins may name a user as tables do: ann or ann@a.example for sip:ann@a.example.
// The names in a request are made whole in place, so the audit log has the IDs.

// roll yields, in order, the users who are known in some place, from an ID on.
type roll func(from mcid.ID) iter.Seq[mcid.ID]

// beginning returns some users of a roll whose IDs go on with a text after their scheme.
func (r roll) beginning(text string, most int) (users []mcid.ID) {
	for _, prefix := range []string{"sip:" + text, "sips:" + text} {
		// A roll may start after the ID that it is given, so it is given one that comes just before.
		before := prefix[:len(prefix)-1] + string([]byte{prefix[len(prefix)-1] - 1, 0xff})
		for user := range r(mcid.ID(before)) {
			if !strings.HasPrefix(string(user), prefix) || len(users) == most {
				break
			}
			users = append(users, user)
		}
	}
	return users
}

// ownUsers is the roll of this system's directory.
func (s *Service) ownUsers(from mcid.ID) iter.Seq[mcid.ID] {
	return func(yield func(mcid.ID) bool) {
		for _, user := range s.engine.Directory.List(from, suggestions) {
			if !yield(mcid.ID(user.GetProfile().GetUser())) {
				return
			}
		}
	}
}

// participantsOf returns the roll of a session that is in memory.
func participantsOf(r adhoc.Reader, session mcid.Session) roll {
	return func(from mcid.ID) iter.Seq[mcid.ID] {
		return func(yield func(mcid.ID) bool) {
			for p := range r.Participants(session, from) {
				if p.System != "" && !yield(p.User) {
					return
				}
			}
		}
	}
}

// rollOf returns the roll of a session at any moment. It is empty if the history cannot be read.
func (s *Service) rollOf(ctx context.Context, sub subject) roll {
	if sub.inMemory() {
		return participantsOf(sub.Reader, sub.row.ID)
	}
	return func(from mcid.ID) iter.Seq[mcid.ID] {
		return func(yield func(mcid.ID) bool) {
			moment, err := s.engine.History.At(ctx, sub.key, sub.at)
			if err != nil {
				return
			}
			for p := range moment.Participants(from) {
				if !yield(mcid.ID(p.GetUser())) {
					return
				}
			}
		}
	}
}

// everywhere returns the rolls of the directory and of all sessions in memory.
func (s *Service) everywhere(r adhoc.Reader) []roll {
	rolls := []roll{s.ownUsers}
	for session := range r.Sessions() {
		rolls = append(rolls, participantsOf(r, session.ID))
	}
	return rolls
}

// complete makes a name whole by the first set of rolls in which anybody has it. It refuses
// to guess between namesakes. What is no short name is left for the procedure to judge.
func complete(field string, name *string, choices ...[]roll) error {
	text := strings.TrimSpace(*name)
	short := !strings.Contains(text, "@")
	if short {
		text += "@x"
	}
	id, err := mcid.Parse("sip:" + text)
	if local, _, _ := strings.Cut(text, "@"); err != nil || strings.ContainsAny(local, ":<") {
		return nil //nolint:nilerr // It is a whole ID, or no name at all.
	}
	rest := strings.TrimPrefix(string(id), "sip:")
	if short {
		rest = strings.TrimSuffix(rest, "x")
	}
	for _, rolls := range choices {
		var found []mcid.ID
		for _, r := range rolls {
			found = append(found, r.beginning(rest, suggestions)...)
		}
		found = slices.DeleteFunc(found, func(user mcid.ID) bool { return !short && !strings.HasSuffix(string(user), ":"+rest) })
		switch found = slices.Compact(slices.Sorted(slices.Values(found))); len(found) {
		case 0:
		case 1:
			*name = string(found[0])
			return nil
		default:
			return refusal.New(refusal.Invalid, "%s: %.80q could be %s or %s; give the whole ID", field, *name, found[0], found[1])
		}
	}
	if short {
		return refusal.New(refusal.Invalid,
			"%s: %.80q is not the name of a user who is known here; give an MC service ID such as sip:ann@a.example", field, *name)
	}
	*name = string(id)
	return nil
}
