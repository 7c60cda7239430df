package sipsim

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// User is one of the server's users.
type User struct {
	ID string
	// Traits are the items of criteria that the user fits, such as role=medic.
	Traits              []string
	Latitude, Longitude float64
	// Silent has the user's client go on ringing. Refusal is a status to refuse with, and Warning its number.
	Silent           bool
	Refusal, Warning int
}

// question is a group's criteria, and who the gateway has been told matches.
type question struct {
	service  Service
	criteria string
	// told is nil while the result is owed.
	told    map[string]bool
	telling bool
}

// Put adds or changes users. Those who are no longer silent answer what is ringing.
func (s *Server) Put(users ...User) {
	var replies []*Message
	s.mu.Lock()
	for _, user := range users {
		s.users[user.ID] = user
	}
	for _, l := range s.legs {
		if l.state == ringing && !l.calling && slices.ContainsFunc(users, func(u User) bool { return u.ID == l.User && !u.Silent }) {
			replies = append(replies, l.answer())
		}
	}
	for group, q := range s.questions {
		s.keepTelling(group, q)
	}
	s.mu.Unlock()
	for _, reply := range replies {
		s.Send(reply)
	}
}

// matching returns the users who fit every key of some criteria, in one of its values.
func (s *Server) matching(criteria string) (users []string) {
	for id, user := range s.users {
		fits := map[string]bool{}
		for item := range strings.SplitSeq(criteria, ",") {
			key, value, isPair := strings.Cut(strings.TrimSpace(item), "=")
			var latitude, longitude, radius float64
			if _, err := fmt.Sscan(value, &latitude, &longitude, &radius); key == "circle" && err == nil {
				const metresPerDegree = 111_195
				east := (user.Longitude - longitude) * math.Cos(latitude*math.Pi/180)
				fits[key] = fits[key] || math.Hypot(user.Latitude-latitude, east)*metresPerDegree <= radius
				continue
			}
			if !isPair {
				key = "label"
			}
			fits[key] = fits[key] || slices.Contains(user.Traits, strings.TrimSpace(item))
		}
		if !slices.Contains(slices.Collect(maps.Values(fits)), false) {
			users = append(users, id)
		}
	}
	slices.Sort(users)
	return users
}

func (s *Server) asked(group string, m *Message) {
	q := s.questions[group]
	if m.Kind() == "release" {
		delete(s.questions, group)
		return
	}
	if q == nil {
		q = &question{}
		s.questions[group] = q
	}
	q.service = Service(strings.TrimSuffix(strings.TrimPrefix(m.Header("P-Asserted-Service"), "urn:urn-7:3gpp-service.ims.icsi."), ".sds"))
	q.criteria, q.told = m.Criteria(), nil
	s.keepTelling(group, q)
}

// Determining reports whether the server is evaluating criteria for a group.
func (s *Server) Determining(group string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.questions[group] != nil
}

// keepTelling sends one MESSAGE after another, until the gateway knows who matches.
func (s *Server) keepTelling(group string, q *question) {
	if q.telling {
		return
	}
	q.telling = true
	s.background(func() {
		for parts := s.news(group, q); parts != nil; parts = s.news(group, q) {
			if s.insist(func() *Message { return s.Request("MESSAGE", parts...) }) == nil {
				return
			}
		}
	})
}

func (s *Server) news(group string, q *question) []Part {
	s.mu.Lock()
	defer s.mu.Unlock()
	matching, info := s.matching(q.criteria), Info{Kind: "add", RequestURI: group}
	users := slices.DeleteFunc(slices.Clone(matching), func(user string) bool { return q.told[user] })
	if q.told == nil {
		q.told, info.Kind, info.Criteria = map[string]bool{}, "userlist", q.criteria
	} else if len(users) == 0 {
		info.Kind, users = "remove", slices.DeleteFunc(slices.Sorted(maps.Keys(q.told)), func(user string) bool { return slices.Contains(matching, user) })
	}
	if s.questions[group] != q || len(users) == 0 && info.Kind != "userlist" {
		q.telling = false
		return nil
	}
	for _, user := range users {
		if q.told[user] = true; info.Kind == "remove" {
			delete(q.told, user)
		}
	}
	return []Part{q.service.Info(info), List(users...)}
}

// invited takes an invitation for one of the server's users, or a partner's user's rejoin.
func (s *Server) invited(m *Message) []*Message {
	group, user, rejoins := m.Info("calling-group-id"), m.Info("request-uri"), !strings.Contains(m.Header("Contact"), "isfocus")
	if rejoins {
		user = m.Info("calling-user-id")
	}
	l := s.newLeg(group, user, m)
	l.focus, l.theirs, l.target, l.routes = rejoins, m.Part("sdp"), m.uriIn("Contact"), m.All("Record-Route")
	l.local, l.remote = m.Header("To")+";tag="+ownTag, m.Header("From")
	switch c := s.calls[group]; {
	case rejoins && c == nil:
		l.state, l.final = ended, m.Reply(404)
	case rejoins && c.removed[user]:
		l.state, l.final = ended, m.Reply(403, `Warning: 399 server "188 removed"`)
	case rejoins:
		l.accept()
	default:
		if s.rung[user]++; s.users[user].Silent {
			return []*Message{m.Reply(180)}
		}
		l.answer()
	}
	return []*Message{l.final}
}

func (l *Leg) answer() *Message {
	user := l.server.users[l.User]
	if user.Refusal == 0 {
		return l.accept()
	}
	if l.state, l.final = ended, l.invite.Reply(user.Refusal); user.Warning != 0 {
		l.final = l.final.With(fmt.Sprintf(`Warning: 399 server "%d so says the server"`, user.Warning))
	}
	return l.final
}

// Rejoin asks for one of the server's users to be back in the call that has a session identity.
func (s *Server) Rejoin(ctx context.Context, group, user, identity string) (*Message, error) {
	s.mu.Lock()
	offer := s.newSDP()
	s.mu.Unlock()
	invite := s.Request("INVITE", offer, s.service().Info(Info{AdHoc: true, CallingUser: user})).With(s.contact(false), "Supported: timer")
	invite.URI = identity
	return s.Dial(ctx, group, user, invite)
}
