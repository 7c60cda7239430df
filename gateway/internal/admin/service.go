// Package admin serves AdminService: it shows sessions, participants, events
// and links to the people who run a system, and takes an operator's actions.
package admin

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

// Process is what the admin API says of the gateway around the engine.
type Process interface {
	Version() string
	Server() *adminv1.Server
	CertificateExpiry() time.Time
	CertificateError() error
	ReloadError() error
	RestartDigests() map[string]string
}

// Service implements AdminService.
type Service struct {
	adminv1.UnimplementedAdminServiceServer
	engine  *engine.Engine
	process Process
}

// New returns the service of an engine.
func New(e *engine.Engine, process Process) *Service { return &Service{engine: e, process: process} }

// GetStatus implements AdminService.
func (s *Service) GetStatus(ctx context.Context, _ *adminv1.GetStatusRequest) (*adminv1.Status, error) {
	st, caller := s.status(), access.CallerOf(ctx)
	st.Caller, st.Operator, st.PositionsHidden = caller.Name, caller.Kind == access.Operator, caller.Blind
	st.RestartDigests = s.process.RestartDigests()
	for _, token := range s.engine.Terms().Config().Admin.Tokens {
		if token.Name == caller.Name && token.Expires != "" {
			st.TokenExpireTime = timestamppb.New(token.Expiry())
		}
	}
	return st, nil
}

// status reads the stages in the order in which work passes through them, so
// that a status with nothing outstanding means that there was nothing.
func (s *Service) status() *adminv1.Status {
	r := s.engine.Read()
	st := &adminv1.Status{
		System:                string(r.Self),
		Version:               s.process.Version(),
		Ready:                 s.engine.Leading() != nil,
		State:                 refusal.Plain(s.engine.Store.State()),
		Revision:              r.Meta().Revision,
		CertificateExpireTime: timestamppb.New(s.process.CertificateExpiry()),
		NowTime:               timestamppb.Now(),
		History:               s.engine.History.Status(),
		Troubles:              s.engine.Metrics.Troubles.List(),
	}
	if err := s.process.CertificateError(); err != nil {
		st.CertificateError = err.Error()
	}
	if err := s.process.ReloadError(); err != nil {
		st.ReloadError = err.Error()
	}
	if st.Ready {
		st.Epoch, st.UserCount = r.Epoch(), int32(s.engine.Directory.Len())
		st.EvaluatingSessions = int32(s.engine.Evaluating())
		st.Server = s.process.Server()
		if feed := s.engine.Directory.Feed(); r.Config().Evaluator == config.EvaluatorGateway {
			if st.Server.PositionFeedDead = feed.Dead; !feed.LastFix.IsZero() {
				st.Server.LastFixTime = timestamppb.New(feed.LastFix)
			}
		}
		st.Partners, st.Budget = s.partners(), budget(r, r.Self)
	}
	if doubt := s.engine.Doubt(); doubt != "" && st.State == "leader" {
		st.Ready, st.State = false, "rolled back: "+doubt
	}
	return st
}

// Snapshot returns what the gauges of /metrics show.
func (s *Service) Snapshot() telemetry.Snapshot {
	snapshot := telemetry.Snapshot{Status: s.status(), IgnoredFixes: s.engine.Directory.Ignored()}
	r := s.engine.Read()
	for session := range r.Sessions() {
		if session.Released == 0 {
			total := r.Summary(session.ID).Total()
			snapshot.Sessions++
			snapshot.Joined += total.Joined
			snapshot.Asked += total.Asked
			snapshot.Waiting += total.Waiting
			snapshot.Withheld += total.Withheld
		}
	}
	return snapshot
}

// ListPartners implements AdminService.
func (s *Service) ListPartners(context.Context, *adminv1.ListPartnersRequest) (*adminv1.ListPartnersResponse, error) {
	return &adminv1.ListPartnersResponse{Partners: s.partners()}, nil
}

func (s *Service) partners() (partners []*adminv1.Partner) {
	r := s.engine.Read()
	for _, entry := range r.Config().Partners {
		link := s.engine.Link(entry.ID)
		p := &adminv1.Partner{
			System: string(entry.ID), Domains: entry.Domains, Addresses: entry.Addresses, Up: link.Up, Address: link.Address,
			Budget: budget(r, entry.ID), Connections: int32(s.engine.Metrics.Connections(entry.ID)),
		}
		if link.Err != nil {
			p.Error = link.Err.Error()
		}
		if !link.Heard.IsZero() {
			p.HeardTime, p.CertificateExpireTime = timestamppb.New(link.Heard), timestamppb.New(link.Expires)
		}
		if known := r.Peer(entry.ID); known != nil {
			p.Epoch = &adhocv1.Epoch{StoreId: known.StoreID, Term: known.Term, Protocol: known.Protocol}
		}
		for session := range r.Sessions() {
			if !r.Owes(session.ID, entry.ID) {
				continue
			}
			if p.OwedSessions++; r.Deferred(session.ID, entry.ID) != nil {
				p.DeferredSessions++
			}
		}
		p.InSync = p.Up && p.OwedSessions == 0 && !disagrees(r.View, r.Self, entry.ID)
		p.Proxy = link.Proxy
		partners = append(partners, p)
	}
	return partners
}

// disagrees reports whether a partner's last heartbeat differed from what we
// hold of a live session. Nothing is owed for that until the next one confirms it.
func disagrees(view *store.View, self, partner mcid.System) bool {
	for session := range view.LiveSessions(self) {
		if leg := view.Leg(session.ID, partner); leg != nil && leg.Suspect != 0 {
			return true
		}
	}
	return false
}
