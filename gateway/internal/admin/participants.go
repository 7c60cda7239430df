package admin

import (
	"cmp"
	"context"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// ListParticipants implements AdminService.
func (s *Service) ListParticipants(
	_ context.Context, req *adminv1.ListParticipantsRequest,
) (*adminv1.ListParticipantsResponse, error) {
	r := s.engine.Read()
	session, findErr := r.Find(req.GetSessionId())
	size, after, pageErr := userPage(req)
	system, systemErr := systemFilter(r, "system", req.GetSystem())
	if err := cmp.Or(findErr, pageErr, systemErr, enumFilter("state", req.GetState())); err != nil {
		return nil, err
	}
	response := &adminv1.ListParticipantsResponse{}
	for p := range r.Participants(session.ID, after) {
		if p.User == after || p.System == "" || system != "" && system != p.System ||
			req.GetState() != 0 && req.GetState() != adhoc.StateOf(p) {
			continue
		}
		if len(response.Participants) == size {
			response.NextPageToken = pageToken(response.Participants[size-1].GetUser())
			break
		}
		response.Participants = append(response.Participants, s.participant(r, session, p))
	}
	return response, nil
}

func (s *Service) participant(r adhoc.Reader, session *store.Session, p *store.Participant) *adminv1.Participant {
	out := &adminv1.Participant{
		User: string(p.User), System: string(p.System), State: adhoc.StateOf(p), Matches: p.Match,
		Affiliated: p.Joined() && session.Released == 0, FunctionalAlias: string(p.Answer.Alias),
		UpdateTime: timestamp(p.Since), MarkedBy: p.MarkedBy, MarkTime: timestamp(p.MarkedAt),
	}
	if session.Primary == r.Self {
		out.Reason = r.Rule(session, p).Reason
	} else {
		out.Reason = adhoc.LastReason(p)
		out.Matches = p.Match && r.Determination(session.ID) != nil
	}
	if o := r.Obstacle(session, p); o != nil {
		out.Obstacle, out.ObstacleDetail = o.GetObstacle(), o.GetDetail()
	}
	if p.System == r.Self {
		out.Position = s.engine.Directory.Position(p.User)
		// A session that follows an alert has its matches from there.
		out.PositionStale = out.GetMatches() &&
			(s.engine.Stale(session.ID, p.User) || session.Alert != "" && s.engine.Stale(session.Alert, p.User))
	}
	return out
}
