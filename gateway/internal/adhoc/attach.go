package adhoc

import (
	"cmp"
	"maps"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Held is who the MC server has in one session, each under a generation.
type Held struct {
	Session mcid.Session
	Group   mcid.ID
	Users   map[mcid.ID]uint64
}

// ParseHeld checks what an attaching MC server says that it holds. A bad session or
// user is left out, as refusing the server for it would cut off all the others.
func (t *Terms) ParseHeld(sessions []*localv1.HeldSession) (all map[mcid.Session]Held, rejects Rejects) {
	all = map[mcid.Session]Held{}
	for _, session := range sessions {
		id, err := mcid.ParseSession(session.GetSessionId())
		if err != nil {
			rejects.add("", invalid("session_id: %v", err))
			continue
		}
		held := Held{Session: id, Users: map[mcid.ID]uint64{}}
		if held.Group, err = ParseID("group_id of session "+string(id), session.GetGroupId()); err != nil {
			rejects.add("", err)
			continue
		}
		for _, u := range session.GetUsers() {
			user, err := t.OwnUser("user in session "+string(id), u.GetUser())
			if err == nil && u.GetGeneration() == 0 {
				err = invalid("%s in session %s has no generation", user, id)
			}
			if err != nil {
				rejects.add(u.GetUser(), err)
			} else {
				held.Users[user] = u.GetGeneration()
			}
		}
		all[id] = held
	}
	return all, rejects
}

// Attach compares one session with what an attaching MC server has in it. A
// user whom the server has lost is asked again, and one whom it should not have
// is asked to leave.
func (t Tx) Attach(held Held) {
	var s *session
	if row := t.Session(held.Session); row != nil {
		s = t.open(row)
	} else if len(held.Users) > 0 {
		s = t.adopt(held)
	} else {
		return
	}
	if s.decided() && s.row.Primary == s.Self {
		return // Its own users are the server's affair, and [Tx.AttachLegs] has the others.
	}
	for stored := range s.Participants(s.id, "") {
		_, has := held.Users[stored.User]
		if !has && stored.System == s.Self && stored.Joined() && stored.Pending.Kind == 0 {
			p := *stored
			s.takeOwnAnswer(&p, p.Request.Generation, store.Answer{Outcome: lost}, s.server())
			s.role.put(p)
		}
	}
	for _, user := range slices.Sorted(maps.Keys(held.Users)) {
		p := s.participant(user)
		if generation := held.Users[user]; generation > p.Request.Generation {
			s.takeOwnAnswer(&p, generation, store.Answer{Outcome: accepted, Viewer: s.mayView(user)}, s.server())
		}
		s.evictIfOut(&p)
		s.role.put(p)
	}
	s.finish()
}

// adopt makes a session of which only the MC server knows. If it was ours, it
// is lost and its users are released. If it is a partner's, they stay in for
// as long as that partner says, or the lease lasts.
func (t Tx) adopt(held Held) *session {
	s := t.open(t.newRow(cmp.Or(t.SystemOf(held.Group), t.Self), &adhocv1.Description{
		SessionId: string(held.Session), GroupId: string(held.Group),
	}))
	if s.edit().Primary == s.Self {
		s.stop(adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION)
	} else {
		s.PutUplink(store.Uplink{Session: s.id, Renewed: t.Now})
	}
	return s
}
