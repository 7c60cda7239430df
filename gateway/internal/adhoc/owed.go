package adhoc

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Message is one request that is owed to another gateway. Nothing is queued:
// a message is made from the rows when it can be sent, and made again, from
// the rows as they are then, until [Tx.Confirm] has recorded its response.
type Message struct {
	To      mcid.System
	Request proto.Message
	Urgent  bool
	// Decided is when the oldest of the requests or answers in it was made, if it has any.
	Decided store.Instant
	// store is the ID of the receiver's store, as it was known when the message was made.
	store string
	// confirm records the outcome, and returns an error if it calls for a pause.
	confirm func(t Tx, response proto.Message, err error) error
}

// Confirm takes the response to a message, or the error that came instead. If
// it returns an error the message is still owed, and the sender should pause.
func (t Tx) Confirm(m *Message, response proto.Message, err error) error {
	if err == nil {
		epoch := response.(epochBearer).GetEpoch()
		if now := t.Reader().peer(m.To).StoreID; now != m.store && now != epoch.GetStoreId() {
			return refusal.New(refusal.Outdated, "the store %.80q of %s has been replaced since it replied", epoch.GetStoreId(), m.To)
		}
		if err := t.hear(m.To, epoch, true); err != nil {
			return err
		}
	}
	t.Keep()
	return m.confirm(t, response, err)
}

// Owes reports whether anything about a session is owed to another system.
func (r Reader) Owes(id mcid.Session, to mcid.System) bool { return r.next(id, to) != nil }

// Owed returns the next message about a session for another system, or nil.
func (r Reader) Owed(id mcid.Session, to mcid.System) *Message {
	build := r.next(id, to)
	if build == nil {
		return nil
	}
	m := build()
	m.To, m.Urgent, m.store = to, r.Session(id).Urgent(), r.peer(to).StoreID
	return m
}

// next decides what is owed, at a cost that does not grow with the session, and
// returns the function that makes the message.
func (r Reader) next(id mcid.Session, to mcid.System) func() *Message {
	switch row := r.Session(id); {
	case row == nil:
	case row.Primary == to:
		return toPrimary{r, row, &uplink{*r.Uplink(id)}}.next()
	case row.Primary == r.Self:
		if stored := r.Leg(id, to); stored != nil {
			return toPartner{r, row, &leg{*stored}}.next()
		}
	}
	return nil
}

// changes returns the oldest of a session's participants whose part changed
// after a stamp, as many as limit and one message allow, and the stamp up to
// which that covers all. The part of a row that is not wanted is 0.
func (r Reader) changes(
	id mcid.Session, since store.Stamp, limit int, part func(*store.Participant) store.Stamp,
) (rows []*store.Participant, through store.Stamp) {
	for p := range r.ChangedSince(id, since) {
		if part(p) > since {
			rows = append(rows, p)
		}
	}
	slices.SortFunc(rows, func(a, b *store.Participant) int { return cmp.Compare(part(a), part(b)) })
	size := 0
	for i, p := range rows {
		size += 32 + len(p.User) + len(p.KeyMaterial) + len(p.Offer) + len(p.Answer.Alias) + len(p.Answer.SDP) + len(p.Answer.Cause.Message.GetText())
		if i == limit || size > messageBytes {
			return rows[:i], part(rows[i-1])
		}
	}
	return rows, r.Meta().Stamp
}

// leavesFirst puts those who are to go before those who are to come.
func leavesFirst(rows []*store.Participant, request func(*store.Participant) store.Request) {
	rank := func(p *store.Participant) int {
		if request(p).Invites() {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(rows, func(a, b *store.Participant) int { return rank(a) - rank(b) })
}

// participantChanges returns rows as a participant notification.
func participantChanges(rows []*store.Participant, replace, withSDP bool) *adhocv1.ParticipantChanges {
	changes := &adhocv1.ParticipantChanges{Replace: replace}
	for _, p := range rows {
		if p.Listed {
			changes.Joined = append(changes.Joined, member(p, withSDP))
		} else if !replace {
			changes.Left = append(changes.Left, string(p.User))
		}
	}
	return changes
}

// about notes that a message is about these participants' standing.
func (m *Message) about(rows []*store.Participant) *Message {
	for _, p := range rows {
		m.Decided = earliest(m.Decided, p.Since)
	}
	return m
}
