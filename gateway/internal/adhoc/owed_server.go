package adhoc

import (
	"maps"
	"slices"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Cursor is how much of one session has been sent on one attachment of the MC
// server. It starts at zero with each attachment, which so gets all that is
// unanswered, and the whole list of participants.
type Cursor struct {
	pending   store.Stamp
	responded bool

	// These are for a session that the server decides.
	matches, legs store.Stamp
	ended         bool

	notified store.Stamp
	version  uint64
	viewers  map[mcid.ID]struct{}
}

// Delivery returns a piece of the requests that are owed to the MC server for a
// session, or nil, and moves the cursor past them. It also returns when the
// oldest of them was decided.
func (r Reader) Delivery(row *store.Session, c *Cursor) (d *localv1.Delivery, decided store.Instant) {
	if row.Retired && !lapsed(row.ReleaseReason) {
		c.viewers = nil
	}
	var rows []*store.Participant
	if r.OwesRequests(row.ID, c) {
		rows, c.pending = r.changes(row.ID, c.pending, 2*piece, func(p *store.Participant) store.Stamp {
			if p.Pending.Kind == 0 {
				return 0
			}
			return p.Changed.Pending
		})
	}
	var response *localv1.SessionResponse
	if !c.responded {
		response = r.sessionResponse(row)
		c.responded = response != nil
	}
	if len(rows) == 0 && response == nil {
		return r.decidedDelivery(row, c), 0
	}

	d = NewDelivery(row)
	d.Response = response
	leavesFirst(rows, func(p *store.Participant) store.Request { return p.Pending })
	for _, p := range rows {
		request := &localv1.Request{
			RequestId:  requestID{row.ID, p.Pending.Kind, p.Pending.Generation, p.Attempt, p.User}.String(),
			User:       string(p.User),
			Generation: p.Pending.Generation,
			Kind:       p.Pending.Kind,
			Reason:     p.Pending.Reason,
		}
		if p.Pending.Invites() {
			request.KeyMaterial, request.SdpOffer = []byte(p.KeyMaterial), p.Offer
		}
		if p.Pending.Invites() || row.Description.Message.GetAlert() {
			d.Description = row.Description.Message
		}
		d.Requests, decided = append(d.Requests, request), earliest(decided, p.Since)
	}
	return d, decided
}

// NewDelivery returns a delivery for a session that asks nothing yet.
func NewDelivery(row *store.Session) *localv1.Delivery {
	return &localv1.Delivery{
		SessionId: string(row.ID), GroupId: row.Description.Message.GetGroupId(), ReleaseReason: row.ReleaseReason,
	}
}

// OwesRequests reports whether [Reader.Delivery] may have more to give.
func (r Reader) OwesRequests(id mcid.Session, c *Cursor) bool {
	own := r.Summary(id).Of(r.Self)
	return own.Pending > 0 && own.Changed.Pending > c.pending && r.Session(id).Doubted == 0
}

// OwesNotifications reports whether [Reader.Notifications] may have any to give.
func (r Reader) OwesNotifications(row *store.Session, c *Cursor) bool {
	summary := r.Summary(row.ID)
	own := summary.Of(r.Self)
	// A partner has nothing to tell until the primary has sent the criteria, and then the list.
	u := r.Uplink(row.ID)
	return row.Released == 0 && (row.Primary == r.Self || own.Viewers+len(c.viewers) > 0 && u != nil && u.Listed != 0) &&
		(max(summary.Total().Changed.Listed, own.Changed.Answer) > c.notified || c.version != r.CriteriaVersion(row.ID))
}

// Notifications returns who has joined and left since the last call, for this
// system's users who may see that, and moves the cursor (7.17.3.2.6 steps 14
// and 15). Whoever has newly come to see it gets the whole list instead.
func (r Reader) Notifications(row *store.Session, c *Cursor) (notifications []*localv1.ParticipantNotification) {
	if c.viewers == nil {
		c.viewers = map[mcid.ID]struct{}{}
	}
	var changed []*store.Participant
	var newcomers []mcid.ID
	for p := range r.ChangedSince(row.ID, c.notified) {
		if p.Changed.Listed > c.notified {
			changed = append(changed, p)
		}
		if _, was := c.viewers[p.User]; p.System != r.Self || !p.Joined() || !p.Answer.Viewer {
			delete(c.viewers, p.User)
		} else if !was {
			newcomers = append(newcomers, p.User)
		}
	}
	ours, terms := row.Primary == r.Self, r.Criteria(row.ID)
	notify := func(recipients []mcid.ID, rows []*store.Participant, whole bool) {
		changes := participantChanges(rows, whole, ours)
		if terms != nil {
			if changes.CriteriaVersion = terms.Version; whole || terms.Version != c.version {
				changes.ResultingCriteria = terms.Terms.Message
			}
		}
		notifications = append(notifications,
			&localv1.ParticipantNotification{Recipients: Texts(recipients), Changes: changes})
	}

	first, version := c.notified == 0, r.CriteriaVersion(row.ID)
	if first {
		notify(newcomers, changed, true)
	} else if (len(changed) > 0 || version != c.version) && (ours || len(c.viewers) > 0) {
		notify(slices.Sorted(maps.Keys(c.viewers)), changed, false)
	}
	if !first && len(newcomers) > 0 {
		notify(newcomers, slices.Collect(r.Participants(row.ID, "")), true)
	}
	for _, user := range newcomers {
		c.viewers[user] = struct{}{}
	}
	if c.notified = r.Meta().Stamp; len(notifications) > 0 {
		c.version = version
	}
	return notifications
}
