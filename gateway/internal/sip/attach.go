package sip

import (
	"context"
	"sync"
	"time"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
)

const reattachPause = 20 * time.Millisecond

// stayAttached holds the stream, and takes it up again if the gateway ends it, until detach is called.
func (t *term) stayAttached() (detach func()) {
	ctx, cancel := context.WithCancel(t.ctx)
	var attached sync.WaitGroup
	attached.Go(func() {
		for ctx.Err() == nil {
			if err := t.attach(ctx); ctx.Err() == nil {
				t.complain("the SIP side attaches again", "cause", err)
			}
			wake.After(ctx, reattachPause)
		}
	})
	return func() {
		cancel()
		attached.Wait()
	}
}

func (t *term) attach(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, message, err := t.compare(ctx)
	if err != nil {
		return err
	}
	// Profiles and positions are another client's, or come as they come.
	if _, err := t.Local.CompleteAttach(ctx, &localv1.CompleteAttachRequest{AttachmentId: message.GetAttachmentId()}); err != nil {
		return err
	}
	t.postAll((*group).attached)
	for ; err == nil; message, err = stream.Recv() {
		for _, d := range message.GetDeliveries() {
			t.dispatch(d)
		}
	}
	return err
}

// compare opens the stream. Its first message says that the gateway has gone through what is held.
func (t *term) compare(ctx context.Context) (localv1.LocalService_AttachClient, *localv1.AttachResponse, error) {
	t.attaching.Lock()
	defer t.attaching.Unlock()
	stream, err := t.Local.Attach(ctx, t.held())
	if err != nil {
		return nil, nil, err
	}
	first, err := stream.Recv()
	return stream, first, err
}

// held lists what the memos have. Between two batches, that is all that the groups have.
func (t *term) held() *localv1.AttachRequest {
	r := t.Engine.Read()
	req := &localv1.AttachRequest{Epoch: r.Epoch(), AnswersQuestions: true, KeepsAlerts: true}
	sessions := map[string]*localv1.HeldSession{}
	for stored := range r.Memos() {
		switch k := key(stored.Name); k[0] {
		case ofLists:
			if memo := t.decode[lists](k); memo != nil && memo.Finding != nil {
				req.Findings = append(req.Findings, &localv1.HeldFinding{SessionId: memo.Finding.Session, Revision: memo.Finding.Told})
			}
		case ofLeg:
			switch l := t.decode[leg](k); {
			case l == nil || !l.live() || l.Call.State == dialog.Calling:
			case !l.Controlling:
				req.Legs = append(req.Legs, &localv1.HeldLeg{GroupId: string(l.Group), LegId: l.ID, User: string(l.User)})
			case l.Request != "":
				if sessions[l.Session] == nil {
					sessions[l.Session] = &localv1.HeldSession{SessionId: l.Session, GroupId: string(l.Group)}
					req.Sessions = append(req.Sessions, sessions[l.Session])
				}
				sessions[l.Session].Users = append(sessions[l.Session].Users, &localv1.HeldUser{User: string(l.User), Generation: l.Generation})
			}
		}
	}
	return req
}

// dispatch gives a delivery to the groups that it concerns.
func (t *term) dispatch(d *localv1.Delivery) {
	session := d.GetSessionId()
	if d.GetDetermine() != nil {
		t.post(t.askAs(session, mcid.ID(d.GetDescription().GetGroupId())), func(g *group) { g.determine(d) })
	} else if d.GetStopDetermining() {
		if as := t.stopAsking(session); as != "" {
			t.post(as, func(g *group) { g.stopDetermining(session) })
		}
	}
	if id := mcid.ID(d.GetGroupId()); id != "" {
		t.post(id, func(g *group) { g.deliver(d) })
	}
}

// askAs returns the group under which the server is asked about a session. A server has
// one set of criteria for each group, so a second one gets a group ID made up for it:
// that of a call beside its alert, or an area as it was before policy shrank it.
func (t *term) askAs(session string, group mcid.ID) mcid.ID {
	t.mu.Lock()
	defer t.mu.Unlock()
	if as, known := t.askedAs[session]; known {
		return as
	}
	if t.askedFor[group] != "" {
		group = mcid.ID("sip:adhoc-" + session + "-also@" + group.Domain())
	}
	t.askedAs[session], t.askedFor[group] = group, session
	return group
}

// stopAsking frees that group, and returns it.
func (t *term) stopAsking(session string) mcid.ID {
	t.mu.Lock()
	defer t.mu.Unlock()
	as := t.askedAs[session]
	delete(t.askedAs, session)
	delete(t.askedFor, as)
	return as
}
