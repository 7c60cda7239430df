package adhoc

import (
	"cmp"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// urgentPatience is how long an urgent set-up waits for others after its first acceptance.
const urgentPatience = 500 * time.Millisecond

// noteAcceptance starts the time for which a set-up waits for the other users.
func (s primary) noteAcceptance(user mcid.ID) {
	if s.row.Setup == store.SetupPending && s.row.Accepted == 0 && user != s.initiator() {
		s.edit().Accepted = s.Now
	}
}

func (s primary) setupDeadline() store.Instant {
	deadline, patience := s.row.Started.Add(s.Policy.AcknowledgeTimeout), s.Policy.PartnerTimeout
	if len(s.row.Required) > 0 || s.row.Accepted == 0 {
		return deadline
	}
	if s.row.Urgent() {
		patience = min(patience, urgentPatience)
	}
	return min(deadline, s.row.Accepted.Add(patience))
}

// concludeSetup decides the session response (7.17.3.1.1 steps 7 and 8) once
// there is nobody to wait for, or no more time. The hang time starts with it.
func (s primary) concludeSetup() {
	if s.row.Setup != store.SetupPending || s.Now < s.setupDeadline() && s.awaitsAnswers() {
		return
	}
	row := s.edit()
	row.Required = slices.DeleteFunc(slices.Clone(row.Required), func(user mcid.ID) bool {
		p := s.participant(user)
		return p.Joined() || p.Answer.Outcome == left
	})
	detail := "established"
	switch row.Setup, row.Active = store.SetupEstablished, s.Now; {
	case len(row.Required) > 0 && s.abandons():
		row.Setup, detail = store.SetupAbandoned, "abandoned for want of these required users"
	case s.Criteria(s.id) == nil && s.nobodyCanBeAsked():
		row.Setup, detail = store.SetupUnreached, "not established, as nobody on the list can be asked"
	case len(row.Required) > 0:
		detail = "established without these required users"
	}
	if !row.Responded {
		s.note(eventSessionResponse, s.gateway(), s.server(), detail, row.Required...)
	}
	if row.Setup == store.SetupAbandoned {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_UNACKNOWLEDGED)
	}
}

// abandons reports what step 8 is to do: as the initiator's profile says, or else policy.
func (s primary) abandons() bool {
	if choice := s.Users.Unacknowledged(s.initiator()); choice != 0 {
		return choice == adhocv1.Unacknowledged_UNACKNOWLEDGED_ABANDON
	}
	return s.Policy.Unacknowledged == config.Abandon
}

// nobodyCanBeAsked reports whether there are invitees, and their systems withhold
// them all, are out of reach, or will not take the session for now.
func (s primary) nobodyCanBeAsked() (nobody bool) {
	for p := range s.Participants(s.id, "") {
		switch obstacle := s.Reader().obstacle(s.row, p); {
		case p.User == s.initiator():
		case p.Withheld != 0, obstacle == systemBusy, obstacle == linkDown:
			nobody = true
		default:
			return false
		}
	}
	return nobody
}

// awaitsAnswers reports whether a required user may yet accept, or if none is
// required, whether anybody is about to.
func (s primary) awaitsAnswers() bool {
	if len(s.row.Required) > 0 {
		return slices.ContainsFunc(s.row.Required, func(user mcid.ID) bool {
			p := s.participant(user)
			return p.Queued != 0 || p.Live() && !p.Joined()
		})
	}
	r := s.Reader()
	source := r.source(s.row).ID
	return s.busy() || r.Summary(source).Work > 0 || slices.ContainsFunc(r.Systems(s.row), func(system mcid.System) bool {
		evaluates := s.Leg(source, system)
		if r.Summary(s.id).Of(system).Ringing == 0 && (evaluates == nil || !pending(evaluates)) {
			return false
		}
		// A limit on a partner's rate passes in a moment, and one on its sessions does not.
		busy := cmp.Or(r.Deferred(s.id, system), r.Deferred(source, system)) != nil && s.Now >= s.answerDeadline()
		return system == s.Self || !busy && !s.Links.Down(system)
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
	}
	for _, system := range r.Systems(row) {
		if result := r.Result(row, system); result != nil {
			response.Results = append(response.Results, result)
		} else if leg := r.Leg(row.ID, system); leg != nil {
			response.Results = append(response.Results, &adhocv1.SystemResult{System: string(system), Pending: system != r.Self && !leg.Opened})
		}
	}
	missed := func(o *adhocv1.ObstructedUser) {
		response.NotReached, response.Obstructed = append(response.NotReached, o.GetUser()), append(response.Obstructed, o)
	}
	for _, refused := range row.Refused {
		if user := refused.Message.GetUser(); r.Participant(row.ID, mcid.ID(user)) == nil {
			missed(&adhocv1.ObstructedUser{User: user, Obstacle: noAgreement, Detail: refused.Message.GetRefusal().GetMessage()})
		}
	}
	for p := range r.Participants(row.ID, "") {
		switch in := inputsOf(row, p); {
		case in.initiator:
		case p.Joined():
			response.Reached = append(response.Reached, member(p, true))
			if !slices.Contains(response.Systems, string(p.System)) {
				response.Systems = append(response.Systems, string(p.System))
			}
		case in.choice != 0 || in.wanted():
			missed(cmp.Or(r.Obstacle(row, p), &adhocv1.ObstructedUser{
				User: string(p.User), Obstacle: underWay, Detail: "the session ended before the user answered",
			}))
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
