package sip

import (
	"cmp"
	"errors"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// These tables turn the gateway's refusals and outcomes into SIP's statuses, and back.

// verdictOf returns how to refuse a request because of an error, or nil if there is none.
func verdictOf(err error) *message.Verdict {
	if v, is := errors.AsType[*message.Verdict](err); is || err == nil {
		return v
	}
	refused := refusal.From(err)
	if refused == nil {
		return message.Refuse(message.ServerError, "the gateway cannot serve the request now").With(retrySoon)
	}
	v := &message.Verdict{Status: message.Forbidden, Warning: refused.Warning, Cause: refused.Message}
	switch refused.Reason {
	case refusal.Invalid:
		v.Status = message.BadRequest
	case refusal.Unavailable, refusal.LimitExceeded, refusal.Outdated, refusal.OutOfSequence:
		v.Status, v.Headers = message.ServerError, message.Headers{retrySoon}
	}
	return v
}

// verdictOfOffer is verdictOf for an offer that the other end of a leg was to answer.
func verdictOfOffer(err error) *message.Verdict {
	v := verdictOf(err)
	switch {
	case refusal.Is(err, refusal.Invalid), refusal.Is(err, refusal.NotSupported):
		v.Status, v.Warning = message.NotAcceptableHere, 0
	case refusal.Is(err, refusal.Outdated):
		v.Status, v.Headers = message.RequestPending, nil
	}
	return v
}

// refusalOf returns the server's refusal for another system, with a reason to fall back on.
func refusalOf(v *message.Verdict, reason refusal.Reason) *adhocv1.Refusal {
	switch {
	case v.Status == message.NotAcceptableHere:
		reason = refusal.Invalid
	case v.Status == message.RequestPending:
		reason = refusal.Outdated
	case v.Status == message.NotFound && reason == refusal.NotAuthorized:
		reason = refusal.UnknownSession
	case mc.MCDataSDS.Warns(v, mc.WarnNotAllowed):
		reason = refusal.NotAllowedToParticipate
	case mc.MCDataSDS.Warns(v, mc.WarnTooMany):
		reason = refusal.TooManyParticipants
	}
	return &adhocv1.Refusal{Reason: string(reason), Message: "the SIP server answered " + v.Error(), Warning: v.Warning}
}

func causeOf(v *message.Verdict) *adhocv1.Cause {
	return &adhocv1.Cause{Status: int32(v.Status), Warning: v.Warning, Text: v.Cause}
}

// answerOf returns what the refusal of an invitation says of its user. Only a user's own no,
// or the server's ban, is the last word. After any other, the user is asked again.
func answerOf(service mc.Service, v *message.Verdict) *localv1.Answer {
	a := &localv1.Answer{Outcome: adhocv1.Outcome_OUTCOME_SILENT, Cause: causeOf(v)}
	switch {
	case service.Warns(v, mc.WarnDeclined), v.Status == message.Decline:
		a.Outcome = adhocv1.Outcome_OUTCOME_DECLINED
	case v.Status == message.Forbidden && !service.Warns(v, mc.WarnNoFocus):
		a.Outcome = adhocv1.Outcome_OUTCOME_BARRED
	}
	return a
}

// relayed are the statuses that say something about the user, and not about the hop that gave them.
var relayed = []message.Status{
	message.Forbidden, message.NotFound, message.RequestTimeout, 410, message.TemporarilyUnavailable, message.BusyHere,
	message.NotAcceptableHere, message.ServerError, 600, message.Decline, 604, 606,
}

var obstacleWarnings = map[adhocv1.Obstacle]int32{
	adhocv1.Obstacle_OBSTACLE_NO_AGREEMENT: mc.WarnNotAgreed, adhocv1.Obstacle_OBSTACLE_SYSTEM_REFUSES: mc.WarnRefusedThere,
	adhocv1.Obstacle_OBSTACLE_SESSION_FULL: mc.WarnTooMany, adhocv1.Obstacle_OBSTACLE_SYSTEM_FULL: mc.WarnTooMany,
}

// verdictOfLeg returns how to refuse the invitation of a leg that has ended.
func verdictOfLeg(service mc.Service, o *localv1.LegOutcome) *message.Verdict {
	cause := o.GetCause()
	v := &message.Verdict{Status: message.TemporarilyUnavailable, Cause: cause.GetText()}
	switch status := message.Status(cause.GetStatus()); {
	case slices.Contains(relayed, status):
		v.Status, v.Warning = status, cause.GetWarning()
	case o.GetOutcome() == adhocv1.Outcome_OUTCOME_DECLINED:
		v.Warning = mc.WarnDeclined
	case o.GetObstacle() == adhocv1.Obstacle_OBSTACLE_GATEWAY_LACKS_CAPABILITY:
		v.Status = message.NotAcceptableHere
	case o.GetOutcome() == adhocv1.Outcome_OUTCOME_BARRED:
		return service.Forbid(cmp.Or(obstacleWarnings[o.GetObstacle()], mc.WarnNotAllowed), "%s", v.Cause)
	}
	return v
}

// byIndex returns the refusals of a batch's records.
func byIndex(records []*adhocv1.RefusedRecord) map[int]error {
	refusals := map[int]error{}
	for _, refused := range records {
		refusals[int(refused.GetIndex())] = adhoc.ServerRefusal(refused.GetRefusal())
	}
	return refusals
}
