package sip

import (
	"maps"
	"slices"
	"sync"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// The server's users subscribe to the conference event to see who is in a call of
// which we play the controlling function (TS 24.379 10.1.3).

// maxSubscriptions is how many one user may have in a call, one for each device.
const maxSubscriptions = 4

type conference struct {
	watchers map[key]*watcher
	// roster is who is in, and viewers who of ours may see that, as the gateway has last said.
	roster, viewers map[string]bool
}

// watcher is one user's subscription.
type watcher struct {
	Subscription *dialog.Subscription `cbor:"1,keyasint"`
	Group        mcid.ID              `cbor:"2,keyasint"`
	User         mcid.ID              `cbor:"3,keyasint"`
	Session      string               `cbor:"4,keyasint"`
	Service      mc.Service           `cbor:"5,keyasint"`

	changed bool
}

func (t *term) subscribe(m *message.Message, body *mc.Body) error {
	if !m.Headers.Has("Event", "conference") {
		return message.Refuse(message.BadEvent, "the gateway has only the conference event").With(message.Header{Name: "Allow-Events", Value: "conference"})
	}
	if m.Headers.Get("Accept") != "" && !slices.ContainsFunc([]string{mc.ConferenceType, "application/*", "*/*"}, func(kind string) bool {
		return m.Headers.Has("Accept", kind)
	}) {
		return message.Refuse(message.NotAcceptable, "the roster is %s", mc.ConferenceType)
	}
	user, err := idIn(body, mc.CallingUser, "subscribing user")
	if err != nil {
		return err
	}
	switch d := t.sessionAt(m, body); {
	case d == nil:
		return &message.Verdict{Status: message.NotFound, Warning: mc.WarnNoSuchCall, Cause: "the Request-URI is not the identity of a live session"}
	case d.GetCallType() == adhocv1.CallType_CALL_TYPE_BROADCAST:
		return &message.Verdict{Status: message.TemporarilyUnavailable, Warning: mc.WarnBroadcast, Cause: "a broadcast has no roster to show"}
	default:
		t.post(mcid.ID(d.GetGroupId()), func(g *group) { g.watch(m, user, d.GetSessionId(), body.Info.Service) })
		return nil
	}
}

func (g *group) watch(m *message.Message, user mcid.ID, session string, service mc.Service) {
	k, others := keyOf(m.Method, m.CallID, m.From.Tag), 0
	for _, w := range g.watchers {
		if w.User == user {
			others++
		}
	}
	switch l := g.leg(g.users[user]); {
	case g.watchers[k] != nil:
		g.watcherReceives(g.watchers[k], m)
	case l == nil || !l.Controlling || !l.Viewer && !g.viewers[string(user)]:
		g.reply(session, m, "", service.Forbid(mc.WarnMayNotSubscribe, "%s is not in the call, or lacks the right view_participants", user), user)
	case others >= maxSubscriptions:
		g.reply(session, m, "", service.Forbid(mc.WarnMayNotSubscribe, "%s has %d subscriptions already", user, others), user)
	default:
		w := &watcher{Group: g.id, User: user, Session: session, Service: l.Service}
		g.noteMessage(session, user, m, true, "")
		g.addWatcher(k, w, func(e *dialog.Env) { w.Subscription = dialog.Subscribe(e, m) })
	}
}

func (g *group) resumeWatcher(k key, w *watcher) { g.addWatcher(k, w, w.Subscription.Resume) }

func (g *group) addWatcher(k key, w *watcher, start func(*dialog.Env)) {
	if g.watchers == nil {
		g.watchers = map[key]*watcher{}
	}
	g.watchers[k] = w
	g.setRoute(k, g)
	g.subscriptions.Add(1)
	g.stepWatcher(w, start)
}

func (g *group) watcherReceives(w *watcher, m *message.Message) {
	g.noteMessage(w.Session, w.User, m, true, "")
	g.stepWatcher(w, func(e *dialog.Env) { w.Subscription.Receive(e, m) })
}

func (g *group) stepWatcher(w *watcher, do func(*dialog.Env)) {
	e := g.env(w.Service, w.Session, true)
	do(e)
	g.emit(e, w.Session, w.User)
	w.changed = true
}

func (g *group) takeNotifications(notifications []*localv1.ParticipantNotification) {
	before := g.viewers
	for _, n := range notifications {
		changes := n.GetChanges()
		if len(n.GetRecipients()) == 0 && len(g.viewers) == 0 {
			continue // Whoever comes to view the roster gets all of it.
		}
		// The whole list goes to newcomers, and changes go to all who view it.
		if g.viewers = maps.Clone(g.viewers); !changes.GetReplace() || g.viewers == nil {
			g.viewers = map[string]bool{}
		}
		if changes.GetReplace() || g.roster == nil {
			g.roster = map[string]bool{}
		}
		for _, user := range n.GetRecipients() {
			g.viewers[user] = true
		}
		for _, user := range changes.GetLeft() {
			delete(g.roster, user)
		}
		for _, member := range changes.GetJoined() {
			g.roster[member.GetUser()] = true
		}
	}
	for _, w := range g.watchers {
		if user := string(w.User); len(notifications) > 0 && g.viewers[user] {
			w.Subscription.Owed = true
		} else if l := g.legIf(before[user] && !g.viewers[user], g.users[w.User]); l != nil {
			l.Viewer = false
			w.Subscription.End("rejected")
		}
	}
}

// notify sends the roster to those to whom it is owed, and ends the subscriptions of users who are out.
func (g *group) notify() {
	roster := sync.OnceValue(func() []string { return slices.Sorted(maps.Keys(g.roster)) })
	for k, w := range g.watchers {
		s := w.Subscription
		if g.users[w.User] == "" {
			s.End("noresource")
		}
		if s.Owed && s.Sent == 0 || s.Due() <= now() {
			g.stepWatcher(w, func(e *dialog.Env) {
				s.Notify(e, func(version uint32) message.Content { return g.rosterFor(w, version, roster()) })
			})
		}
		if g.wakeAt(s.Due()); s.Ended {
			delete(g.watchers, k)
			g.setRoute(k, nil)
			g.subscriptions.Add(-1)
			g.forgotten = append(g.forgotten, k)
		}
	}
}

func (g *group) rosterFor(w *watcher, version uint32, roster []string) message.Content {
	switch {
	case w.Subscription.Reason != "" && w.Subscription.Reason != "timeout":
		return message.Content{}
	case len(roster) == 0: // The primary has yet to send it.
		roster = []string{string(w.User)}
	}
	info := mc.NewInfo(w.Service).Set(mc.RequestURI, string(w.User)).Set(mc.CallingGroup, string(g.id))
	return mc.Write(info.Part(), mc.Conference(string(g.id), version, roster)).With(message.Header{Name: "P-Preferred-Service", Value: w.Service.ICSI()})
}
