package adhoc

import (
	"slices"
	"strconv"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// NamedUsers is how many users an event names in memory. The history has the others too.
const NamedUsers = 20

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
	eventVerdict             = eventType{"", "7.17.3.1.5", "7.17.3.2.4"}
	eventCriteriaResponse    = eventType{"modify_criteria_response", "7.17.3.1.6", "7.17.3.2.7"}
	eventReleaseSession      = eventType{"release_session_request", "7.17.3.1.2", "7.17.3.2.2"}
	eventReleased            = eventType{"released", "7.17.3.1.2", "7.17.3.2.5"}
	eventReleaseNotification = eventType{"release_notification", "", "7.17.3.2.5"}

	// These are ours, and have no clause.
	eventFindUsers        = eventType{name: "find_users"}
	eventStopFinding      = eventType{name: "stop_finding"}
	eventInviteUsers      = eventType{name: "invite_users"}
	eventEndLegs          = eventType{name: "end_legs"}
	eventLegEnded         = eventType{name: "leg_ended"}
	eventOfferChanged     = eventType{name: "offer_changed"}
	eventDeparture        = eventType{name: "departure"}
	eventRejoin           = eventType{name: "rejoin_request"}
	eventWaiting          = eventType{name: "waiting"}
	eventWithheld         = eventType{name: "withheld"}
	eventNoLongerWithheld = eventType{name: "no_longer_withheld"}
	eventRefusal          = eventType{name: "refusal"}
	eventResync           = eventType{name: "resync"}
	eventRestored         = eventType{name: "restored"}
)

// The names of the events about one user's request.
var (
	requestNames = map[adhocv1.RequestKind]string{
		kindJoin: "join_request", kindAdmit: "admit_request",
		kindLeave: "leave_request", kindRelease: "release_request",
	}
	responseNames = map[adhocv1.RequestKind]string{
		kindJoin: "join_response", kindAdmit: "admit_response",
		kindLeave: "leave_response", kindRelease: "release_response",
	}
)

// event is a message that a procedure has noted and that is not yet recorded.
type event struct {
	eventType
	from, to      store.Party
	actor, detail string
	users         []mcid.ID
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
	s.gather(event{eventType: t, from: from, to: to, detail: detail}, users)
}

// noteAsker notes the request that a procedure carries out.
func (s *session) noteAsker(t eventType, who asker, detail string, users ...mcid.ID) {
	s.gather(event{eventType: t, from: who.via, to: s.gateway(), actor: who.name, detail: detail}, users)
}

func (s *session) gather(like event, users []mcid.ID) {
	i := slices.IndexFunc(s.events, func(e event) bool {
		return e.from == like.from && e.to == like.to && e.detail == like.detail && e.eventType == like.eventType
	})
	if i < 0 {
		i, s.events = len(s.events), append(s.events, like)
	}
	s.events[i].users = append(s.events[i].users, users...)
}

func (s *session) noteRequest(from, to store.Party, request store.Request, user mcid.ID) {
	t, detail := s.procedureOf(request), phrase(request.Reason)
	if t.name = requestNames[request.Kind]; request.Kind == kindRelease {
		detail = ""
	}
	s.note(t, from, to, detail, user)
}

func (s *session) noteAnswer(from, to store.Party, p *store.Participant) {
	t, detail := s.procedureOf(p.Request), phrase(p.Answer.Outcome)
	switch t.name = responseNames[p.Request.Kind]; {
	case !p.Request.Invites():
		detail = ""
	case p.Answer.Outcome == unanswered:
		t, detail = eventNoLongerWithheld, "rung again"
	case p.Answer.Outcome == barred:
		detail += ": " + phrase(p.Withheld)
	case p.Answer.Outcome == left, p.Answer.Outcome == lost:
		t = eventDeparture
	}
	s.note(t, from, to, withCause(detail, p.Answer.Cause.Message), p.User)
}

// procedureOf returns the clauses under which a request is made and answered.
func (s *session) procedureOf(request store.Request) eventType {
	switch {
	case request.Kind == kindRelease:
		return eventReleased
	case request.Kind == kindAdmit:
		return eventType{}
	case request.Kind == kindJoin && (s.row.Setup == store.SetupPending || s.decided()):
		return eventSessionRequest
	case request.Reason != adhocv1.Reason_REASON_MATCHES && request.Reason != adhocv1.Reason_REASON_NO_MATCH:
		return eventModifyParticipants
	}
	return eventVerdict
}

// answeringChange moves an event about verdicts under the clause of a change of
// criteria (7.17.3.2.7 steps 5a to 5e).
func (t eventType) answeringChange() eventType {
	if t.multi == eventVerdict.multi {
		t.single, t.multi = eventModifyCriteria.single, eventModifyCriteria.multi
	}
	return t
}

func versionDetail(version uint64) string {
	return "criteria version " + strconv.FormatUint(version, 10)
}

// recordEvents stores what the procedure has noted.
func (s *session) recordEvents() {
	if len(s.events) == 0 {
		return
	}
	multi := s.spansSystems()
	for _, e := range s.events {
		stored := store.Event{
			Session: s.id, At: s.Now, Type: e.name, From: e.from, To: e.to, Actor: e.actor,
			Clause: s.clause(e.eventType, multi), Users: e.users, Count: len(e.users), Detail: e.detail,
		}
		if len(e.users) > NamedUsers {
			stored.Users, stored.Others = slices.Clone(e.users[:NamedUsers]), e.users[NamedUsers:]
		}
		s.Record(stored)
	}
}

// spansSystems reports whether more than one system takes part. The tallies
// mostly say so, and spare a scan of the legs.
func (s *session) spansSystems() bool {
	if s.row.Primary != s.Self || len(s.Summary(s.id).Tallies) > 1 {
		return true
	}
	for leg := range s.Legs(s.id) {
		if leg.System != s.Self {
			return true
		}
	}
	return false
}

func (s *session) clause(t eventType, multi bool) string {
	setup := t.multi == eventSessionRequest.multi
	switch {
	case s.isAlert():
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
