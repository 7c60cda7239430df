package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/store"
)

// toPartner works out what a primary owes to one partner for one session.
type toPartner struct {
	Reader
	row *store.Session
	leg *leg
}

func (o toPartner) next() func() *Message {
	summary, live := o.Summary(o.row.ID), o.row.Released == 0
	tally := summary.Of(o.leg.System)
	switch stage := o.leg.stage(); {
	case !live && !o.leg.Released:
		return o.release
	case live && o.leg.Yields && o.leg.Opened && o.row.Doubted == 0 && tally.Changed.Request > o.leg.Requests:
		return o.requests // Nobody waits to be taken out behind criteria for which there is no room.
	case live && stage == legFetching:
		return o.getUserList
	case live && (stage == legChanging || stage == legStopping):
		return o.modifyCriteria
	case live && o.row.Doubted != 0:
		if o.leg.unheard() {
			return o.greeting
		}
	case live && o.awaitsEpoch(tally):
	case tally.Changed.Request > o.leg.Requests:
		return o.requests
	case live && o.leg.Opened && o.leg.Revised != o.row.Decided.Revised:
		return o.greeting
	case live && tally.Viewers > 0 &&
		(summary.Total().Changed.Listed > o.leg.Listed || o.leg.Shown != o.CriteriaVersion(o.row.ID)):
		return o.participants
	}
	return nil
}

func (o toPartner) context() *federationv1.Context {
	c := &federationv1.Context{SessionId: string(o.row.ID), Sync: o.leg.Sync}
	if !o.leg.Opened || o.leg.Revised != o.row.Decided.Revised {
		c.Description, c.Domains = o.descriptionFor(o.leg.System, o.row.Description.Message), o.Partner(o.leg.System).Domains
		if o.SystemOf(o.row.Raiser) == o.leg.System {
			c.Raiser = string(o.row.Raiser)
		}
	}
	return c
}

func (o toPartner) getUserList() *Message {
	terms := o.Criteria(o.row.ID)
	request := &federationv1.GetUserListRequest{
		Epoch: o.Epoch(), Context: o.context(), CriteriaVersion: o.leg.Version,
		Criteria: o.criteriaFor(o.leg.System, terms.Terms.Message), AskedCircles: AskedCircles(terms), AlertSessionId: string(terms.Alert),
	}
	return o.message(request, func(c outcome) (bool, error) {
		if c.overtaken(o.leg.Version) {
			return false, nil
		}
		if c.refused != nil {
			c.refuseUserList()
			return false, nil //nolint:nilerr // The refusal is the answer, and is on record now.
		}
		response := c.response.(*federationv1.GetUserListResponse)
		users, rejects := c.UsersOf(c.leg.System, "users", response.GetUsers())
		c.complain(c.leg.System, rejects)
		c.dropPieces(c.leg)
		c.leg.fetched(response.GetSequence())
		startOver(&c.leg.Shortfall)
		c.save(c.leg)
		if response.GetResult().GetPending() {
			c.note(eventUserList, gatewayOf(c.leg.System), c.gateway(), "pending")
			return false, nil
		}
		c.note(eventUserList, gatewayOf(c.leg.System), c.gateway(), "", users...)
		c.takeVerdicts(c.leg.System, Verdicts{Whole: true, Add: users, Result: partnerResult(response.GetResult())})
		return false, nil
	})
}

func (o toPartner) modifyCriteria() *Message {
	request := &federationv1.ModifyCriteriaRequest{Epoch: o.Epoch(), Context: o.context(), CriteriaVersion: o.leg.Version}
	if terms := o.Criteria(o.row.ID); o.leg.Determines {
		request.Criteria = o.criteriaFor(o.leg.System, terms.Terms.Message)
		request.AskedCircles, request.AlertSessionId = AskedCircles(terms), string(terms.Alert)
	}
	return o.message(request, func(c outcome) (bool, error) {
		switch {
		case c.leg.Determines != o.leg.Determines: // A reload has asked for the opposite since.
		case c.refused != nil && !c.overtaken(o.leg.Version):
			c.leg.fallBehind(c.result())
		default:
			c.leg.sent(o.leg.Version)
			c.note(eventCriteriaResponse, gatewayOf(c.leg.System), c.gateway(), versionDetail(o.leg.Version))
		}
		c.save(c.leg)
		return false, nil
	})
}

// greeting rings nobody. It brings a revised description, or lets a partner say that a restored session was released.
func (o toPartner) greeting() *Message { return o.relay(nil, o.leg.Requests) }

func (o toPartner) requests() *Message {
	limit := MaxList
	if o.leg.Deferred.Message != nil {
		limit -= 2 * piece
	}
	rows, through := o.changes(o.row.ID, o.leg.Requests, limit, func(p *store.Participant) store.Stamp {
		if p.System != o.leg.System {
			return 0
		}
		return p.Changed.Request
	})
	if o.leg.Deferred.Message != nil {
		// A partner takes leaves out of a message that it refuses, so later ones go along.
		leaves, _ := o.changes(o.row.ID, through, 2*piece, func(p *store.Participant) store.Stamp {
			if p.System != o.leg.System || StateOf(p) != stateLeaving {
				return 0
			}
			return p.Changed.Request
		})
		rows = append(rows, leaves...)
	}
	return o.relay(rows, through)
}

func (o toPartner) relay(rows []*store.Participant, through store.Stamp) *Message {
	leavesFirst(rows, standing)
	request := &federationv1.RelayRequestsRequest{Epoch: o.Epoch(), Context: o.context()}
	for _, p := range rows {
		r := standing(p)
		out := &federationv1.Request{User: string(p.User), Generation: r.Generation, Kind: r.Kind, Reason: r.Reason, Round: p.Round}
		if r.Invites() {
			out.KeyMaterial, out.SdpOffer, out.Accepted = []byte(p.KeyMaterial), p.Offer, p.Answer.Outcome == accepted
		}
		if p.Answer.Outcome != unanswered {
			out.Withheld = p.Withheld
		}
		request.Requests = append(request.Requests, out)
	}
	return o.message(request, func(c outcome) (bool, error) {
		var answers []*federationv1.Answer
		if c.refused != nil {
			c.leg.Result.Message, answers = c.result(), refuseAll(request.GetRequests())
			c.overrule(rows)
		} else if answers = c.response.(*federationv1.RelayRequestsResponse).GetAnswers(); c.leg.Version == 0 {
			c.leg.Result.Message = nil // It no longer refuses the session, if it did.
		}
		c.leg.Requests = through
		c.save(c.leg)
		return len(answers) == 0, c.partnerAnswers(c.leg.System, answers)
	}).about(rows)
}

// standing returns a user's request as a partner is to hold it. A join that has
// come to nothing goes as a leave, so that a resync does not ring the user again.
func standing(p *store.Participant) store.Request {
	if p.Request.Invites() && !p.Live() {
		return store.Request{Generation: p.Request.Generation, Kind: kindLeave, Reason: LastReason(p)}
	}
	return p.Request
}

// refuseAll answers requests on behalf of a partner that will not have the session.
func refuseAll(requests []*federationv1.Request) (answers []*federationv1.Answer) {
	for _, r := range requests {
		answer := &federationv1.Answer{User: r.GetUser(), Generation: r.GetGeneration(), Round: r.GetRound(), Outcome: done}
		if (store.Request{Kind: r.GetKind()}).Invites() {
			answer.Outcome, answer.Withheld = barred, systemRefuses
		}
		answers = append(answers, answer)
	}
	return answers
}

// overrule puts a refusal of the session in the place of missing rights, whose
// return a partner that does not hold the session would never report.
func (c outcome) overrule(rows []*store.Participant) {
	for _, row := range rows {
		if p := c.participant(row.User); p.Withheld == noRight {
			p.Withheld = systemRefuses
			c.put(p)
		}
	}
}

func (o toPartner) participants() *Message {
	request := &federationv1.NotifyParticipantsRequest{Epoch: o.Epoch(), Context: o.context()}
	through, version := o.leg.Listed, o.CriteriaVersion(o.row.ID)
	if o.leg.Shown != version && !o.leg.Determines {
		// The criteria go by themselves, as they may fill a message.
		request.Changes = &adhocv1.ParticipantChanges{ResultingCriteria: o.criteriaFor(o.leg.System, o.Criteria(o.row.ID).Terms.Message)}
	} else {
		var rows []*store.Participant
		rows, through = o.changes(o.row.ID, o.leg.Listed, 2*piece, func(p *store.Participant) store.Stamp {
			return p.Changed.Listed
		})
		request.Changes = participantChanges(rows, o.leg.Listed == 0, false)
		for _, m := range request.Changes.Joined {
			m.User, m.FunctionalAlias = o.spell(o.leg.System, m.User), o.spell(o.leg.System, m.FunctionalAlias)
		}
		for i, user := range request.Changes.Left {
			request.Changes.Left[i] = o.spell(o.leg.System, user)
		}
	}
	request.Revision, request.Changes.CriteriaVersion = uint64(through), version
	return o.message(request, func(c outcome) (bool, error) {
		c.leg.Listed, c.leg.Shown = through, version
		c.save(c.leg)
		return true, nil
	})
}

func (o toPartner) release() *Message {
	request := &federationv1.NotifyReleaseRequest{Epoch: o.Epoch(), Context: o.context(), Reason: o.row.ReleaseReason}
	return o.message(request, func(c outcome) (bool, error) {
		c.leg.Released = true
		c.save(c.leg)
		return false, nil
	})
}
