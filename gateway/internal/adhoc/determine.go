package adhoc

import (
	"cmp"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/store"
)

// userListHold is how long notifications wait for the reply to GetUserList to
// be made, should its handler never return to make it.
const userListHold = 5 * time.Second

// criteriaMessage is a GetUserList or a ModifyCriteria request. Its criteria
// have been normalised.
type criteriaMessage interface {
	GetContext() *federationv1.Context
	GetCriteriaVersion() uint64
	GetCriteria() *adhocv1.Criteria
}

// takeCriteria starts, changes or stops a determination at a partner
// (7.17.3.2.3; 7.17.3.2.7 step 3).
func (t Tx) takeCriteria(from mcid.System, m criteriaMessage, event eventType) error {
	s, err := t.enter(from, m.GetContext())
	if err != nil {
		return err
	}
	uplink, version := *s.Uplink(s.id), m.GetCriteriaVersion()
	switch {
	case version == 0:
		return invalid("criteria_version is counted from 1")
	case s.released(), version < uplink.Version:
		return refusal.New(refusal.Outdated, "version %d of the criteria is no longer in force", version)
	}
	uplink.Version = version
	if event == eventGetUserList {
		uplink.Hold = s.Now.Add(userListHold)
	}
	s.PutUplink(uplink)

	switch current := s.Determination(s.id); {
	case m.GetCriteria() == nil:
		s.DeleteDetermination(s.id)
		s.note(event, gatewayOf(from), s.gateway(), "stop determining")
	case current == nil || current.Version != version:
		if err := s.mayDetermine(m.GetCriteria()); err != nil {
			return err
		}
		s.PutCriteria(store.Criteria{Session: s.id, Version: version, Terms: store.Wrap(m.GetCriteria())})
		s.determine(version)
		s.note(event, gatewayOf(from), s.gateway(), versionDetail(version))
	}
	s.finish()
	return nil
}

// mayDetermine checks a primary's criteria against the agreement and this partner's policy.
func (s *session) mayDetermine(terms *adhocv1.Criteria) error {
	_, _, err := criteria.Narrow(terms, s.Policy)
	return cmp.Or(s.acceptsCriteria(s.row.Primary, s.service(), terms), Warn(s.service(), err))
}

// noteEvaluated marks the point at which a partner's rows hold its whole answer.
func (s *session) noteEvaluated() {
	if d := s.Determination(s.id); d != nil && d.Evaluated == 0 && d.Result.Message != nil && !s.busy() {
		evaluated := *d
		evaluated.Evaluated = s.NewStamp()
		s.PutDetermination(evaluated)
	}
}

// UserList makes the reply to a GetUserList request that [Tx.Receive] has
// taken. The caller gives the evaluator a moment in between. If the answer is
// not ready, or too long for one message, it follows as notifications.
func (t Tx) UserList(req *federationv1.GetUserListRequest) (*federationv1.GetUserListResponse, error) {
	id := mcid.Session(req.GetContext().GetSessionId())
	d, stored := t.Determination(id), t.Uplink(id)
	if d == nil || d.Version != req.GetCriteriaVersion() || stored.Sync != req.GetContext().GetSync() {
		return nil, refusal.New(refusal.Outdated, "the request has been overtaken")
	}
	s, uplink := t.open(t.Session(id)), *stored
	uplink.Sequence++
	response := &federationv1.GetUserListResponse{Epoch: t.reader().Epoch(), Sequence: uplink.Sequence}
	if users, ok := s.matches(d); ok {
		stamp := s.NewStamp()
		uplink.Adds, uplink.Removes, uplink.Answered, uplink.Replace = stamp, stamp, d.Version, false
		response.Users, response.Result = Texts(users), proto.CloneOf(d.Result.Message)
		response.Result.MatchCount = int32(len(users))
		s.note(eventUserList, s.gateway(), gatewayOf(s.row.Primary), "", users...)
	} else {
		uplink.Adds, uplink.Removes, uplink.Answered, uplink.Replace = 0, 0, 0, true
		response.Result = &adhocv1.SystemResult{System: string(s.Self), Pending: true}
	}
	uplink.Hold = 0
	s.PutUplink(uplink)
	s.finish()
	return response, nil
}

// matches returns this system's whole answer, if it is ready and fits a message.
func (s *session) matches(d *store.Determination) (users []mcid.ID, ok bool) {
	if d.Evaluated == 0 {
		return nil, false
	}
	size := 0
	for p := range s.Participants(s.id, "") {
		if p.Match {
			if size += len(p.User) + 4; size > messageBytes {
				return nil, false
			}
			users = append(users, p.User)
		}
	}
	return users, true
}
