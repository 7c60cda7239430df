package scenario

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/sim"
)

// inbox records what reaches the simulated servers.
type inbox struct {
	mu     sync.Mutex
	events events
}

type events []*event

type event struct {
	sim.Event
	// seen is set once an expectation has covered the event.
	seen bool
}

func (i *inbox) add(e sim.Event) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.events = append(i.events, &event{Event: e})
}

func (i *inbox) snapshot() events {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Clip(i.events)
}

// covers reports whether an event is news to an expectation. Without `in` that
// is so for any session, so that a request for the wrong one does not go unnoticed.
func (e *expectation) covers(ev *event, s *session) bool {
	return !ev.seen && (e.In == "" || ev.SessionID == s.id)
}

func (all events) markSeen(e *expectation, s *session) {
	for _, ev := range all {
		ev.seen = ev.seen || e.covers(ev, s)
	}
}

// requests finds what users have been asked since the last expectation.
func (all events) requests(f *facts, e *expectation, s *session, c cast) {
	f.AskedToJoin, f.AskedToLeave, f.Released = []user{}, []user{}, []user{}
	f.LeaveReasons, f.LeaveGroups, f.Invitations = map[user]adhocv1.Reason{}, map[user]string{}, map[user]invitation{}
	for _, ev := range all {
		if !e.covers(ev, s) {
			continue
		}
		switch name := c.name(ev.Request.GetUser()); ev.Request.GetKind() {
		case adhocv1.RequestKind_REQUEST_KIND_JOIN:
			f.AskedToJoin, f.Invitations[name] = append(f.AskedToJoin, name), c.invitation(ev.Description, ev.Request)
		case adhocv1.RequestKind_REQUEST_KIND_LEAVE:
			f.AskedToLeave, f.LeaveReasons[name] = append(f.AskedToLeave, name), ev.Request.GetReason()
			f.LeaveGroups[name] = ev.GroupID
		case adhocv1.RequestKind_REQUEST_KIND_RELEASE:
			f.Released = append(f.Released, name)
		}
	}
}

func (c cast) invitation(d *adhocv1.Description, r *localv1.Request) invitation {
	bodies := map[string]string{}
	for _, body := range d.GetBodies() {
		bodies[body.GetContentType()] = string(body.GetContent())
	}
	return invitation{
		Bodies:    bodies,
		Initiator: new(c.name(d.GetInitiator())), Alias: new(d.GetFunctionalAlias()),
		Service: new(d.GetService()), Alert: new(d.GetAlert()),
		GroupID: new(d.GetGroupId()), PreconfiguredGroup: new(d.GetPreconfiguredGroupId()),
		CallType: new(d.GetCallType()), Priority: new(d.GetPriority()),
		Encrypted: new(d.GetEncrypted()), KeyMaterial: new(string(r.GetKeyMaterial())),
		SDPOffer: new(cmp.Or(r.GetSdpOffer(), d.GetSdpOffer())), Location: new(placeOf(d.GetLocation())),
		ImplicitRequest: new(d.GetImplicitRequest()), Reason: new(r.GetReason()),
	}
}

// response finds the session response, whenever it came.
func (all events) response(f *facts, s *session, c cast, inForce *adhocv1.Criteria) {
	i := slices.IndexFunc(all, func(ev *event) bool { return ev.SessionID == s.id && ev.Response != nil })
	if f.Responded = new(i >= 0); i < 0 {
		return
	}
	r := all[i].Response
	f.Response = &response{
		Established: new(r.GetEstablished()),
		NotReached:  each(r.GetNotReached(), c.name), Unacknowledged: each(r.GetUnacknowledged(), c.name),
		Systems: each(r.GetSystems(), func(id string) systemID { return systemID(id) }),
		Results: resultsOf(r.GetResults(), inForce), Obstacles: c.obstacles(r.GetObstructed()),
	}
	f.Response.Reached, f.Response.Aliases, f.Response.SDPAnswers = c.roll(r.GetReached())
}

func (c cast) obstacles(users []*adhocv1.ObstructedUser) map[user]adhocv1.Obstacle {
	byName := map[user]adhocv1.Obstacle{}
	for _, u := range users {
		byName[c.name(u.GetUser())] = u.GetObstacle()
	}
	return byName
}

func (c cast) roll(members []*adhocv1.Member) (names []user, aliases, sdpAnswers map[user]string) {
	names, aliases, sdpAnswers = []user{}, map[user]string{}, map[user]string{}
	for _, m := range members {
		name := c.name(m.GetUser())
		names, aliases[name], sdpAnswers[name] = append(names, name), m.GetFunctionalAlias(), m.GetSdpAnswer()
	}
	return names, aliases, sdpAnswers
}

// notifications replays what each user has been told of a session's participants.
func (all events) notifications(f *facts, s *session, c cast) {
	f.Notified, f.Told = []user{}, map[user]told{}
	lists := map[user]map[string]*adhocv1.Member{}
	for _, ev := range all {
		if ev.SessionID != s.id {
			continue
		}
		changes := ev.Notification.GetChanges()
		for _, name := range each(ev.Notification.GetRecipients(), c.name) {
			t, known := f.Told[name]
			if !known {
				t = told{Joined: []user{}, Left: []user{}, FirstCriteria: termsOf(changes.GetResultingCriteria())}
			}
			if !known || changes.GetReplace() {
				lists[name] = map[string]*adhocv1.Member{}
			}
			for _, id := range changes.GetLeft() {
				delete(lists[name], id)
			}
			for _, m := range changes.GetJoined() {
				lists[name][m.GetUser()] = m
			}
			t.List, t.Aliases, t.SDPAnswers = c.roll(slices.Collect(maps.Values(lists[name])))
			if changes.GetResultingCriteria() != nil {
				t.ResultingCriteria = termsOf(changes.GetResultingCriteria())
			}
			if !ev.seen {
				joined, _, _ := c.roll(changes.GetJoined())
				t.Joined, t.Left = union(t.Joined, joined...), union(t.Left, each(changes.GetLeft(), c.name)...)
				f.Notified = union(f.Notified, name)
			}
			f.Told[name] = t
		}
	}
}

func union(set []user, more ...user) []user {
	set = append(set, more...)
	slices.Sort(set)
	return slices.Compact(set)
}
