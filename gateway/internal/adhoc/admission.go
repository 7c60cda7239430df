package adhoc

import (
	"cmp"

	"google.golang.org/protobuf/proto"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// checkLists holds the lists of users in another gateway's request to [MaxList].
// Replies are not held to it, as a released gateway answers GetUserList at any length.
func checkLists(request proto.Message) error {
	switch req := request.(type) {
	case *federationv1.RelayRequestsRequest:
		return checkList("requests", req.GetRequests())
	case *federationv1.RelayAnswersRequest:
		return checkList("answers", req.GetAnswers())
	case *federationv1.NotifyAddUserRequest:
		return checkList("users", req.GetNotification().GetUsers())
	case *federationv1.NotifyRemoveUserRequest:
		return checkList("users", req.GetNotification().GetUsers())
	case *federationv1.NotifyParticipantsRequest:
		return cmp.Or(checkList("joined", req.GetChanges().GetJoined()), checkList("left", req.GetChanges().GetLeft()))
	}
	return nil // Those of RelayAction are checked as our own users' are.
}

func checkList[T any](field string, list []T) error {
	return checkSize(field, len(list), MaxList, "users")
}

// Admits refuses a primary's request that is sure not to fit the budget. The request
// will be repeated, so this is for the caller to ask first: it needs neither the
// writer nor normal criteria. It also sees a list whole, before [Split].
func (r Reader) Admits(from mcid.System, request proto.Message) error {
	m, fromPrimary := request.(interface{ GetContext() *federationv1.Context })
	if !fromPrimary {
		return nil
	}
	row := r.Session(mcid.Session(m.GetContext().GetSessionId()))
	arrives := row == nil
	if arrives {
		row = &store.Session{Primary: from, Description: store.Wrap(m.GetContext().GetDescription())}
	}
	if row.Primary != from || row.Released != 0 || r.acceptsSessions(from, row.Description.Message.GetService()) != nil {
		return nil //nolint:nilerr // The procedure will give the true cause.
	}
	var its, all store.Usage
	switch req := request.(type) {
	case *federationv1.RelayRequestsRequest:
		if arrives && !row.Urgent() {
			its = invitationsUsage(req.GetRequests())
			all = its
		}
	case criteriaMessage:
		if req.GetCriteria() == nil || !r.pressed(from) && !r.pressed(r.Self) {
			return nil
		}
		if its, all = r.Growth(from, row.ID, req.GetCriteria()); arrives {
			its, all = its.Plus(1, oneMatch), all.Plus(1, oneMatch)
		}
	}
	return r.lacks(r.claimFor(row, from, r.criteriaGrade(row.ID)), its, all).orNil()
}

var oneMatch = matchUsage("")

func matchUsage(user mcid.ID) store.Usage {
	return (&store.Participant{User: user, Match: true}).Usage()
}

func invitationsUsage(requests []*federationv1.Request) (u store.Usage) {
	for _, r := range requests {
		if (store.Request{Kind: r.GetKind()}).Invites() {
			u = u.Plus(1, (&store.Participant{User: mcid.ID(r.GetUser()), KeyMaterial: string(r.GetKeyMaterial()), Offer: r.GetSdpOffer()}).Usage())
		}
	}
	return u
}

// untrimmed is how many released sessions of a partner's may wait to be trimmed to their limit.
const untrimmed = 5000

// checkTurnover refuses a partner that starts and releases sessions faster than they are forgotten.
func (r Reader) checkTurnover(from mcid.System, isUrgent bool) error {
	quota := r.Partner(from).Agreement.MaxSessions
	surplus := r.Usage(from).Sessions - quota - quota/10 - r.config.Limits.ReleasedSessions
	if surplus < untrimmed || isUrgent && surplus < 2*untrimmed {
		return nil
	}
	return &OverBudget{from, refusal.New(refusal.LimitExceeded,
		"%s holds far more sessions of %s than its limits.released_sessions; try again shortly", r.Self, from)}
}

// criteriaGrade returns the grade of a session's next criteria.
func (r Reader) criteriaGrade(id mcid.Session) grade {
	if r.Criteria(id) == nil {
		return routine
	}
	return upkeep
}

// afford makes a change whose size shows only once it is made, and refuses it if it
// has grown past a limit. The procedure must then fail, so that it is undone.
func (t Tx) afford(c claim, change func() error) error {
	r := t.Reader()
	before := r.spentBy(c)
	if err := change(); err != nil {
		return err
	}
	after := r.spentBy(c)
	return r.lacksFrom(before, c, after.its.Plus(-1, before.its), after.all.Plus(-1, before.all)).orNil()
}

// lacksRow returns the limit that keeps a user's row from becoming p, or nil. A new
// row has the given grade, and more in an old one is upkeep.
func (s *session) lacksRow(payer mcid.System, p *store.Participant, ofNew grade) *OverBudget {
	growth := p.Usage()
	if stored := s.Participant(s.id, p.User); stored != nil {
		growth, ofNew = growth.Plus(-1, stored.Usage()), upkeep
	}
	return s.Reader().lacks(claim{payer, gradeOf(s.row, ofNew)}, growth, growth)
}

// lacksRowFor is lacksRow for a user whom somebody names. What this system's own
// people ask for is not held to a partner's budget, which that partner could spend.
func (s primary) lacksRowFor(who asker, i invitee) *refusal.Error {
	p := s.participant(i.user)
	p.KeyMaterial, p.Offer = cmp.Or(i.keyMaterial, p.KeyMaterial), cmp.Or(i.offer, p.Offer)
	if over := s.lacksRow(who.via.System, &p, routine); over != nil {
		return over.refusal
	}
	return nil
}

// takenInPart is the end of a procedure that has taken what fits of a list, and
// every removal. If something is left, the sender is to repeat the message.
func (s *session) takenInPart(over *OverBudget) error {
	s.finish()
	if over != nil {
		s.Keep()
	}
	return over.orNil()
}
