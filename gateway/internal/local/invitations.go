package local

import (
	"context"
	"slices"
	"sync"
	"time"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// invitations times the join and admit requests that an attachment has delivered. They
// are not stored: the next attachment delivers them again, and starts anew.
type invitations struct {
	added chan struct{}
	mu    sync.Mutex
	// queues holds one queue for each length of timeout, so each is in order.
	queues map[time.Duration][]ringing
	// suspended says that none expires, since the server may not have had them.
	suspended bool
}

// ringing is the invitations of one delivery.
type ringing struct {
	until   time.Time
	session mcid.Session
	users   []adhoc.Invitation
}

func (v *invitations) start(deliveries []*localv1.Delivery) {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := time.Now()
	for _, d := range deliveries {
		var users []adhoc.Invitation
		for _, r := range d.GetRequests() {
			if (store.Request{Kind: r.GetKind()}).Invites() {
				users = append(users, adhoc.Invitation{User: mcid.ID(r.GetUser()), Generation: r.GetGeneration()})
			}
		}
		if len(users) == 0 {
			continue
		}
		if v.queues == nil {
			v.queues = map[time.Duration][]ringing{}
		}
		timeout := d.GetDescription().GetInviteTimeout().AsDuration()
		if len(v.queues[timeout]) == 0 {
			wake.Up(v.added)
		}
		v.queues[timeout] = append(v.queues[timeout], ringing{now.Add(timeout), mcid.Session(d.GetSessionId()), users})
	}
}

func (v *invitations) suspend() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.suspended = true
}

// resume gives every invitation its whole time anew.
func (v *invitations) resume() {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := time.Now()
	for timeout, queue := range v.queues {
		for i := range queue {
			queue[i].until = now.Add(timeout)
		}
	}
	v.suspended = false
	wake.Up(v.added)
}

// expire removes those whose time is up, and says how long it is until the next.
func (v *invitations) expire(now time.Time) (expired []ringing, wait time.Duration) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if wait = time.Hour; v.suspended {
		return nil, wait
	}
	for timeout, queue := range v.queues {
		for len(queue) > 0 && !queue[0].until.After(now) {
			expired = append(expired, queue[0])
			queue[0], queue = ringing{}, queue[1:]
		}
		if v.queues[timeout] = queue; len(queue) == 0 {
			delete(v.queues, timeout)
		} else {
			wait = min(wait, queue[0].until.Sub(now))
		}
	}
	return expired, wait
}

// timeInvitations reports users who do not answer in time as silent.
func (a *attachment) timeInvitations(ctx context.Context) {
	for {
		expired, wait := a.invitations.expire(time.Now())
		for _, r := range expired {
			view := a.Read()
			if slices.ContainsFunc(r.users, func(i adhoc.Invitation) bool { return view.Ringing(r.session, i) }) {
				// An error means that the attachment is over.
				_ = a.Apply(ctx, r.session, func(t adhoc.Tx, id mcid.Session) { t.TimedOut(id, r.users) })
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-a.invitations.added:
		case <-time.After(wait):
		}
	}
}
