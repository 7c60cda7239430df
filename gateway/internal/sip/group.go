package sip

import (
	"runtime/debug"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// batchSize is how many things a group does before it commits them.
const batchSize = 200

// group is all that the SIP side has for one ad hoc group ID. But for its queue,
// only its own goroutine touches it.
type group struct {
	*term
	id mcid.ID
	// These two are guarded by the term's mutex.
	queue   []func(*group)
	running bool

	// session is the group's call, as far as is known.
	session string
	urgent  bool

	// A leg itself is only in its memo. users says which is each user's live one.
	slots map[key]slot
	users map[mcid.ID]key
	// void is the generation up to which a user's own leaving undoes a request that is still on its way.
	void map[mcid.ID]uint64

	finding *finding
	asking  *asking
	// listing says that a MESSAGE of theirs is under way, or is to be repeated.
	listing bool
	errands map[key]*errand
	alerts
	conference

	// waiting counts the calls that run beside the group.
	waiting int
	alarms  []alarm
	due     store.Instant
	timer   *time.Timer
	batch
}

// alarm is something to do at a time.
type alarm struct {
	at store.Instant
	do func()
}

func newGroup(t *term, id mcid.ID) *group {
	return &group{
		term: t, id: id, slots: map[key]slot{}, users: map[mcid.ID]key{}, void: map[mcid.ID]uint64{}, errands: map[key]*errand{},
	}
}

func (g *group) idle() bool {
	return len(g.slots)+len(g.errands)+len(g.watchers)+len(g.alarms)+g.waiting == 0 && g.finding == nil && g.asking == nil
}

func (g *group) run() {
	for work := g.take(g); len(work) > 0; work = g.take(g) {
		g.attaching.RLock()
		for _, do := range work {
			g.attempt(do)
		}
		g.attempt((*group).conclude)
		g.attaching.RUnlock()
	}
}

// attempt keeps a fault of ours in one message from ending the other calls of the gateway.
func (g *group) attempt(do func(*group)) {
	defer func() {
		if p := recover(); p != nil {
			g.Log.Error("the SIP side failed on a message", "group", g.id, "panic", p, "stack", string(debug.Stack()))
		}
	}()
	if g.ctx.Err() == nil {
		do(g)
	}
}

// conclude sends what has come to be owed, and commits the batch.
func (g *group) conclude() {
	g.sendList()
	g.notify()
	g.flush()
}

func (g *group) receive(k key, m *message.Message) {
	switch l := g.leg(k); {
	case l != nil:
		g.noteMessage(l.Session, l.User, m, true, "")
		g.step(l, func(e *dialog.Env) dialog.Outcome { return l.Call.Receive(e, m) })
	case g.watchers[k] != nil:
		g.watcherReceives(g.watchers[k], m)
	case g.errands[k] != nil && m.Status != 0:
		g.errandAnswered(k, m)
	default:
		g.stray(m)
	}
}

// deliver acts on what the gateway has for the group.
func (g *group) deliver(d *localv1.Delivery) {
	if described := d.GetDescription(); described != nil {
		if g.urgent = store.IsUrgent(described.GetCallType()); !described.GetAlert() {
			g.session = d.GetSessionId()
		}
	}
	g.takeMatches(d)
	g.takeRequests(d)
	for _, outcome := range d.GetLegs() {
		g.takeOutcome(outcome)
	}
	if response := d.GetResponse(); response != nil { // An operator or another client has started the session.
		g.answer(response.GetRequestId(), &localv1.Answer{Outcome: adhocv1.Outcome_OUTCOME_DONE})
	}
	g.takeNotifications(d.GetNotifications())
	for _, q := range d.GetQuestions() {
		g.takeQuestion(d, q)
	}
	if d.GetReleaseReason() != 0 {
		g.released(d)
	}
}

// attached looks for what has ended while nothing could be delivered.
func (g *group) attached() {
	if f := g.finding; f != nil {
		if _, err := g.Local.DescribeSession(g.ctx, &localv1.DescribeSessionRequest{SessionId: f.Session}); refusal.Is(err, refusal.UnknownSession) {
			g.finding = nil
		}
	}
	g.expectDetermine()
}

// reconnected sends again what may have been lost with the last connection.
func (g *group) reconnected() {
	for k, s := range g.slots {
		if l := g.legIf(s.awaits, k); l != nil {
			g.act(l, l.Call.Reconnected)
		}
	}
	for _, e := range g.errands {
		if e.request.Flow != g.transport.Outbound() {
			g.repeat(e)
		}
	}
}

func (g *group) checkLegs() {
	for k, s := range g.slots {
		if l := g.legIf(s.state == dialog.Established, k); l != nil {
			g.act(l, l.Call.Check)
		}
	}
}

// beside makes a call that may take seconds without holding up the group. That then does what the call returns.
func (g *group) beside(call func() (then func())) {
	g.waiting++
	g.workers.Go(func() {
		then := call()
		g.post(g.id, func(g *group) {
			g.waiting--
			then()
		})
	})
}

func now() store.Instant { return store.At(time.Now()) }

// after has the group do something later.
func (g *group) after(d time.Duration, do func()) {
	g.alarms = append(g.alarms, alarm{now().Add(d), do})
	g.wakeAt(now().Add(d))
}

// wakeAt has tick run no later than at a time, unless that is 0.
func (g *group) wakeAt(at store.Instant) {
	if at == 0 || g.due != 0 && g.due <= at {
		return
	}
	if g.due = at; g.timer != nil {
		g.timer.Stop()
	}
	t, id := g.term, g.id // The timer must not keep a group that has ended in memory.
	g.timer = time.AfterFunc(time.Until(at.Time()), func() { t.post(id, (*group).tick) })
}

func (g *group) tick() {
	g.due = 0
	moment := now()
	for k, s := range g.slots {
		if l := g.legIf(s.due != 0 && s.due <= moment, k); l != nil {
			g.tickLeg(l)
		} else {
			g.wakeAt(s.due)
		}
	}
	var due []alarm
	g.alarms = slices.DeleteFunc(g.alarms, func(a alarm) bool {
		if a.at <= moment {
			due = append(due, a)
		} else {
			g.wakeAt(a.at)
		}
		return a.at <= moment
	})
	for _, a := range due {
		a.do()
	}
}
