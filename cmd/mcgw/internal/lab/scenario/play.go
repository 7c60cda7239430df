package scenario

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/sim"
)

// player plays the steps of users and operators.
type player struct {
	cast    cast
	service adhocv1.Service
	server  func(systemID) *sim.Server
	// admin is nil where no step is an operator's.
	admin func(systemID) adminv1.AdminServiceClient

	current *session
	named   map[sessionName]*session
	// last is what came of the last request, if there has been one.
	last *outcome
}

type session struct {
	id, group string
	primary   systemID
}

// outcome is what a request was answered with.
type outcome struct {
	refusal  *refusal.Error
	refused  []*adhocv1.RefusedUser
	pending  []*adhocv1.ObstructedUser
	results  []*adhocv1.SystemResult
	modified adhocv1.ModifyResult

	wishedGroup, group, preconfiguredGroup, sdpAnswer string
	criteria                                          *adhocv1.Criteria
	warnings, slips                                   []string
}

func (o *outcome) result() result {
	unaccepted := func(r *adhocv1.SystemResult) bool { return r.GetPending() || r.GetRefusal() != nil }
	switch {
	case o.refusal != nil:
		return resultOf(string(o.refusal.Reason))
	case len(o.refused) > 0, o.modified == adhocv1.ModifyResult_MODIFY_RESULT_PARTIAL, slices.ContainsFunc(o.results, unaccepted):
		return "partial"
	}
	return "ok"
}

var errNoSession = errors.New("no session has been started")

// play plays a step. That a request is refused is an outcome, not an error.
func (p *player) play(ctx context.Context, s step) error {
	switch {
	case s.Wait != nil:
		wake.After(ctx, *s.Wait)
		return ctx.Err()
	case s.Update != nil:
		m := p.cast.members[s.Update.User]
		m.apply(*s.Update)
		return p.server(m.system).Put(ctx, m.User)
	case s.Use != nil:
		var err error
		p.current, err = p.session(*s.Use)
		return err
	case s.Start == nil && s.Alert == nil && p.current == nil:
		return errNoSession
	case s.Media != nil:
		return p.talk(ctx, *s.Media)
	case s.Lose != nil:
		m := p.cast.members[*s.Lose]
		return p.server(m.system).Lose(p.current.id, m.Profile.GetUser())
	}
	o, err := p.request(ctx, s)
	if o.refusal = refusal.From(err); o.refusal != nil {
		err = nil
	}
	p.last = &o
	return err
}

func (p *player) session(name sessionName) (*session, error) {
	if s := p.named[name]; s != nil {
		return s, nil
	}
	return nil, fmt.Errorf("the session %s has not been started", name)
}

func (p *player) request(ctx context.Context, s step) (o outcome, err error) {
	switch {
	case s.Start != nil:
		return p.start(ctx, s.Start)
	case s.Alert != nil:
		return p.alert(ctx, s.Alert)
	case s.ModifyParticipants != nil:
		return p.modifyParticipants(ctx, s.ModifyParticipants)
	case s.ModifyCriteria != nil:
		return p.modifyCriteria(ctx, s.ModifyCriteria)
	case s.Leave != nil:
		client, id := p.as(*s.Leave)
		_, err = client.LeaveSession(ctx, &localv1.LeaveSessionRequest{SessionId: p.current.id, User: id})
	case s.Rejoin != nil:
		client, id := p.as(*s.Rejoin)
		_, err = client.RejoinSession(ctx, &localv1.RejoinSessionRequest{GroupId: p.current.group, User: id})
	case s.ChangeOffer != nil:
		return p.changeOffer(ctx, s.ChangeOffer)
	case s.requester().By == "":
		_, err = p.operator(*s.requester()).ReleaseSession(ctx, &adminv1.ReleaseSessionRequest{SessionId: p.current.id})
	case s.Release != nil:
		client, id := p.as(s.Release.By)
		_, err = client.ReleaseSession(ctx,
			&localv1.ReleaseSessionRequest{SessionId: p.current.id, User: id, FunctionalAlias: s.Release.Alias})
	default:
		client, id := p.as(s.CancelAlert.By)
		_, err = client.CancelAlert(ctx,
			&localv1.CancelAlertRequest{SessionId: p.current.id, User: id, FunctionalAlias: s.CancelAlert.Alias})
	}
	return o, err
}

// as returns the client through which a user asks, and the user's ID.
func (p *player) as(a actor) (localv1.LocalServiceClient, string) {
	m := p.cast.members[a]
	return p.server(m.system).Client(), m.Profile.GetUser()
}

// operator returns the client through which an operator asks.
func (p *player) operator(r requester) adminv1.AdminServiceClient {
	return p.admin(cmp.Or(r.At, p.current.primary))
}

// plainOffer stands in where a step gives no SDP offer, which is required.
const plainOffer = "v=0"

func (p *player) start(ctx context.Context, s *start) (outcome, error) {
	client, id := p.as(s.Common.By)
	setup := &adhocv1.Setup{
		Service:   cmp.Or(s.Common.Service, p.service, adhocv1.Service_SERVICE_MCDATA),
		Initiator: id, FunctionalAlias: s.Common.Alias, GroupId: s.GroupID,
		Invitees: p.cast.invitees(s.Invite), Criteria: s.Common.Criteria.proto(),
		MustAcknowledge: each(s.MustAcknowledge, p.cast.id),
		CallType:        s.CallType, Priority: s.Priority, Encrypted: s.Encrypted,
		SdpOffer: *cmp.Or(s.SDPOffer, new(plainOffer)), Location: s.Common.Location.proto(),
		ImplicitRequest: s.ImplicitRequest,
	}
	for _, kind := range slices.Sorted(maps.Keys(s.Bodies)) {
		setup.Bodies = append(setup.Bodies, &adhocv1.Body{ContentType: kind, Content: []byte(s.Bodies[kind])})
	}
	if s.GroupOf != "" {
		other, err := p.session(s.GroupOf)
		if err != nil {
			return outcome{}, err
		}
		setup.GroupId = other.group
	}
	if s.ServerDecides {
		setup.GroupId = cmp.Or(setup.GetGroupId(), "sip:"+strings.ToLower(rand.Text())+"@"+mcid.ID(id).Domain())
		session, err := p.server(p.cast.members[s.Common.By].system).Decide(ctx, setup)
		p.started(&s.Common, session, setup.GetGroupId())
		return outcome{wishedGroup: setup.GetGroupId(), group: setup.GetGroupId()}, err
	}
	if s.Operator {
		admin := p.admin(p.cast.members[s.Common.By].system)
		r, err := admin.StartSession(ctx, &adminv1.StartSessionRequest{RequestId: s.Common.RequestID, Setup: setup})
		p.started(&s.Common, r.GetSession().GetSessionId(), r.GetSession().GetGroupId())
		return outcome{
			refused: r.GetRefused(), warnings: r.GetAreaWarnings(), slips: r.GetWarnings(),
			wishedGroup: setup.GetGroupId(), group: r.GetSession().GetGroupId(),
		}, err
	}
	r, err := client.StartSession(ctx, &localv1.StartSessionRequest{RequestId: s.Common.RequestID, Setup: setup})
	p.started(&s.Common, r.GetSessionId(), r.GetGroupId())
	return outcome{
		refused: r.GetRefused(), warnings: r.GetAreaWarnings(), slips: r.GetWarnings(), criteria: r.GetResultingCriteria(),
		wishedGroup: setup.GetGroupId(), group: r.GetGroupId(), preconfiguredGroup: r.GetPreconfiguredGroupId(),
	}, err
}

func (p *player) alert(ctx context.Context, a *alert) (outcome, error) {
	client, id := p.as(a.By)
	r, err := client.StartAlert(ctx, &localv1.StartAlertRequest{
		RequestId: a.RequestID, Service: cmp.Or(a.Service, p.service, adhocv1.Service_SERVICE_MCDATA),
		Initiator: id, FunctionalAlias: a.Alias, Criteria: a.Criteria.proto(), Location: a.Location.proto(),
	})
	p.started(a, r.GetSessionId(), r.GetGroupId())
	return outcome{group: r.GetGroupId(), criteria: r.GetResultingCriteria(), warnings: r.GetAreaWarnings(), slips: r.GetWarnings()}, err
}

// started makes later steps concern a new session. A refused one has no ID.
func (p *player) started(a *alert, id, group string) {
	if id == "" {
		return
	}
	p.current = &session{id, group, p.cast.members[a.By].system}
	if a.As != "" {
		p.named[sessionName(a.As)] = p.current
	}
}

func (p *player) modifyParticipants(ctx context.Context, m *modifyParticipants) (outcome, error) {
	add, remove := p.cast.invitees(m.Add), p.cast.removals(m.Remove)
	if m.Requester.By == "" {
		r, err := p.operator(m.Requester).ModifyParticipants(ctx,
			&adminv1.ModifyParticipantsRequest{SessionId: p.current.id, Add: add, Remove: remove})
		return outcome{refused: r.GetRefused(), pending: r.GetPending(), modified: r.GetResult()}, err
	}
	client, id := p.as(m.Requester.By)
	r, err := client.ModifyParticipants(ctx, &localv1.ModifyParticipantsRequest{
		SessionId: p.current.id, User: id, FunctionalAlias: m.Requester.Alias, Add: add, Remove: remove,
	})
	return outcome{refused: r.GetRefused(), pending: r.GetPending(), modified: r.GetResult()}, err
}

func (p *player) modifyCriteria(ctx context.Context, m *modifyCriteria) (outcome, error) {
	if m.Requester.By == "" {
		r, err := p.operator(m.Requester).ModifyCriteria(ctx,
			&adminv1.ModifyCriteriaRequest{SessionId: p.current.id, Criteria: m.Criteria.proto()})
		return outcome{results: r.GetResults(), criteria: r.GetResultingCriteria(), warnings: r.GetAreaWarnings(), slips: r.GetWarnings()}, err
	}
	client, id := p.as(m.Requester.By)
	r, err := client.ModifyCriteria(ctx, &localv1.ModifyCriteriaRequest{
		SessionId: p.current.id, User: id, FunctionalAlias: m.Requester.Alias, Criteria: m.Criteria.proto(),
	})
	return outcome{results: r.GetResults(), criteria: r.GetResultingCriteria(), warnings: r.GetAreaWarnings(), slips: r.GetWarnings()}, err
}

func (p *player) changeOffer(ctx context.Context, c *changeOffer) (outcome, error) {
	client, id := p.as(c.User)
	if c.ByPrimary {
		client = p.server(p.current.primary).Client()
	}
	r, err := client.ChangeOffer(ctx, &localv1.ChangeOfferRequest{SessionId: p.current.id, User: id, SdpOffer: c.SDPOffer})
	return outcome{sdpAnswer: r.GetSdpAnswer()}, err
}

// talk has the primary's server report media for a while.
func (p *player) talk(ctx context.Context, d time.Duration) error {
	client := p.server(p.current.primary).Client()
	for end := time.Now().Add(d); ; {
		_, err := client.ReportActivity(ctx, &localv1.ReportActivityRequest{SessionId: p.current.id})
		if err != nil || !time.Now().Before(end) {
			return err
		}
		if !wake.After(ctx, 50*time.Millisecond) {
			return ctx.Err()
		}
	}
}
