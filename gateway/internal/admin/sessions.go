package admin

import (
	"context"
	"slices"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/history"
	"mcgw.example/mcgw/store"
)

// ListSessions implements AdminService.
func (s *Service) ListSessions(ctx context.Context, req *adminv1.ListSessionsRequest) (*adminv1.ListSessionsResponse, error) {
	size, before, err := numberedPage(req, 100, 1000)
	if err != nil {
		return nil, err
	}
	r := s.engine.Read()
	if req.GetUser() != "" {
		if err := complete("user", &req.User, s.everywhere(r)); err != nil {
			return nil, err
		}
	}
	filter, err := newSessionFilter(r, req)
	if err != nil {
		return nil, err
	}
	response := &adminv1.ListSessionsResponse{}
	var last uint64
	add := func(key uint64, session *adminv1.Session) (more bool) {
		if len(response.Sessions) == size {
			response.NextPageToken = pageToken(last)
			return false
		}
		response.Sessions, last = append(response.Sessions, session), key
		return true
	}
	if req.GetIncludePast() {
		err := s.engine.History.Sessions(ctx, before, filter.user, func(key uint64, session *adminv1.Session) bool {
			if row := r.Session(mcid.Session(session.GetSessionId())); row != nil && string(row.Primary) == session.GetPrimary() {
				session = s.session(r, row)
			}
			return !filter.passesPast(session) || add(key, session)
		})
		if err == nil && s.engine.History.Recording() {
			return response, nil
		}
		// The live sessions must be found, whatever is wrong with the history.
		response = &adminv1.ListSessionsResponse{Warning: "past sessions are missing, as the history is off or failing; see the status"}
	}
	for _, row := range slices.Backward(slices.Collect(r.Sessions())) {
		if (before == 0 || uint64(row.Order) < before) && filter.passes(r, row) && !add(uint64(row.Order), s.session(r, row)) {
			break
		}
	}
	return response, nil
}

// GetSession implements AdminService.
func (s *Service) GetSession(ctx context.Context, req *adminv1.GetSessionRequest) (*adminv1.Session, error) {
	sub, err := s.subject(req.GetSessionId(), req.GetAt())
	if err != nil {
		return nil, err
	}
	if sub.inMemory() {
		session := s.session(sub.Reader, sub.row)
		if c := sub.Criteria(sub.row.ID); c != nil && req.GetIncludeCriteria() {
			session.Criteria = c.Terms.Message
		}
		return session, nil
	}
	session, err := s.pastSession(ctx, sub)
	if err == nil && req.GetIncludeCriteria() && session.GetCriteriaVersion() != 0 {
		session.Criteria, err = s.engine.History.Criteria(ctx, sub.key, session.GetCriteriaVersion(), sub.at)
	}
	if sub.row == nil || sub.at != history.Latest {
		return session, err
	}
	// Its marker is up to date, also where the history is not.
	marker := s.session(sub.Reader, sub.row)
	if marker.Criteria, marker.Gaps = session.GetCriteria(), session.GetGaps(); err != nil {
		marker.Gaps = []*adminv1.Gap{{StartTime: marker.GetStartTime(), Cause: status.Convert(err).Message()}}
	}
	return marker, nil
}

func (s *Service) pastSession(ctx context.Context, sub subject) (*adminv1.Session, error) {
	if sub.at == history.Latest {
		return s.engine.History.Outline(ctx, sub.key)
	}
	moment, err := s.engine.History.At(ctx, sub.key, sub.at)
	if err != nil {
		return nil, err
	}
	return proto.CloneOf(moment.Session), nil
}

// session returns a session that is in memory.
func (s *Service) session(r adhoc.Reader, row *store.Session) *adminv1.Session {
	session, live := r.Show(row), row.Released == 0
	session.Stale = live && row.Primary != r.Self && !s.engine.Link(row.Primary).Up
	for _, part := range session.GetSystems() {
		system := mcid.System(part.GetSystem())
		part.Stale = system != r.Self && (live || r.Owes(row.ID, system)) && !s.engine.Link(system).Up
	}
	return session
}
