package adhoc

import (
	"cmp"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Show returns a session as the admin API has it, but for what depends on the links.
func (r Reader) Show(row *store.Session) *adminv1.Session {
	d, total, live := row.Description.Message, r.Summary(row.ID).Total(), row.Released == 0
	for _, shed := range row.Shed {
		total.Withheld += shed.Withheld
	}
	determination := r.Determination(row.ID)
	determining := determination != nil && determination.Accepted != 0
	session := &adminv1.Session{
		SessionId: string(row.ID), GroupId: d.GetGroupId(), Service: d.GetService(), Alert: d.GetAlert(),
		CallType: d.GetCallType(), Priority: d.GetPriority(), Initiator: d.GetInitiator(),
		Primary: string(row.Primary), Role: r.Role(row), State: SessionState(row),
		StartTime: Timestamp(row.Started), ReleaseTime: Timestamp(row.Released), ReleaseReason: row.ReleaseReason,
		CriteriaVersion: r.CriteriaVersion(row.ID), Determining: determining,
		AlertSessionId: string(row.Alert), Counts: counts(total), ServerDecides: d.GetServerDecides(), Title: row.Title,
	}
	if row.Primary != r.Self {
		system := &adminv1.SessionSystem{
			System: string(r.Self), Determining: determining, Counts: counts(r.Tally(row, r.Self)),
			Sequence: r.Uplink(row.ID).Sequence, Result: r.OwnResult(row.ID),
		}
		if deferred := r.Deferred(row.ID, row.Primary); deferred != nil {
			system.Result = cmp.Or(system.Result, &adhocv1.SystemResult{System: string(r.Self)})
			system.Result.Refusal = deferred
		}
		session.Systems = append(session.Systems, system)
		return session
	}
	session.NoMatch = live && session.CriteriaVersion != 0 && total.Matches == 0
	for _, system := range r.Systems(row) {
		leg, result := cmp.Or(r.Leg(row.ID, system), &store.Leg{}), r.Result(row, system)
		refusesAll := result.GetRefusal() != nil && !result.GetPending() && result.GetAcceptedVersion() == 0
		session.NoMatch = session.NoMatch && !result.GetPending() && result.GetRefusal() == nil
		session.Systems = append(session.Systems, &adminv1.SessionSystem{
			System: string(system), Determining: live && leg.Determines && !refusesAll, Result: result,
			Sequence: leg.Sequence, Counts: counts(r.Tally(row, system)),
		})
	}
	return session
}

func counts(t store.Tally) *adminv1.Counts {
	return &adminv1.Counts{Joined: int32(t.Joined), Asked: int32(t.Asked), Waiting: int32(t.Waiting), Withheld: int32(t.Withheld)}
}

// Role returns this system's part in a session.
func (r Reader) Role(session *store.Session) adminv1.Role {
	if session.Primary == r.Self {
		return adminv1.Role_ROLE_PRIMARY
	}
	return adminv1.Role_ROLE_PARTNER
}

// SessionState says whether a session goes on.
func SessionState(session *store.Session) adminv1.SessionState {
	if session.Released == 0 {
		return adminv1.SessionState_SESSION_STATE_ACTIVE
	}
	return adminv1.SessionState_SESSION_STATE_RELEASED
}

// Timestamp returns an instant for the API, in which never is absent.
func Timestamp(i store.Instant) *timestamppb.Timestamp {
	if i == 0 {
		return nil
	}
	return timestamppb.New(i.Time())
}

// Describe tells the MC server what a live session is.
func (r Reader) Describe(req *localv1.DescribeSessionRequest) (*localv1.DescribeSessionResponse, error) {
	row, err := r.Find(req.GetSessionId())
	if req.GetSessionId() == "" {
		var group mcid.ID
		group, err = ParseID("group_id", req.GetGroupId())
		row = r.OfGroup(group, req.GetAlert())
	}
	if err != nil {
		return nil, err
	}
	if row == nil || row.Released != 0 {
		return nil, refusal.New(refusal.UnknownSession, "%.300q names no live session here", cmp.Or(req.GetSessionId(), req.GetGroupId()))
	}
	response := &localv1.DescribeSessionResponse{Description: row.Description.Message}
	if c := r.Criteria(row.ID); c != nil {
		if response.Criteria = c.Terms.Message; len(circles(c.Terms.Message)) < len(c.Terms.Message.GetAreas()) {
			response.Criteria = withAreas(c.Terms.Message, circles(c.Terms.Message))
		}
	}
	return response, nil
}
