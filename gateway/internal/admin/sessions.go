package admin

import (
	"cmp"
	"context"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// ListSessions implements AdminService.
func (s *Service) ListSessions(_ context.Context, req *adminv1.ListSessionsRequest) (*adminv1.ListSessionsResponse, error) {
	size, before, err := numberedPage(req, 100, 1000)
	if err != nil {
		return nil, err
	}
	r := s.engine.Read()
	wanted, err := sessionFilter(r, req)
	if err != nil {
		return nil, err
	}
	response := &adminv1.ListSessionsResponse{}
	var last store.Stamp
	for _, session := range slices.Backward(slices.Collect(r.Sessions())) {
		if before != 0 && uint64(session.Order) >= before || !wanted(session) {
			continue
		}
		if len(response.Sessions) == size {
			response.NextPageToken = pageToken(last)
			break
		}
		response.Sessions, last = append(response.Sessions, s.session(r, session)), session.Order
	}
	return response, nil
}

// GetSession implements AdminService.
func (s *Service) GetSession(_ context.Context, req *adminv1.GetSessionRequest) (*adminv1.Session, error) {
	r := s.engine.Read()
	row, err := r.Find(req.GetSessionId())
	if err != nil {
		return nil, err
	}
	session := s.session(r, row)
	if c := r.Criteria(row.ID); c != nil && req.GetIncludeCriteria() {
		session.Criteria = c.Terms.Message
	}
	return session, nil
}

func (s *Service) session(r adhoc.Reader, row *store.Session) *adminv1.Session {
	d, summary, live := row.Description.Message, r.Summary(row.ID), row.Released == 0
	determination := r.Determination(row.ID)
	determining := determination != nil && determination.Accepted != 0
	session := &adminv1.Session{
		SessionId: string(row.ID), GroupId: d.GetGroupId(), Service: d.GetService(), Alert: d.GetAlert(),
		CallType: d.GetCallType(), Priority: d.GetPriority(), Initiator: d.GetInitiator(),
		Primary: string(row.Primary), Role: role(r, row), State: sessionState(row),
		StartTime: timestamp(row.Started), ReleaseTime: timestamp(row.Released), ReleaseReason: row.ReleaseReason,
		CriteriaVersion: r.CriteriaVersion(row.ID), Determining: determining,
		AlertSessionId: string(row.Alert), Counts: counts(summary.Total()),
	}
	if row.Primary != r.Self {
		own := summary.Of(r.Self)
		system := &adminv1.SessionSystem{
			System: string(r.Self), Determining: determining, Counts: counts(own), Sequence: r.Uplink(row.ID).Sequence,
		}
		system.Result = r.OwnResult(row.ID)
		if deferred := r.Deferred(row.ID, row.Primary); deferred != nil {
			system.Result = cmp.Or(system.Result, &adhocv1.SystemResult{System: string(r.Self)})
			system.Result.Refusal = deferred
		}
		session.Systems, session.Stale = append(session.Systems, system), live && !s.engine.Link(row.Primary).Up
		return session
	}
	session.NoMatch = live && session.CriteriaVersion != 0 && summary.Total().Matches == 0
	for _, system := range r.Systems(row) {
		leg, result := cmp.Or(r.Leg(row.ID, system), &store.Leg{}), r.Result(row, system)
		refusesAll := result.GetRefusal() != nil && !result.GetPending() && result.GetAcceptedVersion() == 0
		session.NoMatch = session.NoMatch && !result.GetPending() && result.GetRefusal() == nil
		session.Systems = append(session.Systems, &adminv1.SessionSystem{
			System: string(system), Determining: live && leg.Determines && !refusesAll, Result: result,
			Sequence: leg.Sequence, Counts: counts(summary.Of(system)),
			Stale: system != r.Self && (live || r.Owes(row.ID, system)) && !s.engine.Link(system).Up,
		})
	}
	return session
}

func counts(t store.Tally) *adminv1.Counts {
	return &adminv1.Counts{Joined: int32(t.Joined), Asked: int32(t.Asked), Waiting: int32(t.Waiting), Withheld: int32(t.Withheld)}
}

func role(r adhoc.Reader, session *store.Session) adminv1.Role {
	if session.Primary == r.Self {
		return adminv1.Role_ROLE_PRIMARY
	}
	return adminv1.Role_ROLE_PARTNER
}

func sessionState(session *store.Session) adminv1.SessionState {
	if session.Released == 0 {
		return adminv1.SessionState_SESSION_STATE_ACTIVE
	}
	return adminv1.SessionState_SESSION_STATE_RELEASED
}
