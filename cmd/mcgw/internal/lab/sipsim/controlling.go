package sipsim

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// Call describes a call of the server's own. It invites each partner's user who is said
// to match, and takes out each who no longer does.
type Call struct {
	Group, Caller string
	// Criteria are sent to the gateway, and Users are invited by name.
	Criteria string
	Users    []string
	// Extra is more XML for each INVITE's anyExt.
	Extra string
}

// call is a call under way.
type call struct {
	Call
	// matched are those whom the gateway has named, and removed those taken out by hand.
	matched, removed map[string]bool
}

// Call starts a call. It does not wait for anybody's answer.
func (s *Server) Call(ctx context.Context, c Call) error {
	s.mu.Lock()
	s.calls[c.Group] = &call{c, map[string]bool{}, map[string]bool{}}
	for _, user := range c.Users {
		s.invite(c.Group, user)
	}
	s.mu.Unlock()
	if c.Criteria == "" {
		return nil
	}
	return s.SetCriteria(ctx, c.Group, c.Criteria)
}

// SetCriteria asks the gateway who matches.
func (s *Server) SetCriteria(ctx context.Context, group, criteria string) error {
	s.mu.Lock()
	s.calls[group].Criteria = criteria
	s.mu.Unlock()
	return s.Tell(ctx, Info{Kind: "get-userlist", RequestURI: group, Criteria: criteria})
}

// Tell sends a MESSAGE, and returns an error unless that is accepted.
func (s *Server) Tell(ctx context.Context, info Info, more ...Part) error {
	for {
		response, err := s.Do(ctx, s.Request("MESSAGE", append([]Part{s.service().Info(info)}, more...)...))
		switch {
		case err != nil || response.Status < 300:
			return err
		case response.Header("Retry-After") == "":
			return fmt.Errorf("the gateway answered %s with %d: %s", info.Kind, response.Status, response.Header("Warning"))
		}
		time.Sleep(5 * retryInterval)
	}
}

// Invitation returns a controlling function's INVITE for a user.
func (s *Server) Invitation(c Call, user string, offer Part, more ...Part) *Message {
	info := s.service().Info(Info{AdHoc: true, RequestURI: user, CallingUser: c.Caller, CallingGroup: c.Group, Criteria: c.Criteria, Extra: c.Extra})
	return s.Request("INVITE", append([]Part{offer, info}, more...)...).With(s.contact(true), "Supported: timer", "Session-Expires: 1800")
}

// invite is for a caller that holds the mutex, as are the next three.
func (s *Server) invite(group, user string) {
	if l := s.latest[[2]string{group, user}]; l != nil && l.state != ended && !l.ending {
		return
	}
	l := s.dial(group, user, true, s.Invitation(s.calls[group].Call, user, s.newSDP()))
	s.workers.Go(func() { _, _ = l.Do(s.ctx, l.invite) }) // The leg has the outcome.
}

func (s *Server) dismiss(group, user string) {
	if l := s.latest[[2]string{group, user}]; l != nil && !l.ending {
		l.ending = true
		s.background(func() { _ = l.End(s.ctx) }) // It fails only if the server stops.
	}
}

func (s *Server) told(group, kind string, users []string) {
	c := s.calls[group]
	if c == nil {
		return
	}
	named := map[string]bool{}
	for _, user := range users {
		if named[user] = true; kind != "remove" && !c.removed[user] && (kind == "add" || !c.matched[user]) {
			c.matched[user] = true
			s.invite(group, user)
		}
	}
	for user := range c.matched {
		if (kind == "userlist" && !named[user] || kind == "remove" && named[user]) && !slices.Contains(c.Users, user) {
			delete(c.matched, user)
			s.dismiss(group, user)
		}
	}
}

// modify acts on a participant's re-INVITE.
func (s *Server) modify(group string, m *Message) {
	c := s.calls[group]
	if c == nil {
		return
	}
	for _, entry := range m.Listed() {
		user, method, _ := strings.Cut(entry, ";method=")
		if c.removed[user] = method == "BYE"; c.removed[user] {
			s.dismiss(group, user)
		} else {
			s.invite(group, user)
		}
	}
	if criteria := m.Criteria(); criteria != "" {
		s.background(func() { _ = s.SetCriteria(s.ctx, group, criteria) }) // A refusal leaves the call as it is.
	}
}

// Remove takes a user out by hand, for the rest of the call.
func (s *Server) Remove(group, user string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls[group].removed[user] = true
	s.dismiss(group, user)
}

// Own returns the server's own users who are in one of its calls, sorted. They need no SIP here.
func (s *Server) Own(group string) (users []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.calls[group]; c != nil {
		users = append(slices.DeleteFunc(s.matching(c.Criteria), func(user string) bool { return c.removed[user] }), c.Caller)
	}
	slices.Sort(users)
	return slices.Compact(users)
}

// Release ends a call: the release notification first, and then each leg.
func (s *Server) Release(ctx context.Context, group string) error {
	s.mu.Lock()
	c := s.calls[group]
	delete(s.calls, group)
	var legs []*Leg
	for _, l := range s.legs {
		if l.Group == group && l.state != ended {
			legs = append(legs, l)
		}
	}
	s.mu.Unlock()
	if c != nil && c.Criteria != "" {
		if err := s.Tell(ctx, Info{Kind: "release", RequestURI: group}); err != nil {
			return err
		}
	}
	var ending errgroup.Group
	for _, l := range legs {
		ending.Go(func() error { return l.End(ctx) })
	}
	return ending.Wait()
}
