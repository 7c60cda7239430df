package scenario

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/sim"
)

// cast is the users of a scenario, as its steps have left them.
type cast struct {
	members map[actor]*member
	names   map[string]user
}

type member struct {
	system systemID
	sim.User
}

func newCast() cast { return cast{map[actor]*member{}, map[string]user{}} }

func (c cast) add(system systemID, domain string, users map[newUser]profile) error {
	for name, p := range users {
		id, err := mcid.Parse("sip:" + string(name) + "@" + domain)
		if err != nil {
			return fmt.Errorf("user %s: %w", name, err)
		}
		m := &member{system, sim.User{Profile: &adhocv1.Profile{User: string(id)}}}
		m.apply(update{Profile: p})
		c.members[actor(name)], c.names[string(id)] = m, user(name)
	}
	return nil
}

// apply replaces each field that is given.
func (m *member) apply(u update) {
	p := u.Profile
	m.Profile = proto.CloneOf(m.Profile) // The server holds the old one.
	if p.Rights != nil {
		m.Profile.Rights = &adhocv1.Rights{Granted: p.Rights}
	}
	if p.Attributes != nil {
		m.Profile.Attributes = p.Attributes.proto()
	}
	if p.Aliases != nil {
		m.Profile.FunctionalAliases = p.Aliases
	}
	if p.Answers != nil {
		m.Answers = behaviours[*p.Answers]
	}
	if p.AnswerAlias != nil {
		m.Alias = *p.AnswerAlias
	}
	if p.SDPAnswer != nil {
		m.SDPAnswer = *p.SDPAnswer
	}
	if p.Unacknowledged != nil {
		m.Profile.Unacknowledged = *p.Unacknowledged
	}
	if p.At != nil {
		m.Position = &adhocv1.Position{
			User: m.Profile.GetUser(), Latitude: &p.At[0], Longitude: &p.At[1], AccuracyMeters: u.AccuracyMeters,
		}
		if u.FixAge != nil {
			m.Position.FixTime = timestamppb.New(time.Now().Add(-*u.FixAge))
		}
	}
}

func (c cast) of(system systemID) []sim.User {
	var users []sim.User
	for _, m := range c.members {
		if m.system == system {
			users = append(users, m.User)
		}
	}
	return users
}

// id returns the ID for a name. Anything else is an ID already.
func (c cast) id(u user) string {
	if m := c.members[actor(u)]; m != nil {
		return m.Profile.GetUser()
	}
	return string(u)
}

// name is the reverse of id.
func (c cast) name(id string) user {
	if name, ok := c.names[id]; ok {
		return name
	}
	return user(id)
}

func (c cast) invitees(list []invitee) []*adhocv1.Invitee {
	return each(list, func(i invitee) *adhocv1.Invitee {
		return &adhocv1.Invitee{User: c.id(i.User), StayIn: i.StayIn, KeyMaterial: []byte(i.KeyMaterial), SdpOffer: i.SDPOffer}
	})
}

func (c cast) removals(list []removal) []*adhocv1.Removal {
	return each(list, func(r removal) *adhocv1.Removal {
		return &adhocv1.Removal{User: c.id(r.User), ManuallyRemove: r.ManuallyRemove}
	})
}

// each maps a list. The result is never nil, which would mean "not known".
func each[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}
