package engine

import (
	"context"
	"crypto/rand"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/slips"
	"mcgw.example/mcgw/store"
)

// Started is a new session or alert.
type Started struct {
	Session  *store.Session
	Criteria *adhocv1.Criteria
	Refused  []*adhocv1.RefusedUser
	// Warnings are about oddities in the areas, and Slips about likely mistakes.
	Warnings, Slips []string
}

// Start sets up a session or raises an alert. It fills in req.ID and req.RetryKey.
func (e *Engine) Start(ctx context.Context, req adhoc.Start) (started Started, err error) {
	if terms := req.Setup.GetCriteria(); terms != nil {
		if req.Setup.Criteria, started.Warnings, err = criteria.Normalize(terms); err != nil {
			return started, adhoc.Warn(req.Setup.GetService(), err)
		}
	}
	req.ID, req.RetryKey = mcid.Session(strings.ToLower(rand.Text()[:12])), adhoc.RetryKey(req)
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
	if err == nil {
		started.Slips = e.findSlips(ctx, started.Session.ID, slips.Request{
			Criteria: started.Criteria, Urgent: started.Session.Urgent(),
			Initiator: mcid.ID(started.Session.Description.Message.GetInitiator()),
		})
	}
	return started, err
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
		_, err = e.ask(ctx, session.Primary, forward, e.Terms().Policy.PartnerTimeout)
	}
	if err != nil {
		return "", err
	}
	return session.ID, nil
}
