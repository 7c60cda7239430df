package admin

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/gateway/internal/history"
)

// explanation puts one user's standing into words: where the user stands, why,
// and what makes that uncertain. A method with nothing to say returns "".
type explanation struct {
	*adminv1.Explanation
	session *adminv1.Session
	user    mcid.ID
	// system is the user's, and systems are those to which the criteria are limited, if they are.
	self, system mcid.System
	systems      []string
	withheldFor  adhocv1.Obstacle
	// down says whether a system is out of reach, or our own MC server detached.
	down func(mcid.System) bool
	own  directory.Explanation // For one of this system's users.

	past, raiser, byServer, followsOwnAlert, followedOwnAlert bool
}

var stateWords = map[adminv1.ParticipantState]string{
	adminv1.ParticipantState_PARTICIPANT_STATE_WAITING: "is waiting for a place",
	adminv1.ParticipantState_PARTICIPANT_STATE_ASKED:   "is being asked to join and has not answered yet",
	adminv1.ParticipantState_PARTICIPANT_STATE_SILENT:  "did not answer the invitation and will be asked again",
	adminv1.ParticipantState_PARTICIPANT_STATE_JOINED:  "is in the session",
	adminv1.ParticipantState_PARTICIPANT_STATE_LEAVING: "is being taken out of the session",
	adminv1.ParticipantState_PARTICIPANT_STATE_OUT:     "is not in the session",
}

func (x explanation) sentences() []string {
	u := x.GetParticipant()
	state := fmt.Sprintf("%s %s.", x.user, stateWords[u.GetState()])
	if u.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_WAITING || u.GetObstacle() == adhocv1.Obstacle_OBSTACLE_SYSTEM_BUSY {
		state = strings.TrimSuffix(state, ".") + ", as " + u.GetObstacleDetail() + "."
	}
	if x.session.GetReleaseTime() != nil {
		why := strings.ReplaceAll(adhoc.Word(x.session.GetReleaseReason()), "_", " ")
		return []string{x.moment(), state, fmt.Sprintf("The session was released at %s (reason: %s).", clock(x.session.GetReleaseTime()), why), x.gap()}
	}
	return []string{x.moment(), state, x.reason(), x.remedy(), x.stale(), x.setAside(), x.own.Clock, x.lag(), x.doubt(), x.gap()}
}

func (x explanation) reason() string {
	if x.session.GetServerDecides() && x.leads() && x.system == x.self {
		return "The MC server decides this session, and finds its own users by itself. The gateway knows only whom that server reports as in."
	}
	switch x.GetParticipant().GetReason() {
	case adhocv1.Reason_REASON_DECLINED:
		return "They declined the invitation at " + clock(x.GetParticipant().GetUpdateTime()) + ". To ask them again, add them."
	case adhocv1.Reason_REASON_LEFT:
		return "They left by their own choice at " + clock(x.GetParticipant().GetUpdateTime()) + ". They can rejoin, or be added."
	case adhocv1.Reason_REASON_BARRED:
		return x.withheld()
	case adhocv1.Reason_REASON_INITIATOR:
		return "They are its initiator."
	case adhocv1.Reason_REASON_STAY_IN:
		if x.raiser {
			return "They raised the alert on which it was started, and no criteria will remove them."
		}
		return "They were added " + x.byWhom() + ", and no criteria will remove them."
	case adhocv1.Reason_REASON_MANUALLY_REMOVED:
		return "They were removed " + x.byWhom() + ", and no criteria will bring them back. To undo that, add them."
	case adhocv1.Reason_REASON_ADDED:
		return "They were added " + x.byWhom() + ", without a mark: the criteria can remove them again."
	case adhocv1.Reason_REASON_REMOVED:
		return "They were removed " + x.byWhom() + ", without a mark: the criteria can bring them back."
	case adhocv1.Reason_REASON_MATCHES:
		return x.match()
	case adhocv1.Reason_REASON_INVITED:
		return fmt.Sprintf("The MC server of system %s decides this session, and has invited them.", x.session.GetPrimary())
	case adhocv1.Reason_REASON_NOT_INVITED:
		return x.notInvited()
	}
	return x.noMatch()
}

// remedy says where to go, if adding the user here is refused.
func (x explanation) remedy() string {
	if x.session.GetServerDecides() && adhoc.LineOf(x.GetParticipant().GetReason()) == 1 {
		return fmt.Sprintf("In this session only the MC server of system %s can add users.", x.session.GetPrimary())
	}
	return ""
}

func (x explanation) notInvited() string {
	u := x.GetParticipant()
	words := fmt.Sprintf("The MC server of system %s decides this session, and has no leg for them.", x.session.GetPrimary())
	if u.GetObstacle() != 0 && u.GetObstacle() != adhocv1.Obstacle_OBSTACLE_NOT_INVITED && u.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_OUT {
		words += " The last one ended because " + u.GetObstacleDetail() + "."
	}
	if u.GetMatches() {
		words += " They match the criteria, and only that server can invite them."
	}
	return words
}

func (x explanation) withheld() string {
	why := adhoc.Explain(x.withheldFor, x.system, x.result().GetRefusal())
	if u := x.GetParticipant(); u.GetObstacle() == x.withheldFor {
		why = cmp.Or(u.GetObstacleDetail(), why) // It has what the MC server said.
	}
	switch {
	case x.withheldFor == adhocv1.Obstacle_OBSTACLE_REMOVED_AT_HOME && x.GetParticipant().GetMarkedBy() != "" && x.system == x.self:
		return fmt.Sprintf("They were taken out here by %s at %s. To undo that, add them.", x.GetParticipant().GetMarkedBy(), clock(x.GetParticipant().GetMarkTime()))
	case x.withheldFor == adhocv1.Obstacle_OBSTACLE_BARRED, x.withheldFor == adhocv1.Obstacle_OBSTACLE_BARRED_BY_SERVER:
		return "They are withheld: " + why + ". To ask again, add them."
	case x.withheldFor == 0:
		return fmt.Sprintf("System %s withholds them.", x.session.GetPrimary())
	}
	return "They are withheld: " + why + ". When that changes, they are asked if the session still wants them."
}

// lag says so if the user's system goes by earlier criteria than the latest.
func (x explanation) lag() string {
	result := x.result()
	if result.GetAcceptedVersion() == 0 {
		return ""
	}
	return fmt.Sprintf("System %s refused the latest criteria, so its verdicts are those for version %d: %s.",
		x.system, result.GetAcceptedVersion(), result.GetRefusal().GetMessage())
}

func (x explanation) byWhom() string {
	if !x.leads() {
		return fmt.Sprintf("by someone in system %s", x.session.GetPrimary())
	}
	return fmt.Sprintf("by %s at %s", x.GetParticipant().GetMarkedBy(), clock(x.GetParticipant().GetMarkTime()))
}

func (x explanation) match() string {
	switch {
	case x.followsOwnAlert:
		return fmt.Sprintf("They are a member of alert %s, which the session follows.", x.session.GetAlertSessionId())
	case len(x.GetFailedTerms()) > 0:
		return "They still count as matching, " + cmp.Or(x.own.Kept, "for a moment") + ": " + x.failures() + "."
	case x.system != x.self:
		return fmt.Sprintf("System %s reports that they match the criteria.", x.system)
	}
	return "They match the criteria."
}

func (x explanation) noMatch() string {
	system, result := x.system, x.result()
	switch {
	case system == "":
		return fmt.Sprintf("The domain %s belongs neither to system %s nor to a partner. Check the ID.",
			x.user.Domain(), x.self)
	case x.live(): // Another implementation need not say why.
		return fmt.Sprintf("System %s asked for them, and gave no reason.", x.session.GetPrimary())
	case x.GetParticipant().GetMatches() && x.session.GetServerDecides():
		return x.notInvited()
	case x.GetParticipant().GetMatches():
		return fmt.Sprintf("They match the criteria, but the primary has not asked for them: they may have been "+
			"removed by hand, or the session may be full. The admins of system %s can see which.", x.session.GetPrimary())
	case x.followsOwnAlert && result.GetRefusal() == nil && !result.GetPending():
		if len(x.GetFailedTerms()) > 0 {
			return fmt.Sprintf("They are not a member of alert %s, which the session follows: %s.", x.session.GetAlertSessionId(), x.failures())
		}
		return fmt.Sprintf("They are not a member of alert %s, which the session follows.", x.session.GetAlertSessionId())
	case !x.leads() && result == nil:
		return fmt.Sprintf("System %s has not invited them, and has not asked this system to apply criteria.", x.session.GetPrimary())
	case x.session.GetCriteriaVersion() == 0:
		return "They were not invited, and the session has no criteria."
	case result == nil && x.followedOwnAlert:
		return "They were not a member of the alert that the session followed."
	case result.GetRefusal() != nil && result.GetAcceptedVersion() == 0:
		return fmt.Sprintf("System %s refused the criteria: %s.", system, result.GetRefusal().GetMessage())
	case len(x.GetFailedTerms()) > 0:
		return "They do not match the criteria: " + x.failures() + "."
	case result == nil:
		return fmt.Sprintf("The criteria were not sent to system %s: the agreement with it did not allow that.", system)
	case result.GetPending():
		return fmt.Sprintf("System %s has not answered the criteria yet.", system)
	case system != x.self && len(result.GetUnknownLabels()) > 0:
		return fmt.Sprintf("System %s does not report them as a match. It does not define the labels %q.",
			system, result.GetUnknownLabels())
	case system != x.self:
		return fmt.Sprintf("System %s does not report them as a match. Only its own admins can see why.", system)
	case x.past:
		return fmt.Sprintf("They do not match version %d of the criteria. Which term failed is not on record.", x.session.GetCriteriaVersion())
	case x.byServer:
		return "The MC server, which evaluates the criteria in this system, does not report them as a match."
	}
	return "They have only just come to match the criteria. Ask again in a moment."
}

// failures lists the terms that do not hold. Where the area is among them, it
// matters how old the position is.
func (x explanation) failures() string {
	var details []string
	for _, term := range x.GetFailedTerms() {
		detail := term.GetDetail()
		if strings.Contains(detail, "outside the area") && x.PositionAgeSeconds != nil {
			detail += fmt.Sprintf(", by a position that is %v old", time.Duration(x.GetPositionAgeSeconds())*time.Second)
		}
		if term.GetTerm() == "labels" {
			detail = "label: " + detail
		}
		details = append(details, detail)
	}
	return strings.Join(details, "; ")
}

func (x explanation) stale() string {
	if !x.GetParticipant().GetPositionStale() || len(x.GetFailedTerms()) > 0 {
		return ""
	}
	return fmt.Sprintf("Their position is stale, at %v old, but its age takes nobody out of an urgent session.",
		time.Duration(x.GetPositionAgeSeconds())*time.Second)
}

func (x explanation) setAside() string {
	var sentences []string
	for _, fixes := range x.GetSetAside() {
		what, at := "A fix was set aside", clock(fixes.GetArrivalTime())
		if fixes.GetCount() > 1 {
			what = fmt.Sprintf("%d fixes were set aside, the last", fixes.GetCount())
		}
		sentences = append(sentences, fmt.Sprintf("%s at %s: %s.", what, at, fixes.GetDetail()))
	}
	return strings.Join(sentences, " ")
}

func (x explanation) doubt() string {
	other := x.system
	if !x.leads() {
		other = mcid.System(x.session.GetPrimary())
	}
	switch {
	case x.past && x.down(history.Gateway):
		return "The gateway was stopped at about this time, so this may be out of date."
	case other != x.self && other != "" && x.down(other):
		return fmt.Sprintf("The link to system %s is down, so this may be out of date.", other)
	case x.system == x.self && x.down(x.self):
		return "The MC server is not attached, so nobody in this system can be called."
	case x.own.FeedDead:
		return "No position comes from any user of this system, so this may be out of date."
	}
	return ""
}

func (x explanation) moment() string {
	if x.session.GetAsOfTime() == nil {
		return ""
	}
	return "As of " + clock(x.session.GetAsOfTime()) + ":"
}

// gap says so if the record is missing where the answer comes from.
func (x explanation) gap() string {
	at := x.session.GetAsOfTime()
	for _, gap := range x.GetGaps() {
		if at == nil || !at.AsTime().Before(gap.GetStartTime().AsTime()) && (gap.GetEndTime() == nil || at.AsTime().Before(gap.GetEndTime().AsTime())) {
			return "This may be wrong, because the history has a gap here: " + gap.GetCause() + "."
		}
	}
	return ""
}

// result is how the user's system dealt with the criteria, or nil if it was not asked.
func (x explanation) result() *adhocv1.SystemResult { return history.ResultOf(x.session, x.system) }

func (x explanation) leads() bool { return x.session.GetRole() == adminv1.Role_ROLE_PRIMARY }

// live reports whether the user is asked or in.
func (x explanation) live() bool {
	state := x.GetParticipant().GetState()
	return state >= adminv1.ParticipantState_PARTICIPANT_STATE_ASKED && state <= adminv1.ParticipantState_PARTICIPANT_STATE_JOINED
}

func clock(t *timestamppb.Timestamp) string { return t.AsTime().Format("2006-01-02 15:04:05 UTC") }
