package engine

import (
	"context"
	"crypto/rand"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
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
	req.ID, req.RetryKey = newSessionID(), adhoc.RetryKey(req)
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

func newSessionID() mcid.Session { return mcid.Session(strings.ToLower(rand.Text()[:12])) }

// FindUsers asks the partners who matches, for a session that the MC server decides.
func (e *Engine) FindUsers(ctx context.Context, req *localv1.FindUsersRequest) (response *localv1.FindUsersResponse, err error) {
	if req.Criteria, _, err = criteria.Normalize(req.GetCriteria()); err != nil {
		return nil, adhoc.Warn(req.GetService(), err)
	}
	fresh := newSessionID()
	// Nothing says yet whether it is an emergency, and the command is a small one.
	err = e.Do(ctx, true, func(t adhoc.Tx) (err error) {
		response, err = t.FindUsers(fresh, req)
		return err
	})
	return response, err
}

// InviteUsers rings partners' users in a session that the MC server decides.
func (e *Engine) InviteUsers(ctx context.Context, req *localv1.InviteUsersRequest) (response *localv1.InviteUsersResponse, err error) {
	fresh := newSessionID()
	err = e.Do(ctx, req.GetAlert() || store.IsUrgent(req.GetSetup().GetCallType()), func(t adhoc.Tx) (err error) {
		response, err = t.InviteUsers(fresh, req)
		return err
	})
	return response, err
}
