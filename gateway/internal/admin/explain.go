package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/store"
)

// ExplainUser implements AdminService.
func (s *Service) ExplainUser(_ context.Context, req *adminv1.ExplainUserRequest) (*adminv1.Explanation, error) {
	r := s.engine.Read()
	session, findErr := r.Find(req.GetSessionId())
	user, userErr := adhoc.ParseID("user", req.GetUser())
	if err := cmp.Or(findErr, userErr); err != nil {
		return nil, err
	}
	p := r.Participant(session.ID, user)
	if p == nil || p.System == "" {
		p = &store.Participant{Session: session.ID, User: user, System: r.SystemOf(user)}
	}
	if session.Primary != r.Self && p.System != r.Self {
		// The state stays unspecified: for all that a partner knows, the user is in.
		return &adminv1.Explanation{
			Participant: &adminv1.Participant{User: string(user), System: string(p.System)},
			Summary: fmt.Sprintf("%s is not a user of system %s, which sees only its own users in this session. "+
				"Ask the primary, system %s.", user, r.Self, session.Primary),
		}, nil
	}
	x := explanation{engine: s.engine, r: r, session: session, p: p}
	x.Explanation = &adminv1.Explanation{Participant: s.participant(r, session, p)}
	if session.Primary == r.Self {
		x.RuleLine = int32(adhoc.LineOf(r.Rule(session, p).Reason))
	}
	if at := x.GetParticipant().GetPosition().GetFixTime(); at != nil {
		x.PositionAgeSeconds = new(max(0, time.Since(at.AsTime()).Seconds()))
	}
	if p.System == r.Self && r.Config().Evaluator == config.EvaluatorGateway {
		x.own = s.engine.Explain(session.ID, user)
		if x.followsOwnAlert() {
			x.own = s.engine.Explain(session.Alert, user)
		}
		x.FailedTerms, x.SetAside = x.own.Failed, x.own.SetAside
	}
	if systems := x.systems(); p.System != "" && len(systems) > 0 && !slices.Contains(systems, string(p.System)) {
		x.FailedTerms = append(x.FailedTerms, &adminv1.FailedTerm{
			Term: "systems", Detail: "the criteria are for system " + strings.Join(systems, " and ") + " only",
		})
	}
	x.Summary = strings.Join(slices.DeleteFunc(x.sentences(), func(s string) bool { return s == "" }), " ")
	return x.Explanation, nil
}

// explanation puts one user's standing into words: where the user stands, why,
// and what makes that uncertain. A method with nothing to say returns "".
type explanation struct {
	*adminv1.Explanation
	engine  *engine.Engine
	r       adhoc.Reader
	session *store.Session
	p       *store.Participant
	own     directory.Explanation // For one of this system's users.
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
	state := fmt.Sprintf("%s %s.", x.p.User, stateWords[u.GetState()])
	if u.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_WAITING || u.GetObstacle() == adhocv1.Obstacle_OBSTACLE_SYSTEM_BUSY {
		state = strings.TrimSuffix(state, ".") + ", as " + u.GetObstacleDetail() + "."
	}
	if x.session.Released != 0 {
		why := strings.ReplaceAll(adhoc.Word(x.session.ReleaseReason), "_", " ")
		return []string{state, fmt.Sprintf("The session was released at %s (reason: %s).", clock(x.session.Released), why)}
	}
	return []string{state, x.reason(), x.stale(), x.setAside(), x.own.Clock, x.lag(), x.doubt()}
}

func (x explanation) reason() string {
	switch x.GetParticipant().GetReason() {
	case adhocv1.Reason_REASON_DECLINED:
		return "They declined the invitation at " + clock(x.p.Since) + ". To ask them again, add them."
	case adhocv1.Reason_REASON_LEFT:
		return "They left by their own choice at " + clock(x.p.Since) + ". They can rejoin, or be added."
	case adhocv1.Reason_REASON_BARRED:
		return x.withheld()
	case adhocv1.Reason_REASON_INITIATOR:
		return "They are its initiator."
	case adhocv1.Reason_REASON_STAY_IN:
		if x.p.User == x.session.Raiser {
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
	}
	return x.noMatch()
}

func (x explanation) withheld() string {
	why := x.r.Cause(x.session, x.p)
	switch {
	case x.p.Withheld == adhocv1.Obstacle_OBSTACLE_REMOVED_AT_HOME && x.p.MarkedBy != "" && x.p.System == x.r.Self:
		return fmt.Sprintf("They were taken out here by %s at %s. To undo that, add them.", x.p.MarkedBy, clock(x.p.MarkedAt))
	case x.p.Withheld == adhocv1.Obstacle_OBSTACLE_BARRED, x.p.Withheld == adhocv1.Obstacle_OBSTACLE_BARRED_BY_SERVER:
		return "They are withheld: " + why + ". To ask again, add them."
	case x.p.Withheld == 0:
		return fmt.Sprintf("System %s withholds them.", x.session.Primary)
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
		x.p.System, result.GetAcceptedVersion(), result.GetRefusal().GetMessage())
}

func (x explanation) byWhom() string {
	if x.session.Primary != x.r.Self {
		return fmt.Sprintf("by someone in system %s", x.session.Primary)
	}
	return fmt.Sprintf("by %s at %s", x.p.MarkedBy, clock(x.p.MarkedAt))
}

func (x explanation) match() string {
	switch {
	case x.followsOwnAlert():
		return fmt.Sprintf("They are a member of alert %s, which the session follows.", x.session.Alert)
	case len(x.GetFailedTerms()) > 0:
		return "They still count as matching, " + cmp.Or(x.own.Kept, "for a moment") + ": " + x.failures() + "."
	case x.p.System != x.r.Self:
		return fmt.Sprintf("System %s reports that they match the criteria.", x.p.System)
	}
	return "They match the criteria."
}

func (x explanation) noMatch() string {
	system, result := x.p.System, x.result()
	switch {
	case system == "":
		return fmt.Sprintf("The domain %s belongs neither to system %s nor to a partner. Check the ID.",
			x.p.User.Domain(), x.r.Self)
	case x.p.Live(): // Another implementation need not say why.
		return fmt.Sprintf("System %s asked for them, and gave no reason.", x.session.Primary)
	case x.GetParticipant().GetMatches():
		return fmt.Sprintf("They match the criteria, but the primary has not asked for them: they may have been "+
			"removed by hand, or the session may be full. The admins of system %s can see which.", x.session.Primary)
	case x.followsOwnAlert() && result.GetRefusal() == nil && !result.GetPending():
		if len(x.GetFailedTerms()) > 0 {
			return fmt.Sprintf("They are not a member of alert %s, which the session follows: %s.", x.session.Alert, x.failures())
		}
		return fmt.Sprintf("They are not a member of alert %s, which the session follows.", x.session.Alert)
	case x.session.Primary != x.r.Self && result == nil:
		return fmt.Sprintf("System %s has not invited them, and has not asked this system to apply criteria.", x.session.Primary)
	case x.r.Criteria(x.session.ID) == nil:
		return "They were not invited, and the session has no criteria."
	case result == nil && x.r.Criteria(x.session.ID).Origin == store.OriginOwnAlert:
		return "They were not a member of the alert that the session followed."
	case result.GetRefusal() != nil && result.GetAcceptedVersion() == 0:
		return fmt.Sprintf("System %s refused the criteria: %s.", system, result.GetRefusal().GetMessage())
	case len(x.GetFailedTerms()) > 0:
		return "They do not match the criteria: " + x.failures() + "."
	case result == nil:
		return fmt.Sprintf("The criteria were not sent to system %s: the agreement with it did not allow that.", system)
	case result.GetPending():
		return fmt.Sprintf("System %s has not answered the criteria yet.", system)
	case system != x.r.Self && len(result.GetUnknownLabels()) > 0:
		return fmt.Sprintf("System %s does not report them as a match. It does not define the labels %q.",
			system, result.GetUnknownLabels())
	case system != x.r.Self:
		return fmt.Sprintf("System %s does not report them as a match. Only its own admins can see why.", system)
	case x.r.Config().Evaluator == config.EvaluatorServer:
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
		what, at := "A fix was set aside", clock(store.At(fixes.GetArrivalTime().AsTime()))
		if fixes.GetCount() > 1 {
			what = fmt.Sprintf("%d fixes were set aside, the last", fixes.GetCount())
		}
		sentences = append(sentences, fmt.Sprintf("%s at %s: %s.", what, at, fixes.GetDetail()))
	}
	return strings.Join(sentences, " ")
}

func (x explanation) doubt() string {
	other := x.p.System
	if x.session.Primary != x.r.Self {
		other = x.session.Primary
	}
	switch {
	case other != x.r.Self && other != "" && !x.engine.Link(other).Up:
		return fmt.Sprintf("The link to system %s is down, so this may be out of date.", other)
	case x.p.System == x.r.Self && !x.engine.ServerAttached():
		return "The MC server is not attached, so nobody in this system can be called."
	case x.own.FeedDead:
		return "No position comes from any user of this system, so this may be out of date."
	}
	return ""
}

// result is how the user's system dealt with the criteria, or nil if it was not asked.
func (x explanation) result() *adhocv1.SystemResult {
	if x.session.Primary == x.r.Self {
		return x.r.Result(x.session, x.p.System)
	}
	return x.r.OwnResult(x.session.ID)
}

func (x explanation) followsOwnAlert() bool {
	alert := x.r.Session(x.session.Alert)
	return alert != nil && alert.Primary == x.r.Self
}

// systems returns those to which the criteria are limited, if they are.
func (x explanation) systems() []string {
	if c := x.r.Criteria(x.session.ID); c != nil {
		return c.Terms.Message.GetSystems()
	}
	return nil
}

func clock(i store.Instant) string { return i.Time().UTC().Format("2006-01-02 15:04:05 UTC") }
