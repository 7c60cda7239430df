package adhoc

import (
	"slices"
	"strconv"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// namedUsers is how many users an event names. It counts the rest.
const namedUsers = 20

// eventType is a kind of message, with the clauses of TS 23.282 that describe
// it within one system and across several.
type eventType struct{ name, single, multi string }

var (
	eventSessionRequest      = eventType{"session_request", "7.17.3.1.1", "7.17.3.2.1"}
	eventSessionResponse     = eventType{"session_response", "7.17.3.1.1", "7.17.3.2.1"}
	eventAlertRequest        = eventType{name: "alert_request"}
	eventModifyParticipants  = eventType{"modify_participants_request", "7.17.3.1.4", "7.17.3.2.6"}
	eventModifyCriteria      = eventType{"modify_criteria_request", "7.17.3.1.6", "7.17.3.2.7"}
	eventGetUserList         = eventType{"get_user_list", "", "7.17.3.2.3"}
	eventUserList            = eventType{"user_list", "", "7.17.3.2.3"}
	eventAddUser             = eventType{"add_user_notification", "", "7.17.3.2.4"}
	eventRemoveUser          = eventType{"remove_user_notification", "", "7.17.3.2.4"}
	eventJoinByName          = eventType{"join_request", "7.17.3.1.4", "7.17.3.2.6"}
	eventJoinByCriteria      = eventType{"join_request", "7.17.3.1.5", "7.17.3.2.4"}
	eventJoinAtSetup         = eventType{"join_request", "7.17.3.1.1", "7.17.3.2.1"}
	eventJoinResponse        = eventType{"join_response", "7.17.3.1.1", "7.17.3.2.1"}
	eventLeaveByName         = eventType{"leave_request", "7.17.3.1.4", "7.17.3.2.6"}
	eventLeaveByCriteria     = eventType{"leave_request", "7.17.3.1.5", "7.17.3.2.4"}
	eventLeaveResponse       = eventType{"leave_response", "7.17.3.1.4", "7.17.3.2.6"}
	eventReleaseSession      = eventType{"release_session_request", "7.17.3.1.2", "7.17.3.2.2"}
	eventReleased            = eventType{"released", "7.17.3.1.2", "7.17.3.2.5"}
	eventReleaseNotification = eventType{"release_notification", "", "7.17.3.2.5"}
	eventReleaseRequest      = eventType{"release_request", "7.17.3.1.2", "7.17.3.2.5"}
	eventReleaseResponse     = eventType{"release_response", "7.17.3.1.2", "7.17.3.2.5"}

	// These are ours, and have no clause.
	eventAdmit         = eventType{name: "admit_request"}
	eventAdmitResponse = eventType{name: "admit_response"}
	eventDeparture     = eventType{name: "departure"}
	eventRejoin        = eventType{name: "rejoin_request"}
	eventWaiting       = eventType{name: "waiting"}
	eventRefusal       = eventType{name: "refusal"}
	eventResync        = eventType{name: "resync"}
	eventRestored      = eventType{name: "restored"}
)

// event is a message that a procedure has noted and that is not yet recorded.
type event struct {
	eventType
	from, to store.Party
	detail   string
	users    []mcid.ID
	count    int
}

func gatewayOf(system mcid.System) store.Party {
	return store.Party{System: system, Kind: adminv1.PartyKind_PARTY_KIND_GATEWAY}
}

func (s *session) gateway() store.Party { return gatewayOf(s.Self) }

func (s *session) server() store.Party {
	return store.Party{System: s.Self, Kind: adminv1.PartyKind_PARTY_KIND_SERVER}
}

// note notes a message. Those of one procedure that differ only in their users are one event.
func (s *session) note(t eventType, from, to store.Party, detail string, users ...mcid.ID) {
	i := slices.IndexFunc(s.events, func(e event) bool {
		return e.from == from && e.to == to && e.detail == detail && e.eventType == t
	})
	if i < 0 {
		i, s.events = len(s.events), append(s.events, event{eventType: t, from: from, to: to, detail: detail})
	}
	e := &s.events[i]
	e.users = append(e.users, users[:min(len(users), namedUsers-len(e.users))]...)
	e.count += len(users)
}

func (s *session) noteRequest(from, to store.Party, request store.Request, user mcid.ID) {
	byCriteria := request.Reason == adhocv1.Reason_REASON_MATCHES || request.Reason == adhocv1.Reason_REASON_NO_MATCH
	t, detail := eventLeaveByName, phrase(request.Reason)
	switch {
	case request.Kind == kindRelease:
		t, detail = eventReleaseRequest, ""
	case request.Kind == kindAdmit:
		t = eventAdmit
	case request.Kind == kindJoin && s.row.Setup == store.SetupPending:
		t = eventJoinAtSetup
	case request.Kind == kindJoin && byCriteria:
		t = eventJoinByCriteria
	case request.Kind == kindJoin:
		t = eventJoinByName
	case byCriteria:
		t = eventLeaveByCriteria
	}
	s.note(t, from, to, detail, user)
}

func (s *session) noteAnswer(from, to store.Party, p *store.Participant) {
	t, detail := eventJoinResponse, phrase(p.Answer.Outcome)
	switch {
	case p.Request.Kind == kindRelease:
		t, detail = eventReleaseResponse, ""
	case p.Request.Kind == kindLeave:
		t, detail = eventLeaveResponse, ""
	case p.Answer.Outcome == left, p.Answer.Outcome == lost:
		t = eventDeparture
	case p.Request.Kind == kindAdmit:
		t = eventAdmitResponse
	}
	s.note(t, from, to, detail, p.User)
}

func versionDetail(version uint64) string {
	return "criteria version " + strconv.FormatUint(version, 10)
}

// recordEvents stores what the procedure has noted.
func (s *session) recordEvents() {
	if len(s.events) == 0 {
		return
	}
	multi := !s.primary() || len(s.Summary(s.id).Tallies) > 1 ||
		slices.ContainsFunc(s.events, func(e event) bool { return e.from.System != e.to.System })
	for _, e := range s.events {
		stored := store.Event{
			Session: s.id, At: s.Now, Type: e.name, From: e.from, To: e.to,
			Clause: s.clause(e.eventType, multi), Users: e.users, Count: e.count, Detail: e.detail,
		}
		if e.from == s.asker {
			stored.Actor = s.actor
		}
		s.Record(stored)
	}
}

func (s *session) clause(t eventType, multi bool) string {
	setup := t == eventSessionRequest || t == eventSessionResponse || t == eventJoinAtSetup
	switch {
	case s.description().GetAlert():
		return "TS 23.280 10.10.3"
	case t.multi == "":
		return ""
	case setup && s.Criteria(s.id) != nil:
		t.single, t.multi = "7.17.3.1.3", "7.17.3.2.3"
	}
	if multi {
		return "TS 23.282 " + t.multi
	}
	return "TS 23.282 " + t.single
}
