package engine

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/store"
)

// These are the requests that an MC server and an operator share, and those
// that need more than one command.

// Started is a new session or alert.
type Started struct {
	Session  *store.Session
	Criteria *adhocv1.Criteria
	Refused  []*adhocv1.RefusedUser
	Warnings []string
}

// Start sets up a session or raises an alert. It fills in req.ID.
func (e *Engine) Start(ctx context.Context, req adhoc.Start) (started Started, err error) {
	if terms := req.Setup.GetCriteria(); terms != nil {
		if req.Setup.Criteria, started.Warnings, err = criteria.Normalize(terms); err != nil {
			return started, adhoc.Warn(req.Setup.GetService(), err)
		}
	}
	req.ID = mcid.Session(strings.ToLower(rand.Text()[:12]))
	if store.IsUrgent(req.Setup.GetCallType()) {
		e.pauses.begin(req.ID)
	}
	err = e.Do(ctx, store.IsUrgent(req.Setup.GetCallType()), func(t adhoc.Tx) error {
		id, err := t.Start(req)
		if err != nil {
			return err
		}
		started.Session, started.Criteria, started.Refused = t.Session(id), nil, nil
		if c := t.Criteria(id); c != nil {
			started.Criteria = c.Terms.Message
		}
		for _, refused := range started.Session.Refused {
			started.Refused = append(started.Refused, refused.Message)
		}
		return nil
	})
	return started, err
}

// ModifyParticipants adds and removes users. Only a partner knows which of its
// users are barred, so the reply waits for those that can be reached.
func (e *Engine) ModifyParticipants(
	ctx context.Context, id string, actor adhoc.Actor, add []*adhocv1.Invitee, remove []*adhocv1.Removal,
) (refused []*adhocv1.RefusedUser, err error) {
	if err := e.Do(ctx, e.Urgent(id), func(t adhoc.Tx) (err error) {
		refused, err = t.ModifyParticipants(id, actor, add, remove)
		return err
	}); err != nil {
		return nil, err
	}
	var barred []*adhocv1.RefusedUser
	e.await(ctx, e.Terms().Policy.PartnerTimeout, func(r adhoc.Reader) bool {
		var awaited []mcid.System
		barred, awaited = r.Barred(mcid.Session(id), add)
		return !slices.ContainsFunc(awaited, func(system mcid.System) bool { return e.Link(system).Up })
	})
	for _, user := range barred {
		if !slices.ContainsFunc(refused, func(r *adhocv1.RefusedUser) bool { return r.GetUser() == user.GetUser() }) {
			refused = append(refused, user)
		}
	}
	return refused, nil
}

// Modified is the outcome of new criteria.
type Modified struct {
	Version  uint64
	Criteria *adhocv1.Criteria
	Results  []*adhocv1.SystemResult
	Warnings []string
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
	if err := e.Do(ctx, session.Urgent(), func(t adhoc.Tx) error {
		stored, err := t.ModifyCriteria(id, actor, terms)
		if err == nil {
			m.Version, m.Criteria = stored.Version, stored.Terms.Message
			m.Results = adhoc.Reader{View: t.View, Terms: t.Terms}.Results(session.ID)
		}
		return err
	}); err != nil {
		return m, err
	}
	e.await(ctx, e.Terms().Policy.PartnerTimeout, func(r adhoc.Reader) bool {
		if r.CriteriaVersion(session.ID) != m.Version || r.Session(session.ID).Released != 0 {
			return true
		}
		m.Results = r.Results(session.ID)
		return r.Summary(session.ID).Work == 0 && !slices.ContainsFunc(m.Results, (*adhocv1.SystemResult).GetPending)
	})
	return m, nil
}

// Release ends a session or cancels an alert.
func (e *Engine) Release(ctx context.Context, id string, actor adhoc.Actor, alert bool) (generation uint64, err error) {
	err = e.Do(ctx, e.Urgent(id), func(t adhoc.Tx) (err error) {
		generation, err = t.Release(id, actor, alert)
		return err
	})
	return generation, err
}

// Rejoin asks a session's primary, which may be this system, to let a user back in.
func (e *Engine) Rejoin(ctx context.Context, group, user string) (mcid.Session, error) {
	var session *store.Session
	var forward *federationv1.RejoinRequest
	err := e.Do(ctx, true, func(t adhoc.Tx) (err error) {
		session, forward, err = t.Rejoin(group, user)
		return err
	})
	if err == nil && forward != nil {
		_, err = e.ask(ctx, session.Primary, forward)
	}
	if err != nil {
		return "", err
	}
	return session.ID, nil
}
