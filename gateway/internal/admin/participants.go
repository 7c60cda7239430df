package admin

import (
	"cmp"
	"context"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// ListParticipants implements AdminService.
func (s *Service) ListParticipants(
	ctx context.Context, req *adminv1.ListParticipantsRequest,
) (*adminv1.ListParticipantsResponse, error) {
	sub, subjectErr := s.subject(req.GetSessionId(), req.GetAt())
	size, after, pageErr := userPage(req)
	if err := cmp.Or(subjectErr, pageErr, enumFilter("state", req.GetState())); err != nil {
		return nil, err
	}
	system, systemErr := systemFilter(sub.Reader, "system", req.GetSystem())
	wanted := func(user mcid.ID, of mcid.System, state adhoc.State) bool {
		return user != after && of != "" && cmp.Or(system, of) == of && cmp.Or(req.GetState(), state) == state
	}
	response := &adminv1.ListParticipantsResponse{}
	add := func(p *adminv1.Participant) (more bool) {
		if len(response.Participants) == size {
			response.NextPageToken = pageToken(response.Participants[size-1].GetUser())
			return false
		}
		response.Participants = append(response.Participants, p)
		return true
	}
	if sub.inMemory() {
		for p := range sub.Participants(sub.row.ID, after) {
			if systemErr != nil || wanted(p.User, p.System, adhoc.StateOf(p)) && !add(s.participant(sub.Reader, sub.row, p)) {
				break
			}
		}
		return response, systemErr
	}
	moment, err := s.engine.History.At(ctx, sub.key, sub.at)
	if gaps := sub.unrecorded(err); gaps != nil {
		return &adminv1.ListParticipantsResponse{Gaps: gaps}, nil
	} else if err != nil {
		return nil, err
	}
	if response.Gaps = moment.Session.GetGaps(); systemErr != nil { // It may be a partner of long ago.
		system = mcid.System(strings.ToLower(req.GetSystem()))
		if !(sessionFilter{partner: system}).passesPast(moment.Session) {
			return nil, systemErr
		}
	}
	for p := range moment.Participants(after) {
		if wanted(mcid.ID(p.GetUser()), mcid.System(p.GetSystem()), p.GetState()) && !add(p) {
			break
		}
	}
	return response, nil
}

func (s *Service) participant(r adhoc.Reader, session *store.Session, p *store.Participant) *adminv1.Participant {
	out := &adminv1.Participant{
		User: string(p.User), System: string(p.System), State: adhoc.StateOf(p), Matches: p.Match,
		Affiliated: p.Joined() && session.Released == 0, FunctionalAlias: string(p.Answer.Alias),
		UpdateTime: adhoc.Timestamp(p.Since), MarkedBy: p.MarkedBy, MarkTime: adhoc.Timestamp(p.MarkedAt),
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
	if out.Position = p.Position.Message; p.System == r.Self && session.Released == 0 {
		out.Position = s.engine.Directory.Position(p.User)
		// A session that follows an alert has its matches from there.
		out.PositionStale = out.GetMatches() &&
			(s.engine.Stale(session.ID, p.User) || session.Alert != "" && s.engine.Stale(session.Alert, p.User))
	}
	return out
}
