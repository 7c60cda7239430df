package adhoc

import (
	"cmp"
	"fmt"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// toPartner works out what a primary owes to one partner for one session.
type toPartner struct {
	Reader
	row *store.Session
	leg *store.Leg
}

func (o toPartner) next() func() *Message {
	summary, live := o.Summary(o.row.ID), o.row.Released == 0
	tally := summary.Of(o.leg.System)
	switch {
	case !live && !o.leg.Released:
		return o.release
	case live && o.leg.Sent < o.leg.Version && o.leg.Determines && !o.leg.Fetched:
		return o.getUserList
	case live && o.leg.Sent < o.leg.Version:
		return o.modifyCriteria
	case tally.Changed.Request > o.leg.Requests:
		return o.requests
	case live && tally.Viewers > 0 &&
		(summary.Total().Changed.Listed > o.leg.Listed || o.leg.Shown != o.CriteriaVersion(o.row.ID)):
		return o.participants
	}
	return nil
}

func (o toPartner) context() *federationv1.Context {
	c := &federationv1.Context{SessionId: string(o.row.ID), Sync: o.leg.Sync}
	if !o.leg.Opened {
		c.Description, c.Domains = o.row.Description.Message, o.Partner(o.leg.System).Domains
	}
	return c
}

// outcome is how a partner dealt with a message, for good.
type outcome struct {
	*session
	leg      *store.Leg
	response proto.Message
	// refused is set instead of response if the partner will never take it.
	refused *refusal.Error
}

// message wraps a request with what all confirmations share. The function
// record notes on the leg that the request is no longer owed.
func (o toPartner) message(request proto.Message, record func(outcome) error) *Message {
	return &Message{Request: request, confirm: func(t Tx, response proto.Message, err error) error {
		stored := t.Leg(o.row.ID, o.leg.System)
		if stored == nil || stored.Sync != o.leg.Sync {
			return nil // A resync has begun since, and owes it all again.
		}
		s, leg, refused := t.open(t.Session(o.row.ID)), *stored, refusal.From(err)
		defer s.finish()
		switch {
		case err == nil:
			if !leg.Opened && leg.Version == 0 {
				leg.Result.Message = nil // It no longer refuses the session, if it did.
			}
			leg.Opened = true
		case refusal.Is(err, refusal.UnknownSession):
			s.resync(leg, "it does not hold the session")
			return err
		case refused == nil || !final[refused.Reason]:
			return err
		}
		return record(outcome{s, &leg, response, refused})
	}}
}

// final holds the refusals that no retry will change.
var final = map[refusal.Reason]bool{
	refusal.NotInterconnected: true, refusal.NotSupported: true, refusal.NotAuthorized: true,
	refusal.CannotDetermineParticipants: true, refusal.Invalid: true,
}

// result returns a refusal as the partner's result, and notes it.
func (c outcome) result() *adhocv1.SystemResult {
	refused := c.refused.Proto()
	refused.Message = fmt.Sprintf("%.300s", refused.GetMessage())
	c.note(eventRefusal, gatewayOf(c.leg.System), c.gateway(), refused.GetMessage())
	return &adhocv1.SystemResult{Refusal: refused}
}

// overtaken reports whether criteria that were sent no longer matter.
func (c outcome) overtaken(version uint64) bool { return c.released() || c.leg.Version != version }

// refuseCriteria takes a refusal for an answer that nobody there can be had.
func (c outcome) refuseCriteria() {
	c.stopAsking(*c.leg, c.leg.Version, c.result())
	c.scheduleVerdicts(c.leg.System, Verdicts{Whole: true}, false)
}

func (o toPartner) getUserList() *Message {
	request := &federationv1.GetUserListRequest{
		Epoch: o.Epoch(), Context: o.context(), CriteriaVersion: o.leg.Version,
		Criteria: o.Criteria(o.row.ID).Terms.Message,
	}
	return o.message(request, func(c outcome) error {
		if c.overtaken(o.leg.Version) {
			return nil
		}
		// An answer that names another system's users counts as a refusal.
		response, _ := c.response.(*federationv1.GetUserListResponse)
		users, err := c.UsersOf(c.leg.System, "users", response.GetUsers())
		if c.refused = cmp.Or(c.refused, refusal.From(err)); c.refused != nil {
			c.refuseCriteria()
			return nil //nolint:nilerr // The refusal is recorded, and there is nothing to try again.
		}
		c.dropPieces(c.leg)
		c.leg.Sent, c.leg.Fetched, c.leg.Sequence = o.leg.Version, true, response.GetSequence()
		c.PutLeg(*c.leg)
		if response.GetResult().GetPending() {
			c.note(eventUserList, gatewayOf(c.leg.System), c.gateway(), "pending")
			return nil
		}
		c.note(eventUserList, gatewayOf(c.leg.System), c.gateway(), "", users...)
		c.takeVerdicts(c.leg.System, Verdicts{Whole: true, Add: users, Result: partnerResult(response.GetResult())})
		return nil
	})
}

func (o toPartner) modifyCriteria() *Message {
	request := &federationv1.ModifyCriteriaRequest{Epoch: o.Epoch(), Context: o.context(), CriteriaVersion: o.leg.Version}
	if o.leg.Determines {
		request.Criteria = o.Criteria(o.row.ID).Terms.Message
	}
	return o.message(request, func(c outcome) error {
		if c.refused != nil && o.leg.Determines && !c.overtaken(o.leg.Version) {
			c.refuseCriteria()
			return nil
		}
		c.leg.Sent = o.leg.Version
		c.PutLeg(*c.leg)
		c.note(eventCriteriaResponse, gatewayOf(c.leg.System), c.gateway(), versionDetail(o.leg.Version))
		return nil
	})
}

func (o toPartner) requests() *Message {
	rows, through := o.changes(o.row.ID, o.leg.Requests, MaxList, func(p *store.Participant) store.Stamp {
		if p.System != o.leg.System {
			return 0
		}
		return p.Changed.Request
	})
	leavesFirst(rows, standing)
	request := &federationv1.RelayRequestsRequest{Epoch: o.Epoch(), Context: o.context()}
	for _, p := range rows {
		r := standing(p)
		out := &federationv1.Request{User: string(p.User), Generation: r.Generation, Kind: r.Kind, Reason: r.Reason}
		if r.Invites() {
			out.KeyMaterial, out.Accepted = []byte(p.KeyMaterial), p.Answer.Outcome == accepted
		}
		request.Requests = append(request.Requests, out)
	}
	return o.message(request, func(c outcome) error {
		var answers []*federationv1.Answer
		if c.refused != nil {
			c.leg.Result, answers = store.Wrap(c.result()), refuseAll(request.GetRequests())
		} else if answers = c.response.(*federationv1.RelayRequestsResponse).GetAnswers(); len(answers) == 0 {
			c.delivered = true
		}
		c.leg.Requests = through
		c.PutLeg(*c.leg)
		return c.partnerAnswers(c.leg.System, answers)
	}).about(rows)
}

// standing returns a user's request as a partner is to hold it. A join that has
// come to nothing goes as a leave, so that a resync does not ring the user again.
func standing(p *store.Participant) store.Request {
	if p.Request.Invites() && !p.Live() {
		return store.Request{Generation: p.Request.Generation, Kind: kindLeave, Reason: p.OptOut}
	}
	return p.Request
}

// refuseAll answers requests on behalf of a partner that will not have the session.
func refuseAll(requests []*federationv1.Request) (answers []*federationv1.Answer) {
	for _, r := range requests {
		answer := &federationv1.Answer{User: r.GetUser(), Generation: r.GetGeneration(), Outcome: done}
		if (store.Request{Kind: r.GetKind()}).Invites() {
			answer.Outcome = barred
		}
		answers = append(answers, answer)
	}
	return answers
}

func (o toPartner) participants() *Message {
	request := &federationv1.NotifyParticipantsRequest{Epoch: o.Epoch(), Context: o.context()}
	through, version := o.leg.Listed, o.CriteriaVersion(o.row.ID)
	if o.leg.Shown != version && !o.leg.Determines {
		// The criteria go by themselves, as they may fill a message.
		request.Changes = &adhocv1.ParticipantChanges{ResultingCriteria: o.Criteria(o.row.ID).Terms.Message}
	} else {
		var rows []*store.Participant
		rows, through = o.changes(o.row.ID, o.leg.Listed, 2*piece, func(p *store.Participant) store.Stamp {
			return p.Changed.Listed
		})
		request.Changes = participantChanges(rows, o.leg.Listed == 0, false)
	}
	request.Revision, request.Changes.CriteriaVersion = uint64(through), version
	return o.message(request, func(c outcome) error {
		c.leg.Listed, c.leg.Shown = through, version
		c.PutLeg(*c.leg)
		c.delivered = true
		return nil
	})
}

func (o toPartner) release() *Message {
	request := &federationv1.NotifyReleaseRequest{Epoch: o.Epoch(), Context: o.context(), Reason: o.row.ReleaseReason}
	return o.message(request, func(c outcome) error {
		c.leg.Released = true
		c.PutLeg(*c.leg)
		return nil
	})
}
