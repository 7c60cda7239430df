package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/words"
)

// Sessions shows a row for each session.
func Sessions(sessions []*adminv1.Session) string {
	if len(sessions) == 0 {
		return "No sessions.\n"
	}
	rows := [][]string{
		{"SESSION", "KIND", "STATE", "PRIMARY", "JOINED", "ASKED", "WAITING", "STARTED", "INITIATOR", "NOTE"},
	}
	for _, s := range sessions {
		rows = append(rows, slices.Concat(
			[]string{s.GetSessionId(), kind(s), words.Enum(s.GetState()), s.GetPrimary()},
			counts(s.GetCounts()),
			[]string{when(s.GetStartTime()), cmp.Or(s.GetInitiator(), "-"), strings.Join(Concerns(s), "; ")}))
	}
	if slices.ContainsFunc(sessions, func(s *adminv1.Session) bool { return s.GetTitle() != "" }) {
		rows[0] = slices.Insert(rows[0], 1, "TITLE")
		for i, s := range sessions {
			rows[i+1] = slices.Insert(rows[i+1], 1, cmp.Or(s.GetTitle(), "-"))
		}
	}
	return Table(rows)
}

func kind(s *adminv1.Session) string {
	if s.GetAlert() {
		return words.Enum(s.GetService()) + " alert"
	}
	return strings.TrimSpace(words.Enum(s.GetService()) + " " + phrase(s.GetCallType()))
}

func counts(c *adminv1.Counts) []string {
	return []string{number(c.GetJoined()), number(c.GetAsked()), number(c.GetWaiting())}
}

// Concerns names the systems from which responders may be missing, and why.
func Concerns(s *adminv1.Session) (concerns []string) {
	if s.GetStale() {
		concerns = append(concerns, "the link to "+s.GetPrimary()+" is down")
	}
	for _, system := range s.GetSystems() {
		if system.GetStale() {
			concerns = append(concerns, "the link to "+system.GetSystem()+" is down")
		} else if s.GetState() == adminv1.SessionState_SESSION_STATE_ACTIVE {
			concerns = append(concerns, Unanswered(system.GetResult())...)
		}
	}
	if n := s.GetCounts().GetWithheld(); n > 0 && s.GetState() == adminv1.SessionState_SESSION_STATE_ACTIVE {
		concerns = append(concerns, count(n, "user")+" withheld")
	}
	return concerns
}

// implied holds the obstacles that a user's state or reason says already.
var implied = map[adhocv1.Obstacle]bool{
	adhocv1.Obstacle_OBSTACLE_UNSPECIFIED: true, adhocv1.Obstacle_OBSTACLE_UNANSWERED: true,
	adhocv1.Obstacle_OBSTACLE_SILENT: true, adhocv1.Obstacle_OBSTACLE_DECLINED: true, adhocv1.Obstacle_OBSTACLE_LEFT: true,
}

// Session shows a session with its systems and participants.
func Session(s *adminv1.Session, participants []*adminv1.Participant) string {
	var p page
	p.lines(pastWords(s.GetAsOfTime(), s.GetGaps()))
	p.session(s)
	if len(participants) == 0 {
		return p.String()
	}
	rows := [][]string{{"USER", "SYSTEM", "STATE", "REASON", "SINCE", "NOTE"}}
	// In each system, those who should be in and are not come first.
	for _, u := range slices.SortedStableFunc(slices.Values(participants), func(a, b *adminv1.Participant) int {
		return cmp.Or(cmp.Compare(a.GetSystem(), b.GetSystem()), cmp.Compare(a.GetState(), b.GetState()))
	}) {
		var notes []string
		if !implied[u.GetObstacle()] {
			notes = append(notes, u.GetObstacleDetail())
		}
		if u.GetPositionStale() {
			notes = append(notes, "stale position")
		}
		if u.GetFunctionalAlias() != "" {
			notes = append(notes, "as "+u.GetFunctionalAlias())
		}
		if u.GetMarkedBy() != "" {
			notes = append(notes, "by "+u.GetMarkedBy()+" at "+when(u.GetMarkTime()))
		}
		rows = append(rows, []string{
			u.GetUser(), u.GetSystem(), words.Enum(u.GetState()), cmp.Or(phrase(u.GetReason()), "-"),
			when(u.GetUpdateTime()), strings.Join(notes, "; "),
		})
	}
	p.table(rows)
	return p.String()
}

func (p *page) session(s *adminv1.Session) {
	state := words.Enum(s.GetState())
	switch {
	case s.GetReleaseTime() != nil:
		state += fmt.Sprintf(" at %s (%s)", when(s.GetReleaseTime()), cmp.Or(phrase(s.GetReleaseReason()), "no reason given"))
	case s.GetStale():
		state += "; the link to the primary is down, so this may be out of date"
	case s.GetNoMatch():
		state += "; nobody matches yet"
	}
	primary := s.GetPrimary() + " (this system)"
	if s.GetRole() == adminv1.Role_ROLE_PARTNER {
		primary = s.GetPrimary() + " (only this system's users are shown)"
	}
	var decider string
	if s.GetServerDecides() {
		decider = "the MC server of " + s.GetPrimary()
	}
	p.table(slices.Concat(
		labelled("Session", s.GetSessionId()),
		labelled("Title", s.GetTitle()),
		labelled("Kind", fmt.Sprintf("%s, priority %d", kind(s), s.GetPriority())),
		labelled("State", state),
		labelled("Group", s.GetGroupId()),
		labelled("Primary", primary),
		labelled("Started", when(s.GetStartTime())+" by "+cmp.Or(s.GetInitiator(), "the MC server")),
		labelled("Decided by", decider),
		labelled("Follows alert", s.GetAlertSessionId()),
		labelled("Criteria", words.Criteria(s.GetCriteria())...)))

	rows := [][]string{{"SYSTEM", "JOINED", "ASKED", "WAITING", "MATCH", "NOTE"}}
	for _, system := range s.GetSystems() {
		var notes []string
		if system.GetStale() {
			notes = append(notes, "the link is down, so this may be out of date")
		}
		rows = append(rows, slices.Concat([]string{system.GetSystem()}, counts(system.GetCounts()),
			[]string{matchCount(system.GetResult()), resultNotes(system.GetResult(), notes...)}))
	}
	p.table(rows)
}

// Started shows a new session, and the invitees who will not be asked.
func Started(started *adminv1.StartSessionResponse) string {
	var p page
	p.session(started.GetSession())
	p.refused(started.GetRefused())
	return p.String()
}

// Changed says how many of the named users were dealt with, and why the others
// were not, or not yet. did is "Added" or "Removed".
func Changed(did string, named int, changed *adminv1.ModifyParticipantsResponse) string {
	var p page
	done := named - len(changed.GetRefused())
	if changed.GetResult() == adhocv1.ModifyResult_MODIFY_RESULT_PARTIAL {
		done -= len(changed.GetPending())
	}
	p.line("%s %s.", did, count(done, "user"))
	p.refused(changed.GetRefused())
	if len(changed.GetPending()) > 0 {
		rows := [][]string{{"PENDING", "WHY"}}
		for _, u := range changed.GetPending() {
			rows = append(rows, []string{u.GetUser(), u.GetDetail()})
		}
		p.table(rows)
	}
	return p.String()
}

func (p *page) refused(users []*adhocv1.RefusedUser) {
	if len(users) == 0 {
		return
	}
	rows := [][]string{{"REFUSED", "REASON", "WHY"}}
	for _, u := range users {
		rows = append(rows, []string{u.GetUser(), strings.ToLower(u.GetRefusal().GetReason()), u.GetRefusal().GetMessage()})
	}
	p.table(rows)
}

// Explanation shows the answer in words, and then the facts behind it. The
// answer itself says which past moment it is about, and if that is in a gap.
func Explanation(x *adminv1.Explanation) string {
	var p page
	if p.lines(gapWords(nil, x.GetGaps())); p.Len() > 0 {
		p.line("")
	}
	p.line("%s", x.GetSummary())
	u := x.GetParticipant()
	rows := labelled("State", words.Enum(u.GetState()))
	if x.GetRuleLine() != 0 {
		rows = append(rows, labelled("Rule", fmt.Sprintf("line %d: %s", x.GetRuleLine(), phrase(u.GetReason())))...)
	}
	var failed []string
	for _, term := range x.GetFailedTerms() {
		failed = append(failed, term.GetTerm()+": "+term.GetDetail())
	}
	rows = append(rows, labelled("Fails", failed...)...)
	if fix := u.GetPosition(); fix != nil {
		text := fmt.Sprintf("%.5f,%.5f", fix.GetLatitude(), fix.GetLongitude())
		if x.PositionAgeSeconds != nil {
			text += fmt.Sprintf(", %v old", time.Duration(x.GetPositionAgeSeconds())*time.Second)
		} else if fix.GetFixTime() != nil {
			text += ", taken at " + when(fix.GetFixTime())
		}
		if fix.GetAccuracyMeters() > 0 {
			text += fmt.Sprintf(", good to %.0f m", fix.GetAccuracyMeters())
		}
		if u.GetPositionStale() {
			text += ", stale"
		}
		rows = append(rows, labelled("Position", text)...)
	}
	p.table(rows)
	return p.String()
}
