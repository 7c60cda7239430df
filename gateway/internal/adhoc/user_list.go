package adhoc

import (
	"cmp"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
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
	GetAskedCircles() []*adhocv1.Area
	GetAlertSessionId() string
}

// takeCriteria starts, changes or stops a determination at a partner
// (7.17.3.2.3; 7.17.3.2.7 step 3). First criteria that it may not evaluate are
// refused. Later ones are taken, and answered with the refusal and the matches
// under the criteria before.
func (t Tx) takeCriteria(from mcid.System, m criteriaMessage, event eventType) error {
	s, err := t.enter(from, m.GetContext(), goesOn)
	if err != nil {
		return err
	}
	u, version := s.uplink(), m.GetCriteriaVersion()
	switch {
	case version == 0:
		return invalid("criteria_version is counted from 1")
	case s.released(), version < u.Version:
		return refusal.New(refusal.Outdated, "version %d of the criteria is no longer in force", version)
	}
	resumes := u.told(version)
	if event == eventGetUserList {
		u.hold(s.Now.Add(userListHold))
	}
	s.save(u)

	switch current := s.Determination(s.id); {
	case m.GetCriteria() == nil:
		s.DeleteDetermination(s.id)
		s.note(event, gatewayOf(from), s.gateway(), "stop determining")
	case current == nil || current.Version != version:
		c := Foreign(m.GetCriteria(), m.GetAskedCircles())
		c.Session, c.Version = s.id, version
		c.Alert, _ = mcid.ParseSession(m.GetAlertSessionId()) // What is no ID names no alert.
		if stored := s.Criteria(s.id); resumes && stored != nil {
			succeed(&c, stored)
		}
		if current == nil {
			s.startFromAlert(&c)
			if err := s.mayEvaluate(&c); err != nil && (c.Earlier == nil || s.mayEvaluate(c.Earlier) != nil) {
				return err
			}
		}
		s.note(event, gatewayOf(from), s.gateway(), versionDetail(version))
		if err := s.afford(s.Reader().claimFor(s.row, from, s.Reader().criteriaGrade(s.id)), func() error {
			s.determine(c)
			return nil
		}); err != nil {
			return err
		}
	}
	s.finish()
	return nil
}

func (s partner) mayEvaluate(c *store.Criteria) error {
	_, err := s.ScopeOfForeign(c)
	return cmp.Or(s.acceptsCriteria(s.row.Primary, s.service(), c.Terms.Message), Warn(s.service(), err))
}

func (s partner) takeOwnVerdicts(v Verdicts) {
	u := s.uplink()
	if v.Result != nil && u.Answered != 0 && !proto.Equal(s.Determination(s.id).Result.Message, v.Result) {
		u.answerAgain()
		s.save(u)
	}
	if r := s.Reader(); r.dated(s.row.Primary) {
		v.Add = slices.DeleteFunc(slices.Clone(v.Add), func(user mcid.ID) bool {
			if !r.legible(s.row.Primary, user) {
				s.note(eventRefusal, s.gateway(), s.gateway(), "these match, but the primary's gateway is too old for their IDs", user)
				s.alarm(BadRecords, s.row.Primary, "%s matches session %s and is not called: the gateway of %s is too old for that ID", user, s.id, s.row.Primary)
			}
			return !r.legible(s.row.Primary, user)
		})
	}
	s.scheduleVerdicts(s.Self, v, false)
}

// conclude marks the point at which a partner's rows hold its whole answer.
func (s partner) conclude() {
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
	d := t.Determination(id)
	if d == nil || d.Version != req.GetCriteriaVersion() || t.Uplink(id).Sync != req.GetContext().GetSync() {
		return nil, refusal.New(refusal.Outdated, "the request has been overtaken")
	}
	s := t.assist(t.Session(id))
	u, response := s.uplink(), &federationv1.GetUserListResponse{Epoch: t.Reader().Epoch()}
	if users, ok := s.matches(d); ok {
		u.replied(d.Version, s.NewStamp())
		response.Users, response.Result = Texts(users), t.Reader().OwnResult(id)
		s.note(eventUserList, s.gateway(), gatewayOf(s.row.Primary), "", users...)
	} else {
		u.postponed()
		response.Result = &adhocv1.SystemResult{System: string(s.Self), Pending: true}
	}
	response.Sequence = u.Sequence
	s.save(u)
	s.finish()
	return response, nil
}

// matches returns this system's whole answer, if it is ready and fits a message.
func (s partner) matches(d *store.Determination) (users []mcid.ID, ok bool) {
	if d.Evaluated == 0 || s.Summary(s.id).Of(s.Self).Matches > MaxList {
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
