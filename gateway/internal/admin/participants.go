package admin

import (
	"cmp"
	"context"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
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
			req.GetState() != 0 && req.GetState() != participantState(p) {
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
		User: string(p.User), System: string(p.System), State: participantState(p), Matches: p.Match,
		Affiliated: p.Joined() && session.Released == 0, FunctionalAlias: string(p.Answer.Alias),
		UpdateTime: timestamp(p.Since), MarkedBy: p.MarkedBy, MarkTime: timestamp(p.MarkedAt),
	}
	if session.Primary == r.Self {
		out.Reason = adhoc.Rule(session, p).Reason
	} else {
		out.Reason = adhoc.LastReason(p)
		out.Matches = p.Match && r.Determination(session.ID) != nil
	}
	if p.System == r.Self {
		out.Position = s.engine.Directory.Position(p.User)
	}
	return out
}

func participantState(p *store.Participant) adminv1.ParticipantState {
	switch {
	case p.Queued != 0:
		return adminv1.ParticipantState_PARTICIPANT_STATE_WAITING
	case p.Joined():
		return adminv1.ParticipantState_PARTICIPANT_STATE_JOINED
	case p.Live() && p.Answer.Outcome == adhocv1.Outcome_OUTCOME_SILENT:
		return adminv1.ParticipantState_PARTICIPANT_STATE_SILENT
	case p.Live():
		return adminv1.ParticipantState_PARTICIPANT_STATE_ASKED
	case p.Pending.Kind != 0, p.Request.Kind != 0 && p.Answer.Outcome == 0:
		return adminv1.ParticipantState_PARTICIPANT_STATE_LEAVING
	}
	return adminv1.ParticipantState_PARTICIPANT_STATE_OUT
}
