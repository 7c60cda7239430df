package adhoc

import (
	"cmp"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// In a session that the MC server decides, a user belongs for exactly as long as the
// server's leg for that user is open. Whatever keeps the user out ends the leg, with
// its cause, and only the server can make another.

// InviteUsers rings the users of some legs, and starts the session if the group has
// none. That gets the ID fresh.
func (t Tx) InviteUsers(fresh mcid.Session, req *localv1.InviteUsersRequest) (*localv1.InviteUsersResponse, error) {
	d, err := t.describeInvitation(fresh, req)
	if err != nil {
		return nil, err
	}
	group, s, found, err := t.findDecided(req.GetSetup().GetGroupId(), req.GetAlert())
	if err != nil {
		return nil, err
	}
	response := &localv1.InviteUsersResponse{}
	users := make([]mcid.ID, len(req.GetLegs()))
	for i, leg := range req.GetLegs() {
		if users[i], err = t.checkLeg(d, leg); err != nil {
			users[i], response.Refused = "", append(response.Refused, RefusedRecord(i, err))
		}
	}
	if len(response.Refused) == len(users) {
		if found {
			response.SessionId = string(s.id)
		}
		return response, nil
	}
	if err := t.afford(claim{t.Self, gradeOf(&store.Session{Description: store.Wrap(d)}, routine)}, func() (err error) {
		if found {
			return s.complete(d)
		}
		s, err = t.startDecided(group, d)
		return err
	}); err != nil {
		return nil, err
	}
	if note := req.GetServerNote(); note != "" && note != s.row.Decided.Note {
		s.edit().Decided.Note = note
	}
	if s.initiator() != group && s.Participant(s.id, s.initiator()) == nil {
		s.seat(s.initiator(), true)
	}
	for i, leg := range req.GetLegs() {
		if users[i] == "" {
			continue
		}
		p := s.participant(users[i])
		if last := p.Invitation; last != nil && last.Leg == leg.GetLegId() && (last.Open() || last.Leg != "") {
			response.RepeatedLegs = append(response.RepeatedLegs, t.Reader().legOutcome(s.row, &p))
		} else if refused := s.openLeg(p, leg, called); refused != nil {
			response.Refused = append(response.Refused, RefusedRecord(i, refused))
		}
	}
	if s.finish(); req.GetAlert() {
		t.hastenFinding(group)
	}
	response.SessionId = string(s.id)
	return response, nil
}

// describeInvitation checks the form of a request. The server has judged its caller.
func (t Tx) describeInvitation(fresh mcid.Session, req *localv1.InviteUsersRequest) (*adhocv1.Description, error) {
	setup := req.GetSetup()
	switch {
	case len(req.GetLegs()) == 0:
		return nil, invalid("name at least one leg")
	case len(setup.GetInvitees())+len(setup.GetMustAcknowledge()) > 0 || setup.GetCriteria() != nil:
		return nil, invalid("setup has invitees, must_acknowledge or criteria; give legs, and the criteria to FindUsers")
	}
	d, err := t.descriptionOf(fresh, setup, req.GetAlert())
	if err != nil {
		return nil, err
	}
	d.FunctionalAlias, d.PreconfiguredGroupId = setup.GetFunctionalAlias(), req.GetPreconfiguredGroupId()
	if d.SdpOffer = cmp.Or(d.SdpOffer, req.GetLegs()[0].GetSdpOffer()); d.Alert {
		d.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
	}
	return d, cmp.Or(
		optionalID("functional_alias", &d.FunctionalAlias), optionalID("preconfigured_group_id", &d.PreconfiguredGroupId),
		checkDescription(d), checkList("legs", req.GetLegs()), checkSize("server_note", len(req.GetServerNote()), maxNote, "bytes"))
}

func (t Tx) checkLeg(d *adhocv1.Description, leg *localv1.Leg) (mcid.ID, error) {
	user, err := ParseID("user", leg.GetUser())
	switch system := t.SystemOf(user); {
	case err != nil:
		return "", err
	case system == t.Self:
		return "", invalid("%s is a user of this system, whom its MC server invites by itself", user)
	case system == "" || t.shares(t.Self, d.GetService()) && !t.shares(system, d.GetService()):
		return "", refuse(d.GetService(), refusal.NotInterconnected, "%s has no agreement on %s that covers %s", t.Self, Word(d.GetService()), user)
	case !d.GetAlert() && (leg.GetLegId() == "" || leg.GetSdpOffer() == ""):
		return "", invalid("the leg of %s needs a leg_id and an sdp_offer", user)
	}
	return user, cmp.Or(checkSize("leg_id", len(leg.GetLegId()), maxRequestID, "bytes"), checkOpaque(leg))
}

// complete gives a session that began with criteria alone what its first invitation says.
func (s primary) complete(d *adhocv1.Description) error {
	err := s.checkService(d.GetService())
	if err == nil && s.initiator() == "" {
		s.revise(d)
		s.PutSession(*s.row)
	}
	return err
}

// openLeg makes a leg, which replaces the user's last. The decision is called, or
// admitted for a user who has asked to rejoin.
func (s primary) openLeg(p store.Participant, leg *localv1.Leg, decision trigger) *refusal.Error {
	p.Invitation = &store.Invitation{Leg: leg.GetLegId(), At: s.Now}
	p.Offer, p.KeyMaterial = s.ownOffer(leg.GetSdpOffer()), string(leg.GetKeyMaterial())
	if over := s.lacksRow(s.Self, &p, routine); over != nil {
		return over.refusal
	}
	if decision == called {
		s.note(eventInviteUsers, s.server(), s.gateway(), "", p.User)
	}
	recordMark(&p, 0, theServer, s.Now)
	p.Withheld = 0 // The user's system is asked whether it still says no.
	if s.withhold(&p); p.Withheld == 0 && s.Reader().wouldRingWrongly(s.row, &p) {
		s.endLeg(&p, barred, lacksCapability, nil) // The leg that it replaces may have had the session's offer.
	}
	switch {
	case p.Withheld != 0, !p.Invitation.Open():
	case !s.fitsSession(&p):
		s.endLeg(&p, barred, sessionFull, nil)
	case decision == admitted:
		s.ask(&p, kindAdmit, adhocv1.Reason_REASON_INVITED)
	default:
		s.ask(&p, kindJoin, adhocv1.Reason_REASON_INVITED)
	}
	s.put(p)
	return nil
}

// ownOffer returns an offer as a leg stores it: not at all, if it is the session's.
func (s primary) ownOffer(offer string) string {
	if offer == s.description().GetSdpOffer() {
		return ""
	}
	return offer
}

// endLeg ends a user's leg, if there is one. The rule then takes the user out.
func (s primary) endLeg(p *store.Participant, end adhocv1.Outcome, obstacle adhocv1.Obstacle, cause *adhocv1.Cause) {
	if !p.Invitation.Open() {
		return
	}
	ended := &store.Invitation{Leg: p.Invitation.Leg, At: s.Now, End: end, Obstacle: obstacle, Cause: store.Wrap(brief(cause))}
	if stored := s.Participant(s.id, p.User); stored != nil && end != done {
		ended.SDP = stored.Answer.SDP // For a rejoin that comes without an offer.
	}
	if p.Invitation, p.Offer, p.KeyMaterial = ended, "", ""; end != done {
		s.note(eventLegEnded, s.gateway(), s.server(), s.Reader().legOutcome(s.row, p).GetCause().GetText(), p.User)
	}
}

// answerLeg takes the answer that has just been recorded.
func (s primary) answerLeg(p, before *store.Participant) {
	switch answer := p.Answer; {
	case p.Request.Generation != before.Request.Generation:
		s.endLeg(p, lost, 0, nil) // A restore has lost the leg that this answers.
	case answer.Outcome == unanswered, answer.Outcome == accepted:
	case answer.Outcome == barred && p.Withheld == 0:
		s.endLeg(p, barred, systemFull, nil)
	case answer.Outcome == silent:
		s.endLeg(p, silent, adhocv1.Obstacle_OBSTACLE_SILENT, answer.Cause.Message)
	default:
		s.endLeg(p, answer.Outcome, p.Withheld, answer.Cause.Message)
	}
}

// settleLeg ends a leg that cannot go on.
func (s primary) settleLeg(p *store.Participant) {
	switch {
	case s.released():
		s.endLeg(p, done, 0, nil)
	case p.Withheld != 0:
		s.endLeg(p, barred, p.Withheld, nil)
	case !p.Live() && p.System != s.Self:
		s.endLeg(p, lost, 0, nil)
	}
}

// legDue returns when a ringing leg is given up, in case the user's system cannot say
// so, or when a user who was missed and still matches is named to the server again.
func (s primary) legDue(p *store.Participant) store.Instant {
	switch i := p.Invitation; {
	case i == nil, s.released(), p.Joined():
	case i.Open():
		return i.At.Add(s.description().GetInviteTimeout().AsDuration() + s.Policy.PartnerTimeout)
	case i.End != done && !i.Overdue && announced(p) && p.OptOut == 0 && p.Withheld == 0:
		return i.At.Add(s.Policy.ReinviteInterval)
	}
	return 0
}

func (s primary) tickLeg(p *store.Participant) {
	switch due := s.legDue(p); {
	case due == 0 || s.Now < due:
	case p.Invitation.Open():
		obstacle := s.Reader().delay(p)
		if obstacle == underWay {
			obstacle = adhocv1.Obstacle_OBSTACLE_SILENT
		}
		s.endLeg(p, silent, obstacle, nil)
	default:
		overdue := *p.Invitation
		overdue.Overdue, p.Invitation = true, &overdue
	}
}

// EndLegs takes the server's word that legs have ended.
func (t Tx) EndLegs(req *localv1.EndLegsRequest) error {
	_, s, found, err := t.findDecided(req.GetGroupId(), req.GetAlert())
	if !found {
		return err
	}
	var users []mcid.ID
	for _, leg := range req.GetLegs() {
		user, _ := mcid.Parse(leg.GetUser()) // What is no ID has no leg.
		if p := s.Participant(s.id, user); p != nil && p.System != s.Self && p.Invitation.Open() && p.Invitation.Leg == leg.GetLegId() {
			users = append(users, user)
		}
	}
	slices.Sort(users)
	s.endLegs(slices.Compact(users), "")
	return nil
}

func (s primary) endLegs(users []mcid.ID, why string) {
	if len(users) == 0 {
		return
	}
	s.note(eventEndLegs, s.server(), s.gateway(), why, users...)
	if len(users) == s.legs() && !s.row.Decided.Finding {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_SERVER) // So the last ones are told that it is over.
		users = nil
	}
	for _, user := range users {
		p := s.participant(user)
		s.endLeg(&p, done, 0, nil)
		s.put(p)
	}
	s.finish()
}

// AttachLegs ends the legs of a call that an attaching server does not have. It
// has those for which held returns true.
func (t Tx) AttachLegs(id mcid.Session, held func(group, user mcid.ID, leg string) bool) {
	row := t.Session(id)
	if row == nil || row.Released != 0 {
		return
	}
	s := t.lead(row)
	s.endLegs(s.usersWhere(func(p *store.Participant) bool {
		return p.System != s.Self && p.Invitation.Open() && !held(mcid.ID(s.description().GetGroupId()), p.User, p.Invitation.Leg)
	}), "the server has attached without these")
}

// ReportParticipants takes the list of the server's own users who are in a call.
func (t Tx) ReportParticipants(groupText string, texts []string) (Rejects, error) {
	group, s, found, err := t.findDecided(groupText, false)
	if err = cmp.Or(err, checkList("users", texts)); err != nil {
		return nil, err
	} else if !found {
		return nil, t.unknownGroup(group)
	}
	users, rejects := t.UsersOf(t.Self, "users", texts)
	slices.Sort(users)
	err = t.afford(claim{t.Self, gradeOf(s.row, routine)}, func() error {
		for _, user := range s.usersWhere(func(p *store.Participant) bool { return p.System == s.Self }) {
			if _, in := slices.BinarySearch(users, user); !in {
				s.seat(user, false)
			}
		}
		for _, user := range users {
			s.seat(user, true)
		}
		return nil
	})
	s.finish()
	return rejects, err
}

// seat records whether one of the server's own users is in.
func (s primary) seat(user mcid.ID, in bool) {
	p := s.participant(user)
	if !in {
		s.endLeg(&p, done, 0, nil)
	} else if !p.Invitation.Open() {
		p.Invitation = &store.Invitation{At: s.Now}
	}
	s.put(p)
}

// showOwn gives one of the server's own users the state that the server has reported.
// Nothing is asked of it.
func (s primary) showOwn(p *store.Participant) {
	switch in := p.Invitation.Open(); {
	case in == p.Joined():
		return
	case in:
		p.Request.Kind, p.Answer = kindAdmit, store.Answer{Outcome: accepted}
	default:
		p.Request.Kind, p.Answer = kindLeave, store.Answer{Outcome: done}
	}
	p.Request.Generation, p.Request.Reason, p.Since = uint64(s.NewStamp()), s.rule(p).Reason, s.Now
}
