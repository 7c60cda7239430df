package adhoc

import (
	"cmp"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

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
	offer       string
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
		if err = cmp.Or(err, checkOpaque(entry)); err != nil {
			return nil, err
		}
		if len(entry.GetKeyMaterial()) > 0 && !s.description().GetEncrypted() {
			return nil, invalid("%s has key material, but the session is not encrypted", user)
		}
		if !seen[user] {
			seen[user] = true
			mark := indicator(entry.StayIn, markStayIn, markAdded)
			invitees = append(invitees, invitee{user, mark, string(entry.GetKeyMaterial()), entry.GetSdpOffer()})
		}
	}
	return invitees, nil
}

// checkOpaque bounds what is passed on unread for one user.
func checkOpaque(entry interface {
	GetKeyMaterial() []byte
	GetSdpOffer() string
},
) error {
	return cmp.Or(checkSize("key_material", len(entry.GetKeyMaterial()), maxOpaque, "bytes"),
		checkSize("sdp_offer", len(entry.GetSdpOffer()), maxOpaque, "bytes"))
}

func usersOfInvitees(invitees []invitee) []mcid.ID {
	users := make([]mcid.ID, len(invitees))
	for n, i := range invitees {
		users[n] = i.user
	}
	return users
}

type removal struct {
	user mcid.ID
	mark adhocv1.Reason
}

func parseRemovals(list []*adhocv1.Removal, invitees []invitee) ([]removal, error) {
	if err := checkSize("remove", len(list), MaxList, "users"); err != nil {
		return nil, err
	}
	added := slices.Sorted(slices.Values(usersOfInvitees(invitees)))
	var removals []removal
	seen := map[mcid.ID]bool{}
	for _, entry := range list {
		user, err := ParseID("remove", entry.GetUser())
		if err != nil {
			return nil, err
		}
		if _, both := slices.BinarySearch(added, user); both {
			return nil, invalid("%s is to be both added and removed", user)
		}
		if !seen[user] {
			seen[user] = true
			removals = append(removals, removal{user, indicator(entry.ManuallyRemove, markManuallyRemoved, markRemoved)})
		}
	}
	return removals, nil
}

func parseRequired(texts []string, invitees []invitee) ([]mcid.ID, error) {
	invited := map[mcid.ID]bool{}
	for _, i := range invitees {
		invited[i.user] = true
	}
	var required []mcid.ID
	for _, text := range texts {
		user, err := ParseID("must_acknowledge", text)
		if err != nil {
			return nil, err
		}
		first, ok := invited[user]
		if !ok {
			return nil, invalid(
				"must_acknowledge names %s, who is not among the invitees; it goes only with a list", user)
		}
		if invited[user] = false; first {
			required = append(required, user)
		}
	}
	return required, nil
}
