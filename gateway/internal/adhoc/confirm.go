package adhoc

import (
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// outcome is how a partner dealt with a message, for good.
type outcome struct {
	primary
	leg      *leg
	response proto.Message
	// refused is set instead of response if the partner will not take it as its config stands.
	refused *refusal.Error
}

// message wraps a request with what all confirmations share. The function record
// notes on the leg that the request is no longer owed, and says whether that is all.
func (o toPartner) message(request proto.Message, record func(outcome) (onlyDelivered bool, err error)) *Message {
	built := o.peer(o.leg.System)
	return &Message{Request: request, confirm: func(t Tx, response proto.Message, err error) error {
		stored := t.Leg(o.row.ID, o.leg.System)
		if stored == nil || stored.Sync != o.leg.Sync {
			return nil // A resync has begun since, and owes it all again.
		}
		s, l, refused := t.lead(t.Session(o.row.ID)), &leg{*stored}, refusal.From(err)
		if now := t.Reader().peer(l.System); err != nil && (refused == nil || now.Term != built.Term || now.Configs != built.Configs) {
			return err // A config that has been replaced since may have said this.
		}
		if err != nil && !final[refused.Reason] {
			return s.takeSetback(l, request, refused)
		}
		l.Opened, l.Deferred.Message, l.Yields = l.Opened || err == nil, nil, false
		l.Revised = o.row.Decided.Revised
		onlyDelivered, err := record(outcome{s, l, response, refused})
		if onlyDelivered && s.row.Doubted == 0 {
			s.finishDelivery()
		} else {
			s.finish()
		}
		return err
	}}
}

// final holds the refusals that only another config or another request will change.
var final = map[refusal.Reason]bool{
	refusal.NotInterconnected: true, refusal.NotSupported: true, refusal.NotAuthorized: true,
	refusal.CannotDetermineParticipants: true, refusal.Invalid: true,
}

// takeSetback takes any other refusal. It returns an error if the message is still owed.
func (s primary) takeSetback(l *leg, request proto.Message, refused *refusal.Error) error {
	_, hadCriteria := request.(criteriaMessage)
	anotherLimit := !proto.Equal(l.Deferred.Message, shortened(refused.Proto())) // A rate may have hidden a budget.
	switch {
	case refused.Reason == refusal.SessionReleased && !s.released():
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_RELEASED_BEFORE_RESTORE)
		s.finish()
		return nil
	case refused.Reason == refusal.UnknownSession:
		if s.repair(l, "it does not hold the session") {
			s.finish()
		}
	case refused.Reason == refusal.LimitExceeded && (anotherLimit || l.Yields != hadCriteria):
		if l.Yields = hadCriteria; anotherLimit {
			l.Deferred.Message = s.noteRefusal(l.System, refused)
		}
		s.save(l)
		s.finish()
	}
	return refused
}

// noteRefusal notes another system's refusal, and returns it as it is worth storing.
func (s *session) noteRefusal(by mcid.System, e *refusal.Error) *adhocv1.Refusal {
	refused := shortened(e.Proto())
	s.note(eventRefusal, gatewayOf(by), s.gateway(), refused.GetMessage())
	return refused
}

// result returns a refusal as the partner's result.
func (c outcome) result() *adhocv1.SystemResult {
	return &adhocv1.SystemResult{Refusal: c.noteRefusal(c.leg.System, c.refused), AcceptedVersion: c.leg.Accepted}
}

// overtaken reports whether criteria that were sent no longer matter.
func (c outcome) overtaken(version uint64) bool {
	return c.released() || !c.leg.Determines || c.leg.Version != version
}

// refuseUserList takes the refusal of GetUserList. It says nothing of who matches,
// so the verdicts stand, unless the partner no longer allows what it once accepted.
func (c outcome) refuseUserList() {
	result := c.result()
	if c.refused.Reason == refusal.NotInterconnected && c.leg.Accepted == c.leg.Version {
		result.AcceptedVersion = 0
		c.scheduleVerdicts(c.leg.System, Verdicts{Whole: true}, false)
	}
	c.stopAsking(c.leg, c.leg.Version, result)
}
