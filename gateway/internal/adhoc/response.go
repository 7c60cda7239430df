package adhoc

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

func parseRequired(texts []string, invitees []invitee) ([]mcid.ID, error) {
	invited := map[mcid.ID]bool{}
	for _, i := range invitees {
		invited[i.user] = true
	}
	var required []mcid.ID
	for _, text := range texts {
		user, err := ParseID("must_acknowledge", text)
		if err != nil {
			return nil, err
		}
		first, ok := invited[user]
		if !ok {
			return nil, invalid(
				"must_acknowledge names %s, who is not among the invitees; it goes only with a list", user)
		}
		if invited[user] = false; first {
			required = append(required, user)
		}
	}
	return required, nil
}

func (s *session) setupDeadline() store.Instant {
	return s.row.Started.Add(s.Policy.AcknowledgeTimeout)
}

// concludeSetup decides the session response (7.17.3.1.1 steps 7 and 8) once
// there is nobody to wait for, or no more time.
func (s *session) concludeSetup() {
	if s.row.Setup != store.SetupPending || s.Now < s.setupDeadline() && s.awaitsAnswers() {
		return
	}
	row := s.edit()
	row.Required = slices.DeleteFunc(slices.Clone(row.Required), func(user mcid.ID) bool {
		p := s.participant(user)
		return p.Joined() || p.Answer.Outcome == left
	})
	row.Setup = store.SetupEstablished
	detail := "established"
	if len(row.Required) > 0 {
		detail = "established without these required users"
		if s.Policy.Unacknowledged == config.Abandon {
			row.Setup, detail = store.SetupAbandoned, "abandoned for want of these required users"
		}
	}
	if !row.Responded {
		s.note(eventSessionResponse, s.gateway(), s.server(), detail, row.Required...)
	}
	if row.Setup == store.SetupAbandoned {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_UNACKNOWLEDGED)
	}
}

// awaitsAnswers reports whether a required user may yet accept, or if none is
// required, whether anybody may.
func (s *session) awaitsAnswers() bool {
	if len(s.row.Required) == 0 {
		return s.busy() || s.source().busy() || s.total().Ringing > 0 || s.awaitsSystems()
	}
	return slices.ContainsFunc(s.row.Required, func(user mcid.ID) bool {
		p := s.participant(user)
		return p.Live() && !p.Joined()
	})
}

// sessionResponse returns the session response if it is owed.
func (r Reader) sessionResponse(row *store.Session) *localv1.SessionResponse {
	if row.Setup < store.SetupEstablished || row.Responded {
		return nil
	}
	response := &localv1.SessionResponse{
		RequestId:      requestID{session: row.ID}.String(),
		Established:    row.Setup == store.SetupEstablished,
		Unacknowledged: Texts(row.Required),
		Results:        r.Results(row.ID),
	}
	for _, refused := range row.Refused {
		if user := refused.Message.GetUser(); r.Participant(row.ID, mcid.ID(user)) == nil {
			response.NotReached = append(response.NotReached, user)
		}
	}
	for p := range r.Participants(row.ID, "") {
		switch {
		case string(p.User) == row.Description.Message.GetInitiator():
		case p.Joined():
			response.Reached = append(response.Reached, member(p, true))
			if !slices.Contains(response.Systems, string(p.System)) {
				response.Systems = append(response.Systems, string(p.System))
			}
		case p.OptOut != 0 || Rule(row, p).Belongs:
			response.NotReached = append(response.NotReached, string(p.User))
		}
	}
	return response
}

func member(p *store.Participant, withSDP bool) *adhocv1.Member {
	m := &adhocv1.Member{User: string(p.User), FunctionalAlias: string(p.Answer.Alias)}
	if withSDP {
		m.SdpAnswer = p.Answer.SDP
	}
	return m
}
