package adhoc

import (
	"cmp"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/store"
)

// Start is a request to set up a session or raise an alert.
type Start struct {
	// ID is the new session's, unless RequestID shows the request to be a retry.
	ID        mcid.Session
	RequestID string
	// RetryKey is the result of [RetryKey].
	RetryKey string
	// Setup's criteria, if any, have been normalised.
	Setup *adhocv1.Setup
	Alert bool
	// Operator is set if an admin starts the session on the initiator's behalf.
	Operator string
	Title    string
}

// Start sets up a session from a list (7.17.3.1.1, 7.17.3.2.1), from criteria
// (7.17.3.1.3, 7.17.3.2.3) or from an alert, and returns its ID.
func (t Tx) Start(req Start) (mcid.Session, error) {
	description, err := t.describe(req)
	if err != nil {
		return "", err
	}
	s := t.lead(t.newRow(t.Self, description))
	if s.edit().Title, err = cleanTitle(req.Title); err != nil {
		return "", err
	}
	if earlier := s.retried(req.RetryKey); earlier != "" {
		return earlier, nil
	}

	// Step 2: may this user start this, and is it clear who is meant?
	who, err := s.mayStart(req)
	if err != nil {
		return "", err
	}
	alert, err := s.assignGroup(req.Setup.GetGroupId())
	if err != nil {
		return "", err
	}
	invitees, err := s.checkParticipants(req.Setup, alert)
	if err != nil {
		return "", err
	}

	// Steps 4 to 6: invite. Step 7, the session response, is in response.go.
	if err := t.afford(claim{t.Self, gradeOf(s.row, routine)}, func() error { return s.invite(req, who, alert, invitees) }); err != nil {
		return "", err
	}
	s.finish()
	return s.id, nil
}

func (s primary) invite(req Start, who asker, alert *session, invitees []invitee) error {
	s.row.Setup, s.row.Asked = store.SetupPending, s.Now
	s.row.Responded = req.Alert || req.Operator != ""
	s.PutSession(*s.row)
	s.save(s.leg(s.Self))
	s.noteStart(who, invitees)
	s.seatInitiator(req.Operator == "")
	if alert != nil {
		s.callRaiser(alert)
	}
	switch {
	case req.Setup.GetCriteria() != nil:
		return s.setCriteria(req.Setup.GetCriteria(), who)
	case alert != nil:
		s.follow(alert)
		return nil
	}
	return s.inviteList(invitees, who)
}

// seatInitiator admits an initiator who has made the request, and rings one for
// whom an operator has.
func (s primary) seatInitiator(asked bool) {
	p := s.participant(s.initiator())
	if asked {
		s.move(&p, admitted)
	}
	s.put(p)
	if refused := s.Reader().refusalFor(s.row, s.Participant(s.id, p.User)); refused != nil {
		s.reportRefused(p.User, refused)
	}
}

// reportRefused has the request return name a user who will not be asked.
func (s primary) reportRefused(user mcid.ID, refused *refusal.Error) {
	row := s.edit()
	row.Refused = append(row.Refused, store.Wrap(refusedUser(user, refused)))
}

// describe checks the form of a set-up request (table 7.17.2.1-1), and returns
// what invited users are told of it.
func (t Tx) describe(req Start) (*adhocv1.Description, error) {
	d, err := t.descriptionOf(req.ID, req.Setup, req.Alert)
	switch {
	case err != nil:
		return nil, err
	case req.RequestID == "" && req.Operator == "":
		return nil, invalid("request_id is missing; it is what makes a retry safe")
	case d.SdpOffer == "" && req.Operator == "" && !req.Alert:
		return nil, invalid("sdp_offer is missing")
	}
	return d, checkSize("request_id", len(req.RequestID), maxRequestID, "bytes")
}

func (t Tx) descriptionOf(id mcid.Session, setup *adhocv1.Setup, alert bool) (*adhocv1.Description, error) {
	initiator, err := t.OwnUser("initiator", setup.GetInitiator())
	if err != nil {
		return nil, err
	}
	d := &adhocv1.Description{
		SessionId:            string(id),
		PreconfiguredGroupId: string(t.Policy.PreconfiguredGroup),
		Service:              setup.GetService(),
		Alert:                alert,
		Initiator:            string(initiator),
		CallType:             setup.GetCallType(),
		Priority:             setup.GetPriority(),
		Encrypted:            setup.GetEncrypted(),
		SdpOffer:             setup.GetSdpOffer(),
		Location:             setup.GetLocation(),
		ImplicitRequest:      setup.GetImplicitRequest(),
		InviteTimeout:        durationpb.New(t.Policy.InviteTimeout),
		Bodies:               setup.GetBodies(),
		ServerPriority:       setup.GetServerPriority(),
	}
	if d.ImplicitRequest && d.Service == adhocv1.Service_SERVICE_MCDATA {
		return nil, invalid("implicit_request is for the floor or a transmission, which MCData does not have")
	}
	return d, checkDescription(d)
}

// checkDescription checks what our own and a partner's descriptions share.
func checkDescription(d *adhocv1.Description) error {
	switch at := d.GetLocation(); {
	case d.GetService() == 0 || !known(d.GetService()):
		return invalid("service must be SERVICE_MCPTT, SERVICE_MCVIDEO or SERVICE_MCDATA")
	case !known(d.GetCallType()):
		return invalid("call_type %d is not known", d.GetCallType())
	case d.GetPriority() < 0 || d.GetPriority() > maxPriority:
		return invalid("priority %d is not between 0 and %d", d.GetPriority(), maxPriority)
	case at != nil:
		if err := criteria.CheckPoint(at.Latitude, at.Longitude); err != nil {
			return invalid("location: %v", err)
		}
	}
	size := 0
	for i, body := range d.GetBodies() {
		if size += proto.Size(body); body.GetContentType() == "" {
			return invalid("bodies[%d] has no content_type", i)
		}
	}
	return cmp.Or(
		checkSize("sdp_offer", len(d.GetSdpOffer()), maxOpaque, "bytes"),
		checkSize("bodies", len(d.GetBodies()), maxBodies, "parts"), checkSize("bodies", size, maxOpaque, "bytes"),
		checkSize("server_priority", proto.Size(d.GetServerPriority()), maxCause, "bytes"))
}

// mayStart checks support, rights, the alias and privacy (7.17.3.1.1 step 2).
func (s primary) mayStart(req Start) (asker, error) {
	d, user := s.description(), s.initiator()
	if !s.shares(s.Self, d.GetService()) {
		return asker{}, s.refuse(refusal.NotSupported, "%s does not support ad hoc groups on %s", s.Self, Word(d.GetService()))
	}
	who, err := s.identify(Actor{User: string(user), Operator: req.Operator})
	if err != nil {
		return who, err
	}
	if req.Operator == "" {
		for _, right := range rightsToStart(d) {
			if err := s.require(user, right, mayNotInitiate); err != nil {
				return who, err
			}
		}
	}
	alias, err := s.activeAlias(user, req.Setup.GetFunctionalAlias())
	if err != nil {
		return who, err
	}
	d.FunctionalAlias = string(alias)
	if !s.Users.HasRight(user, adhocv1.Right_RIGHT_SHARE_LOCATION) {
		d.Location = nil
	}
	return who, s.checkQuota(s.config.Limits.Sessions)
}

func rightsToStart(d *adhocv1.Description) []adhocv1.Right {
	switch {
	case d.GetAlert():
		return []adhocv1.Right{adhocv1.Right_RIGHT_ALERT}
	case d.GetCallType() == adhocv1.CallType_CALL_TYPE_EMERGENCY:
		return []adhocv1.Right{adhocv1.Right_RIGHT_INITIATE, adhocv1.Right_RIGHT_EMERGENCY}
	case d.GetCallType() == adhocv1.CallType_CALL_TYPE_IMMINENT_PERIL:
		return []adhocv1.Right{adhocv1.Right_RIGHT_INITIATE, adhocv1.Right_RIGHT_IMMINENT_PERIL}
	}
	return []adhocv1.Right{adhocv1.Right_RIGHT_INITIATE}
}

// checkQuota refuses one live session too many from this session's primary.
// Urgent sessions have a tenth more, so that routine ones cannot shut them out.
func (s *session) checkQuota(limit int) error {
	room := limit
	if s.row.Urgent() {
		room += (limit + 9) / 10
	}
	for range s.LiveSessions(s.row.Primary) {
		room--
	}
	if room <= 0 {
		return refusal.New(refusal.LimitExceeded,
			"%s takes at most %d live sessions from %s; release some", s.Self, limit, s.row.Primary)
	}
	return nil
}

// assignGroup gives the session its group ID (7.17.3.1.1 step 3), and returns the
// alert that has the one wished for, if any does. A wish is kept if it is in our
// domains and no other call has it.
func (s primary) assignGroup(wish string) (alert *session, err error) {
	s.description().GroupId = fmt.Sprintf("sip:adhoc-%s@%s", s.id, s.config.System.Domains[0])
	if wish == "" {
		return nil, nil
	}
	group, err := ParseID("group_id", wish)
	if err != nil {
		return nil, err
	}
	free := s.SystemOf(group) == s.Self && group != s.Policy.PreconfiguredGroup
	for other := range s.Group(group) {
		if other.Description.Message.GetAlert() {
			alert = s.open(other)
		} else {
			free = false
		}
	}
	if free {
		s.description().GroupId = string(group)
	}
	return alert, nil
}

// checkParticipants enforces notes 3, 5 and 6 of table 7.17.2.1-1 and the limit.
func (s primary) checkParticipants(setup *adhocv1.Setup, alert *session) ([]invitee, error) {
	switch listed := len(setup.GetInvitees()) > 0; {
	case listed == (setup.GetCriteria() != nil || alert != nil):
		return nil, s.refuse(refusal.CannotDetermineParticipants,
			"give either invitees, or else criteria, the group ID of a live alert, or both")
	case alert != nil && alert.service() != s.service():
		return nil, invalid("the alert is on %s, so the session must be too", Word(alert.service()))
	}
	invitees, err := s.parseInvitees("invitees", setup.GetInvitees())
	if err != nil {
		return nil, err
	}
	invitees = slices.DeleteFunc(invitees, func(i invitee) bool { return i.user == s.initiator() })
	if limit := s.Policy.MaxParticipants; len(invitees) > limit {
		return nil, s.refuse(refusal.TooManyParticipants, "%d users are invited; the limit is %d", len(invitees), limit)
	}
	s.row.Required, err = parseRequired(setup.GetMustAcknowledge(), invitees)
	return invitees, err
}

// inviteList invites a set-up's list. If nobody on it can be asked, the set-up fails.
func (s primary) inviteList(invitees []invitee, who asker) error {
	var refusals []*refusal.Error
	for _, i := range invitees {
		if refused := s.add(i, who.name); refused != nil {
			refusals = append(refusals, refused)
			s.reportRefused(i.user, refused)
		}
	}
	if len(refusals) > 0 && len(refusals) == len(invitees) {
		return refusals[0]
	}
	return nil
}

func (s primary) noteStart(who asker, invitees []invitee) {
	event, detail := eventSessionRequest, Word(s.service())
	if s.isAlert() {
		event = eventAlertRequest
	} else if callType := s.description().GetCallType(); callType != 0 {
		detail += ", " + phrase(callType)
	}
	s.noteAsker(event, who, detail, usersOfInvitees(invitees)...)
}
