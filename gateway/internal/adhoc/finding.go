package adhoc

import (
	"cmp"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// An MC server with ad hoc logic of its own, such as a 3GPP controlling function,
// decides its sessions itself (7.17.3.2.4). It names them by its own group IDs. Here
// the gateway finds partners' users for it, and in invitation.go rings those that it names.

// defaultExpiry is how long a session may go on finding users without a leg.
const defaultExpiry = time.Hour

// OfGroup returns a group's live alert, or its live call. It is nil if there is none.
func (r Reader) OfGroup(group mcid.ID, alert bool) (found *store.Session) {
	for row := range r.Group(group) {
		if row.Description.Message.GetAlert() == alert {
			found = row
		}
	}
	return found
}

// findDecided opens a group's alert or call, if it has one. It must be our server's.
func (t Tx) findDecided(groupText string, alert bool) (group mcid.ID, s primary, found bool, err error) {
	if group, err = t.OwnUser("group_id", groupText); err != nil {
		return "", s, false, err
	}
	switch row := t.Reader().OfGroup(group, alert); {
	case row == nil:
		return group, s, false, nil
	case !row.Description.Message.GetServerDecides():
		return "", s, false, invalid("the group %s has the session %s, which the gateway decides; choose another group ID", group, row.ID)
	default:
		return group, t.lead(row), true, nil
	}
}

// startDecided stores a new session. It has no set-up, as the server answers its caller itself.
func (t Tx) startDecided(group mcid.ID, d *adhocv1.Description) (primary, error) {
	d.GroupId, d.ServerDecides = string(group), true
	s := t.lead(t.newRow(t.Self, d))
	if !t.shares(t.Self, d.GetService()) {
		return s, s.refuse(refusal.NotSupported, "%s does not support ad hoc groups on %s", t.Self, Word(d.GetService()))
	}
	if err := s.checkQuota(t.config.Limits.Sessions); err != nil {
		return s, err
	}
	s.edit().Setup, s.row.Responded = store.SetupEstablished, true
	s.PutSession(*s.row)
	s.save(s.leg(s.Self))
	return s, nil
}

// FindUsers asks the partners who matches, and returns the session and the version of
// its criteria. They have been normalised. A new session gets the ID fresh.
func (t Tx) FindUsers(fresh mcid.Session, req *localv1.FindUsersRequest) (*localv1.FindUsersResponse, error) {
	d := &adhocv1.Description{SessionId: string(fresh), Service: req.GetService(), InviteTimeout: durationpb.New(t.Policy.InviteTimeout)}
	group, s, found, err := t.findDecided(req.GetGroupId(), false)
	if err = cmp.Or(err, checkDescription(d)); err != nil {
		return nil, err
	}
	expiry := cmp.Or(req.GetExpiry().AsDuration(), defaultExpiry)
	switch {
	case expiry < 0:
		return nil, invalid("expiry is negative")
	case found:
		err = s.checkService(req.GetService())
	default:
		if alert := t.Reader().OfGroup(group, true); alert != nil {
			d.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
		}
		s, err = t.startDecided(group, d)
	}
	if err != nil {
		return nil, err
	}
	c := s.Criteria(s.id)
	same := s.row.Decided.Finding && proto.Equal(cmp.Or(c.Given.Message, c.Terms.Message), req.GetCriteria())
	decided := &s.edit().Decided
	decided.Finding, decided.Ending, decided.Found, decided.Vacant, decided.Expiry = true, false, 0, 0, expiry
	s.note(eventFindUsers, s.server(), s.gateway(), "")
	if !same {
		if err := t.afford(claim{t.Self, gradeOf(s.row, t.Reader().criteriaGrade(s.id))}, func() error {
			return s.setCriteria(req.GetCriteria(), asker{name: theServer})
		}); err != nil {
			return nil, err
		}
	}
	s.finish()
	return &localv1.FindUsersResponse{SessionId: string(s.id), CriteriaVersion: s.Criteria(s.id).Version}, nil
}

// theServer is who acts in a session that the server decides.
const theServer = "the MC server"

func (s primary) checkService(service adhocv1.Service) error {
	if service != s.service() {
		return invalid("the group %s is in use on %s", s.description().GetGroupId(), Word(s.service()))
	}
	return nil
}

// StopFinding has the partners stop determining. The last verdicts stand, for the record.
func (t Tx) StopFinding(group string) error {
	_, s, found, err := t.findDecided(group, false)
	if !found {
		return err
	}
	s.note(eventStopFinding, s.server(), s.gateway(), "")
	s.edit().Decided.Finding, s.row.Decided.Ending = false, true
	if s.legs() > 0 {
		for _, l := range s.partnerLegs() {
			if l.Determines {
				s.stopAsking(l, l.Version, nil)
			}
		}
	}
	s.finish()
	return nil
}

// legs counts the partners' users who are asked or in.
func (s primary) legs() int {
	total := s.total()
	return total.Joined + total.Asked - s.Summary(s.id).Of(s.Self).Joined
}

// concludeDecided releases a session that has nothing left to do, and says when the
// whole set of matches is ready for the server.
func (s primary) concludeDecided() {
	switch d, vacant := s.row.Decided, s.legs() == 0; {
	case vacant && !d.Finding:
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_SERVER)
		return
	case vacant && d.Vacant == 0:
		s.edit().Decided.Vacant = s.Now
	case !vacant && d.Vacant != 0:
		s.edit().Decided.Vacant = 0
	}
	if d := s.row.Decided; d.Finding && d.Found == 0 && (s.Now >= s.answerDeadline() || !s.Reader().Awaits(s.row)) {
		s.edit().Decided.Found = s.NewStamp()
	}
}

// expire releases a session whose server seems to have forgotten it. While the group
// has an alert, the matches serve that.
func (s primary) expire() {
	switch d := s.row.Decided; {
	case d.Vacant == 0 || s.Now < d.Vacant.Add(d.Expiry):
	case s.Reader().OfGroup(mcid.ID(s.description().GetGroupId()), true) != nil:
		s.edit().Decided.Vacant = s.Now
	default:
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_EXPIRED)
	}
}

// revise replaces the description of a session that has had no invitation yet.
func (s primary) revise(d *adhocv1.Description) {
	d.SessionId, d.GroupId, d.ServerDecides = string(s.id), s.description().GetGroupId(), true
	s.edit().Description.Message = d
	s.row.Decided.Revised++
	for _, l := range s.partnerLegs() {
		if s.Reader().cannot(l.System, canDecided) {
			s.resync(l, "its gateway takes a new description only so")
		}
	}
}

// hastenFinding makes the finding of users urgent once it turns out to be for an alert.
func (t Tx) hastenFinding(group mcid.ID) {
	if _, s, found, _ := t.findDecided(string(group), false); found && s.initiator() == "" && !s.row.Urgent() {
		d := proto.CloneOf(s.description())
		d.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
		s.revise(d)
		s.finish()
	}
}

func (s primary) leftToServer(what string) *refusal.Error {
	return s.refuse(refusal.NotSupported, "the MC server of %s decides %s in session %s; make the change there", s.Self, what, s.id)
}
