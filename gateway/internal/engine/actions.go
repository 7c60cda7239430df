package engine

import (
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/slips"
	"mcgw.example/mcgw/store"
)

// These are the actions on a live session. Users and operators share them, and
// a partner passes on to the primary what it cannot do itself.

// Changed is the outcome of adding and removing users.
type Changed struct {
	Result  adhocv1.ModifyResult
	Refused []*adhocv1.RefusedUser
	Pending []*adhocv1.ObstructedUser
}

// ModifyParticipants adds and removes users. Only their own systems know what
// came of that, so the reply waits for those that can be reached.
func (e *Engine) ModifyParticipants(
	ctx context.Context, id string, actor adhoc.Actor, add []*adhocv1.Invitee, remove []*adhocv1.Removal,
) (Changed, error) {
	var change adhoc.Change
	if err := e.Do(ctx, e.Urgent(id), func(t adhoc.Tx) (err error) {
		change, err = t.ModifyParticipants(id, actor, add, remove)
		return err
	}); err != nil {
		return Changed{}, err
	}
	var progress adhoc.Progress
	e.await(ctx, e.patience(ctx), func(r adhoc.Reader) bool {
		progress = r.Progress(mcid.Session(id), change)
		return !progress.UnderWay()
	})
	c := Changed{Refused: slices.Concat(change.Refused, progress.Refused), Pending: progress.Pending}
	recorded := len(change.Added) + len(change.Removed)
	named := recorded + len(change.Refused) + len(change.Rest.GetAdd()) + len(change.Rest.GetRemove())

	if rest := change.Rest; rest != nil {
		response, err := e.forward(ctx, id, actor, adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS,
			&federationv1.RelayActionRequest{Action: &federationv1.RelayActionRequest_Participants{Participants: rest}})
		refused := refusal.From(err)
		if err != nil && (recorded == 0 || refused == nil) {
			return Changed{}, err
		}
		c.Refused, c.Pending = append(c.Refused, response.GetRefused()...), append(c.Pending, response.GetPending()...)
		if refused != nil {
			c.Refused = slices.Concat(c.Refused, refuseEach(rest.GetRemove(), refused), refuseEach(rest.GetAdd(), refused))
		}
	}
	switch {
	case len(c.Refused) == named:
		c.Result = adhocv1.ModifyResult_MODIFY_RESULT_FAILURE
	case len(c.Refused) > 0, fallsShort(c.Pending, remove):
		c.Result = adhocv1.ModifyResult_MODIFY_RESULT_PARTIAL
	default:
		c.Result = adhocv1.ModifyResult_MODIFY_RESULT_SUCCESS
	}
	return c, nil
}

// fallsShort reports whether a user who was to be removed may still be in, or one
// who was added has no place. An invitation that is merely on its way is no shortfall.
func fallsShort(pending []*adhocv1.ObstructedUser, remove []*adhocv1.Removal) bool {
	removed := map[string]bool{}
	for _, r := range remove {
		user, _ := mcid.Parse(r.GetUser()) // The procedure has accepted it.
		removed[string(user)] = true
	}
	return slices.ContainsFunc(pending, func(u *adhocv1.ObstructedUser) bool {
		switch u.GetObstacle() {
		case adhocv1.Obstacle_OBSTACLE_SESSION_FULL, adhocv1.Obstacle_OBSTACLE_SYSTEM_FULL, adhocv1.Obstacle_OBSTACLE_BARRED,
			adhocv1.Obstacle_OBSTACLE_SYSTEM_BUSY:
			return true
		}
		return removed[u.GetUser()]
	})
}

func refuseEach[E interface{ GetUser() string }](entries []E, why *refusal.Error) (refused []*adhocv1.RefusedUser) {
	for _, entry := range entries {
		refused = append(refused, &adhocv1.RefusedUser{User: entry.GetUser(), Refusal: why.Proto()})
	}
	return refused
}

// Modified is the outcome of new criteria.
type Modified struct {
	Version  uint64
	Criteria *adhocv1.Criteria
	Results  []*adhocv1.SystemResult
	// Warnings are about oddities in the areas, and Slips about likely mistakes.
	Warnings, Slips []string
}

// ModifyCriteria replaces a session's criteria, and waits a while for every
// system's answer (7.17.3.2.7 step 4).
func (e *Engine) ModifyCriteria(
	ctx context.Context, id string, actor adhoc.Actor, terms *adhocv1.Criteria,
) (m Modified, err error) {
	session, err := e.Read().Find(id)
	if err != nil {
		return m, err
	}
	if terms, m.Warnings, err = criteria.Normalize(terms); err != nil {
		return m, adhoc.Warn(session.Description.Message.GetService(), err)
	}
	defer func() {
		if err == nil && actor.Partner == "" {
			m.Slips = e.findSlips(ctx, session.ID, slips.Request{Criteria: m.Criteria, Urgent: session.Urgent()})
		}
	}()
	if !e.leads(session) {
		response, err := e.forward(ctx, id, actor, adhocv1.Right_RIGHT_MODIFY_CRITERIA,
			&federationv1.RelayActionRequest{Action: &federationv1.RelayActionRequest_Criteria{Criteria: terms}})
		m.Version, m.Criteria, m.Results = response.GetCriteriaVersion(), response.GetResultingCriteria(), response.GetResults()
		return m, err
	}
	if err := e.Do(ctx, session.Urgent(), func(t adhoc.Tx) error {
		stored, err := t.ModifyCriteria(id, actor, terms)
		if err == nil {
			m.Version, m.Criteria, m.Results = stored.Version, stored.Terms.Message, t.Reader().Results(session.ID)
		}
		return err
	}); err != nil {
		return m, err
	}
	e.await(ctx, e.patience(ctx), func(r adhoc.Reader) bool {
		if r.CriteriaVersion(session.ID) != m.Version || r.Session(session.ID).Released != 0 {
			return true
		}
		m.Results = r.Results(session.ID)
		return !r.Awaits(r.Session(session.ID))
	})
	return m, nil
}

// Release ends a session or cancels an alert.
func (e *Engine) Release(ctx context.Context, id string, actor adhoc.Actor) (generation uint64, err error) {
	session, err := e.Read().Find(id)
	if err != nil {
		return 0, err
	}
	if !e.leads(session) {
		_, err := e.forward(ctx, id, actor, adhocv1.Right_RIGHT_RELEASE, &federationv1.RelayActionRequest{
			Action: &federationv1.RelayActionRequest_Release{Release: &federationv1.ReleaseAction{}},
		})
		return 0, err
	}
	err = e.Do(ctx, session.Urgent(), func(t adhoc.Tx) (err error) {
		generation, err = t.Release(id, actor)
		return err
	})
	return generation, err
}

func (e *Engine) leads(session *store.Session) bool { return session.Primary == e.Terms().Self }

// patience is how long a reply waits for other systems. It leaves a caller with
// a deadline the time to get that reply.
func (e *Engine) patience(ctx context.Context) time.Duration {
	patience := e.Terms().Policy.PartnerTimeout
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/2)
	}
	return patience
}

// forward asks a session's primary for an action, if the actor has the right to it here.
func (e *Engine) forward(
	ctx context.Context, id string, actor adhoc.Actor, right adhocv1.Right, action *federationv1.RelayActionRequest,
) (*federationv1.RelayActionResponse, error) {
	var request *federationv1.RelayActionRequest
	var session *store.Session
	if err := e.Do(ctx, e.Urgent(id), func(t adhoc.Tx) (err error) {
		if request, err = t.Forward(id, actor, right); err == nil {
			request.Action, session = action.GetAction(), t.Session(mcid.Session(id))
		}
		return err
	}); err != nil {
		return nil, err
	}
	// The primary itself waits for other systems, for up to half of this.
	patience := 2 * e.Terms().Policy.PartnerTimeout
	if session.Description.Message.GetServerDecides() {
		patience = e.serverPatience()
	}
	response, err := e.ask(ctx, session.Primary, request, patience)
	if err != nil {
		return nil, err
	}
	return response.(*federationv1.RelayActionResponse), nil
}

// actFor carries out a partner's action, which [adhoc.Tx.Receive] has let through.
func (e *Engine) actFor(ctx context.Context, from mcid.System, req *federationv1.RelayActionRequest) (proto.Message, error) {
	id, actor := req.GetSessionId(), adhoc.Actor{Partner: from, User: req.GetUser(), Operator: req.GetOperator()}
	response := &federationv1.RelayActionResponse{Epoch: e.Read().Epoch()}
	if row, err := e.Read().Find(id); err == nil && e.Read().ServerDecides(row) {
		return response, e.leaveToServer(ctx, from, row, req)
	}
	switch action := req.GetAction().(type) {
	case *federationv1.RelayActionRequest_Participants:
		c, err := e.ModifyParticipants(ctx, id, actor, action.Participants.GetAdd(), action.Participants.GetRemove())
		response.Refused, response.Pending = c.Refused, c.Pending
		return response, err
	case *federationv1.RelayActionRequest_Criteria:
		m, err := e.ModifyCriteria(ctx, id, actor, action.Criteria)
		response.CriteriaVersion, response.ResultingCriteria, response.Results = m.Version, m.Criteria, m.Results
		return response, err
	case *federationv1.RelayActionRequest_Release:
		_, err := e.Release(ctx, id, actor)
		return response, err
	}
	return nil, refusal.New(refusal.Invalid, "the request names no action")
}

// leaveToServer passes a partner's action on to the MC server that decides the session.
func (e *Engine) leaveToServer(ctx context.Context, from mcid.System, row *store.Session, req *federationv1.RelayActionRequest) (err error) {
	if action, ok := req.GetAction().(*federationv1.RelayActionRequest_Criteria); ok {
		if action.Criteria, _, err = criteria.Normalize(action.Criteria); err != nil {
			return adhoc.Warn(row.Description.Message.GetService(), err)
		}
	}
	var q *localv1.Question
	if err := e.Do(ctx, row.Urgent(), func(t adhoc.Tx) (err error) {
		q, err = t.ActionQuestion(from, req)
		return err
	}); err != nil {
		return err
	}
	return e.askServer(ctx, row, q, nil)
}
