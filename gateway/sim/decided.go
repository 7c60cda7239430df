package sim

import (
	"cmp"
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
)

// call is a session that the server decides. It invites each partner's user who is
// said to match or is named, and takes out each who no longer matches.
type call struct {
	// id is the session's, once the gateway has given it. setup names nobody.
	id    string
	setup *adhocv1.Setup
	// revision is that of the last matches, if the gateway is finding users.
	finding  bool
	revision uint64
	// byHand has true for a user who was added by name, and false for one who was removed.
	byHand map[string]bool
	// own are the server's own users who are in, and legs those of partners who are in or rung.
	own  map[string]bool
	legs map[string]*leg
}

type leg struct {
	*localv1.Leg
	// made says that the gateway has acknowledged it.
	made bool
}

// Decide starts a session that the server decides, as a 3GPP controlling function
// does, and returns its ID. The set-up needs a group ID, and criteria or invitees.
// The server's own users are in only if they are named. The server checks nobody's
// rights, and carries out by itself what its users ask of [Server.Client] in the session.
func (s *Server) Decide(ctx context.Context, setup *adhocv1.Setup) (string, error) {
	c := &call{setup: proto.CloneOf(setup), byHand: map[string]bool{}, own: map[string]bool{setup.GetInitiator(): true}, legs: map[string]*leg{}}
	c.setup.Criteria, c.setup.Invitees = nil, nil
	err := s.decide(ctx, func() {
		s.calls[setup.GetGroupId()] = c
		if setup.GetCriteria() != nil {
			s.find(c, setup.GetCriteria())
		}
		s.modify(c, setup.GetInvitees(), nil)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.id == "" {
		delete(s.calls, setup.GetGroupId())
		err = cmp.Or[error](err, refusal.New(refusal.CannotDetermineParticipants, "the set-up has neither criteria nor a partner's user who can be invited"))
	}
	return c.id, err
}

// decideItself carries out a user's request, if it concerns a session that the server decides.
func (s *Server) decideItself(ctx context.Context, request any) (decided bool, err error) {
	var c *call
	if r, is := request.(interface{ GetSessionId() string }); is {
		s.mu.Lock()
		c = s.callOf(r.GetSessionId())
		s.mu.Unlock()
	}
	if c == nil {
		return false, nil
	}
	switch r := request.(type) {
	case *localv1.ModifyCriteriaRequest:
		return true, s.decide(ctx, func() { s.find(c, r.GetCriteria()) })
	case *localv1.ModifyParticipantsRequest:
		return true, s.decide(ctx, func() { s.modify(c, r.GetAdd(), r.GetRemove()) })
	case *localv1.LeaveSessionRequest:
		return true, s.decide(ctx, func() { s.modify(c, nil, []*adhocv1.Removal{{User: r.GetUser()}}) })
	case *localv1.ReleaseSessionRequest:
		return true, s.decide(ctx, func() { s.release(c) })
	}
	return false, nil
}

// The rest is for a caller that holds the mutex.

func (s *Server) callOf(sessionID string) *call {
	for _, c := range s.calls {
		if c.id != "" && c.id == sessionID {
			return c
		}
	}
	return nil
}

func (s *Server) find(c *call, criteria *adhocv1.Criteria) {
	s.order(func(a *attachment) error {
		found, err := a.client.FindUsers(a.ctx, &localv1.FindUsersRequest{GroupId: c.setup.GetGroupId(), Service: c.setup.GetService(), Criteria: criteria})
		if err == nil {
			s.mu.Lock()
			defer s.mu.Unlock()
			c.id, c.finding = found.GetSessionId(), true
		}
		return err
	})
}

func (s *Server) modify(c *call, add []*adhocv1.Invitee, remove []*adhocv1.Removal) {
	var invitees []*adhocv1.Invitee
	for _, invitee := range add {
		if c.byHand[invitee.GetUser()] = true; s.users[invitee.GetUser()] != nil {
			c.own[invitee.GetUser()] = true
		} else {
			invitees = append(invitees, invitee)
		}
	}
	s.invite(c, invitees...)
	var users []string
	for _, removal := range remove {
		c.byHand[removal.GetUser()], users = false, append(users, removal.GetUser())
		delete(c.own, removal.GetUser())
	}
	own := &localv1.ReportParticipantsRequest{GroupId: c.setup.GetGroupId(), Users: slices.Collect(maps.Keys(c.own))}
	s.order(func(a *attachment) error {
		_, err := a.client.ReportParticipants(a.ctx, own)
		return err
	})
	s.dismiss(c, users...)
}

// invite makes a leg for each user who has none.
func (s *Server) invite(c *call, invitees ...*adhocv1.Invitee) {
	var legs []*leg
	request := &localv1.InviteUsersRequest{Setup: c.setup}
	for _, invitee := range invitees {
		if user := invitee.GetUser(); c.legs[user] == nil {
			c.legs[user] = &leg{Leg: &localv1.Leg{
				LegId: rand.Text(), User: user, SdpOffer: cmp.Or(invitee.GetSdpOffer(), c.setup.GetSdpOffer()), KeyMaterial: invitee.GetKeyMaterial(),
			}}
			legs, request.Legs = append(legs, c.legs[user]), append(request.Legs, c.legs[user].Leg)
		}
	}
	if len(legs) == 0 {
		return
	}
	s.order(func(a *attachment) error {
		response, err := a.client.InviteUsers(a.ctx, request)
		if unreached(err) {
			return err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		c.id = cmp.Or(response.GetSessionId(), c.id)
		for i, l := range legs {
			l.made = true
			refused := slices.ContainsFunc(response.GetRefused(), func(r *adhocv1.RefusedRecord) bool { return int(r.GetIndex()) == i })
			if (refused || err != nil) && c.legs[l.GetUser()] == l {
				delete(c.legs, l.GetUser())
			}
		}
		c.takeOutcomes(response.GetRepeatedLegs())
		return cmp.Or(err, refusedUsers(response.GetRefused(), usersOf(request.GetLegs())))
	})
}

func usersOf(legs []*localv1.Leg) (users []string) {
	for _, l := range legs {
		users = append(users, l.GetUser())
	}
	return users
}

func (s *Server) dismiss(c *call, users ...string) {
	request := &localv1.EndLegsRequest{GroupId: c.setup.GetGroupId()}
	for _, user := range users {
		if l := c.legs[user]; l != nil {
			request.Legs = append(request.Legs, &localv1.Leg{LegId: l.GetLegId(), User: user})
			delete(c.legs, user)
		}
	}
	if len(request.Legs) > 0 {
		s.order(func(a *attachment) error {
			_, err := a.client.EndLegs(a.ctx, request)
			return err
		})
	}
}

func (s *Server) release(c *call) {
	delete(s.calls, c.setup.GetGroupId())
	s.order(func(a *attachment) error {
		_, err := a.client.StopFinding(a.ctx, &localv1.StopFindingRequest{GroupId: c.setup.GetGroupId()})
		return err
	})
	s.dismiss(c, slices.Collect(maps.Keys(c.legs))...)
}

// follow acts on a delivery for a group whose session the server decides.
func (s *Server) follow(c *call, d *localv1.Delivery) {
	if d.GetReleaseReason() != 0 {
		if d.GetSessionId() == c.id {
			delete(s.calls, d.GetGroupId())
		}
		return
	}
	c.takeOutcomes(d.GetLegs())
	m := d.GetMatches()
	if m == nil {
		return
	}
	var invitees []*adhocv1.Invitee
	gone, matching := m.GetRemove(), map[string]bool{}
	for _, user := range m.GetAdd() {
		matching[user] = true
		if wanted, byHand := c.byHand[user]; wanted || !byHand {
			invitees = append(invitees, &adhocv1.Invitee{User: user})
		}
	}
	if c.revision = m.GetRevision(); m.GetWhole() {
		gone = slices.Collect(maps.Keys(c.legs))
	}
	for some := range slices.Chunk(invitees, batchSize) {
		s.invite(c, some...)
	}
	s.dismiss(c, slices.DeleteFunc(slices.Clone(gone), func(user string) bool { return matching[user] || c.byHand[user] })...)
}

// takeOutcomes forgets the legs that have ended. An attachment also says so of one that is still on its way.
func (c *call) takeOutcomes(outcomes []*localv1.LegOutcome) {
	for _, o := range outcomes {
		l, outcome := c.legs[o.GetUser()], o.GetOutcome()
		over := outcome != adhocv1.Outcome_OUTCOME_UNSPECIFIED && outcome != adhocv1.Outcome_OUTCOME_ACCEPTED
		if l != nil && l.GetLegId() == o.GetLegId() && over && (l.made || outcome != adhocv1.Outcome_OUTCOME_DONE) {
			delete(c.legs, o.GetUser())
		}
	}
}

// hold adds the call to what an attaching server has.
func (c *call) hold(request *localv1.AttachRequest) {
	if c.finding {
		request.Findings = append(request.Findings, &localv1.HeldFinding{SessionId: c.id, Revision: c.revision})
	}
	for user, l := range c.legs {
		request.Legs = append(request.Legs, &localv1.HeldLeg{GroupId: c.setup.GetGroupId(), LegId: l.GetLegId(), User: user})
	}
}
