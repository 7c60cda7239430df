package adhoc

import (
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// answerLag is by how many stamps answers may fall behind. A notification gets
// somebody called and an answer does not, so notifications go first until then;
// after that, whichever has waited longer.
const answerLag = 200

// toPrimary works out what a partner owes to a session's primary.
type toPrimary struct {
	Reader
	row    *store.Session
	uplink *uplink
}

func (o toPrimary) next() func() *Message {
	d := o.Determination(o.row.ID)
	stage := o.uplink.stage(d)
	if stage == uplinkClosed {
		return nil
	}
	changed := o.Summary(o.row.ID).Of(o.Self).Changed
	told := min(o.uplink.Adds, o.uplink.Removes)
	answers := changed.Answer > o.uplink.Answers
	matches := stage == uplinkAnswering || stage == uplinkFollowing && changed.Match > told
	lagging := changed.Answer-o.uplink.Answers > answerLag && o.uplink.Answers <= told
	switch {
	case answers && (!matches || lagging && o.uplink.Deferred.Message == nil):
		return o.answers
	case matches:
		return func() *Message { return o.notification(d) }
	}
	return nil
}

// message wraps a request with what all confirmations share. The function
// record notes on the uplink that the request is no longer owed.
func (o toPrimary) message(request proto.Message, record func(partner, *uplink, proto.Message) error) *Message {
	return &Message{Request: request, confirm: func(t Tx, response proto.Message, err error) error {
		stored := t.Uplink(o.row.ID)
		if stored == nil || stored.Sync != o.uplink.Sync || stored.StoreID != o.uplink.StoreID {
			return nil // A resync has begun since, and owes it all again.
		}
		s, u := t.assist(t.Session(o.row.ID)), &uplink{*stored}
		switch {
		case refusal.Is(err, refusal.UnknownSession):
			s.giveUp(adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION)
			s.finish()
			return nil
		case refusal.Is(err, refusal.LimitExceeded) && u.Deferred.Message == nil:
			u.Deferred.Message = s.noteRefusal(s.row.Primary, refusal.From(err))
		case err != nil:
			return err
		default:
			u.Deferred.Message = nil
			err = record(s, u, response)
		}
		s.save(u)
		s.finishDelivery()
		return err
	}}
}

func (o toPrimary) answers() *Message {
	rows, through := o.changes(o.row.ID, o.uplink.Answers, MaxList, func(p *store.Participant) store.Stamp {
		if p.Answer.Outcome == unanswered && (p.Round == 0 || !p.Request.Invites()) {
			return 0 // A newer request has made the answer moot.
		}
		return p.Changed.Answer
	})
	request := &federationv1.RelayAnswersRequest{Epoch: o.Epoch(), SessionId: string(o.row.ID)}
	for _, p := range rows {
		answer := answerOf(p)
		answer.FunctionalAlias, request.Answers = o.spell(o.row.Primary, answer.FunctionalAlias), append(request.Answers, answer)
	}
	return o.message(request, func(s partner, u *uplink, _ proto.Message) error {
		u.Answers = through
		for _, p := range rows {
			s.noteAnswer(s.gateway(), gatewayOf(s.row.Primary), p)
		}
		return nil
	}).about(rows)
}

// notification returns the next add or remove user notification (7.17.3.2.4).
// It says how things stand with the users whose verdict has changed, so one
// who went out and came back meanwhile is no news to the primary.
func (o toPrimary) notification(d *store.Determination) *Message {
	verdicts := func(since store.Stamp, match bool) ([]*store.Participant, store.Stamp) {
		return o.changes(o.row.ID, since, MaxList, func(p *store.Participant) store.Stamp {
			if p.Match != match {
				return 0
			}
			return p.Changed.Match
		})
	}
	added, adds := verdicts(o.uplink.Adds, true)
	if slices.ContainsFunc(added, func(p *store.Participant) bool {
		return p.Answer.Outcome >= barred && p.Changed.Answer > o.uplink.Answers && p.Changed.Answer < p.Changed.Match
	}) {
		return o.answers() // A new match ends a refusal, so the primary must hear of the refusal first.
	}
	removed, removes := verdicts(o.uplink.Removes, false)
	if o.uplink.Replace {
		removed, removes = nil, o.Meta().Stamp
	}
	rows, match, event := added, true, eventAddUser
	if len(removed) > 0 && (len(added) == 0 || o.uplink.Removes <= o.uplink.Adds) {
		rows, match, event = removed, false, eventRemoveUser
		if len(added) > 0 {
			adds = o.uplink.Adds
		}
	} else if len(removed) > 0 {
		removes = o.uplink.Removes
	}

	n := &federationv1.Notification{
		SessionId: string(o.row.ID), CriteriaVersion: d.Version,
		Sequence: o.uplink.Sequence + 1, Replace: o.uplink.Replace,
	}
	for _, p := range rows {
		n.Users = append(n.Users, string(p.User))
	}
	if o.uplink.stage(d) == uplinkAnswering {
		if min(adds, removes) >= d.Evaluated {
			n.Complete, n.Result = true, o.OwnResult(o.row.ID)
		}
		if d.Version > 1 {
			event = event.answeringChange()
		}
	}
	var request proto.Message = &federationv1.NotifyAddUserRequest{Epoch: o.Epoch(), Notification: n}
	if !match {
		request = &federationv1.NotifyRemoveUserRequest{Epoch: o.Epoch(), Notification: n}
	}
	return o.message(request, func(s partner, u *uplink, response proto.Message) error {
		receipt := response.(interface{ GetReceipt() *federationv1.Receipt }).GetReceipt()
		switch {
		case u.Sequence != o.uplink.Sequence:
			// A reply to GetUserList has since given the primary a new start.
		case receipt.GetDisposition() == federationv1.Disposition_DISPOSITION_REPEATED:
			u.Sequence = max(receipt.GetSequence(), n.GetSequence())
		case receipt.GetDisposition() != federationv1.Disposition_DISPOSITION_APPLIED:
			return refusal.New(refusal.Outdated, "the primary has moved on from version %d of the criteria", d.Version)
		default:
			u.notified(n, adds, removes)
			if now := s.Determination(s.id); now == nil || now.Evaluated != d.Evaluated {
				u.answerAgain() // The result has changed while this was on its way.
			}
			for _, p := range rows {
				s.note(event, s.gateway(), gatewayOf(s.row.Primary), "", p.User)
			}
		}
		return nil
	})
}
