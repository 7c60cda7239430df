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
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/store"
)

var stateWords = map[adminv1.ParticipantState]string{
	adminv1.ParticipantState_PARTICIPANT_STATE_WAITING: "is waiting for a place, as the session is full",
	adminv1.ParticipantState_PARTICIPANT_STATE_ASKED:   "has been asked to join and has not answered yet",
	adminv1.ParticipantState_PARTICIPANT_STATE_SILENT:  "did not answer and will be asked again",
	adminv1.ParticipantState_PARTICIPANT_STATE_JOINED:  "is in the session",
	adminv1.ParticipantState_PARTICIPANT_STATE_LEAVING: "has been asked to leave",
	adminv1.ParticipantState_PARTICIPANT_STATE_OUT:     "is not in the session",
}

var reasonWords = map[adhocv1.Reason]string{
	adhocv1.Reason_REASON_DECLINED:         "declined the invitation",
	adhocv1.Reason_REASON_LEFT:             "left by choice",
	adhocv1.Reason_REASON_BARRED:           "was refused by their own system",
	adhocv1.Reason_REASON_INITIATOR:        "started the session",
	adhocv1.Reason_REASON_STAY_IN:          "was added by hand and marked to stay in",
	adhocv1.Reason_REASON_MANUALLY_REMOVED: "was removed by hand and marked not to return",
	adhocv1.Reason_REASON_ADDED:            "was added by hand, until the criteria say otherwise",
	adhocv1.Reason_REASON_REMOVED:          "was removed by hand, until the criteria say otherwise",
	adhocv1.Reason_REASON_MATCHES:          "matches the criteria",
	adhocv1.Reason_REASON_NO_MATCH:         "does not match the criteria",
}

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
	x := explanation{r, session, p, &adminv1.Explanation{Participant: s.participant(r, session, p)}}
	if session.Primary == r.Self {
		x.RuleLine = int32(adhoc.Rule(session, p).Line)
	}
	if at := x.GetParticipant().GetPosition().GetFixTime(); at != nil {
		x.PositionAgeSeconds = new(time.Since(at.AsTime()).Seconds())
	}
	if p.System == r.Self {
		x.FailedTerms = s.engine.Explain(session.ID, user)
	}
	if terms := r.Criteria(session.ID); terms != nil && p.System != "" {
		if systems := terms.Terms.Message.GetSystems(); len(systems) > 0 && !slices.Contains(systems, string(p.System)) {
			x.FailedTerms = append(x.FailedTerms, &adminv1.FailedTerm{
				Term: "systems", Detail: fmt.Sprintf("the criteria are for %s only", strings.Join(systems, ", ")),
			})
		}
	}
	x.Summary = strings.Join(x.sentences(s.engine), " ")
	return x.Explanation, nil
}

// explanation puts one user's standing into words.
type explanation struct {
	r       adhoc.Reader
	session *store.Session
	p       *store.Participant
	*adminv1.Explanation
}

func (x explanation) sentences(e *engine.Engine) []string {
	primary := x.session.Primary
	if primary != x.r.Self && x.p.System != x.r.Self {
		return []string{fmt.Sprintf("%s is not a user of %s. Ask the session's primary, %s.", x.p.User, x.r.Self, primary)}
	}
	said := []string{fmt.Sprintf("%s %s.", x.p.User, stateWords[x.GetParticipant().GetState()])}
	if x.session.Released != 0 {
		return append(said, fmt.Sprintf("The session was released at %s (%s).",
			clock(x.session.Released), strings.ReplaceAll(adhoc.Word(x.session.ReleaseReason), "_", " ")))
	}
	said = append(said, x.reason())
	if !x.GetParticipant().GetMatches() {
		for _, term := range x.GetFailedTerms() {
			said = append(said, fmt.Sprintf("Not met (%s): %s.", strings.ReplaceAll(term.GetTerm(), "_", " "), term.GetDetail()))
		}
	}
	other := x.p.System
	if primary != x.r.Self {
		other = primary
	}
	if other != x.r.Self && other != "" && !e.Link(other).Up {
		said = append(said, fmt.Sprintf("The link to %s is down, so this may be out of date.", other))
	} else if x.p.System == x.r.Self && !e.ServerAttached() {
		said = append(said, "The MC server is not attached, so nobody here can be called.")
	}
	return said
}

func (x explanation) reason() string {
	reason, id := x.GetParticipant().GetReason(), x.session.ID
	if reason != adhocv1.Reason_REASON_NO_MATCH && reason != 0 {
		words := "The user " + reasonWords[reason]
		if reason == x.p.Mark {
			words += fmt.Sprintf(" (by %s at %s)", x.p.MarkedBy, clock(x.p.MarkedAt))
		} else if reason == x.p.OptOut {
			words += " at " + clock(x.p.Since)
		}
		return words + "."
	}
	var result *adhocv1.SystemResult
	if leg := x.r.Leg(id, x.p.System); leg != nil {
		result = x.r.Result(leg)
	} else if d := x.r.Determination(id); d != nil && x.p.System == x.r.Self {
		result = cmp.Or(d.Result.Message, &adhocv1.SystemResult{Pending: true})
	}
	switch {
	case x.p.System == "":
		return fmt.Sprintf("No partner of %s has the domain %s.", x.r.Self, x.p.User.Domain())
	case x.GetParticipant().GetMatches():
		return fmt.Sprintf("The user matches the criteria, but %s has not asked for them: it may have a mark on them, or no place.", x.session.Primary)
	case x.session.Alert != "":
		return fmt.Sprintf("The user is not a member of alert %s, which the session follows.", x.session.Alert)
	case x.r.Criteria(id) == nil:
		return "The user was not invited, and the session has no criteria."
	case result == nil:
		return fmt.Sprintf("The criteria were not sent to %s.", x.p.System)
	case result.GetRefusal() != nil:
		return fmt.Sprintf("System %s refused: %s.", x.p.System, result.GetRefusal().GetMessage())
	case result.GetPending():
		return fmt.Sprintf("System %s has not answered the criteria yet.", x.p.System)
	case x.p.System != x.r.Self:
		return fmt.Sprintf("System %s says that the user does not match the criteria; its own admins can see why.", x.p.System)
	}
	return "The user " + reasonWords[adhocv1.Reason_REASON_NO_MATCH] + "."
}

func clock(i store.Instant) string { return i.Time().UTC().Format("2006-01-02 15:04:05 UTC") }
