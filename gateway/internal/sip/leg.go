package sip

import (
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// maxRinging is how long a leg may ring, whatever the gateway or the server fail to say (Timer C of RFC 3261).
const maxRinging = 3 * time.Minute

// leg is one user's dialog with the server, and what ties it to a session.
type leg struct {
	Call    *dialog.Call `cbor:"1,keyasint"`
	Group   mcid.ID      `cbor:"2,keyasint"`
	User    mcid.ID      `cbor:"3,keyasint"`
	Session string       `cbor:"4,keyasint,omitempty"`
	Service mc.Service   `cbor:"5,keyasint"`
	// Theirs is the digest of the server's SDP.
	Theirs uint64 `cbor:"6,keyasint,omitempty"`
	// Offer is the server's, until it has been answered at both ends.
	Offer string `cbor:"7,keyasint,omitempty"`
	// GiveUp is when a leg that is still not set up is ended.
	GiveUp store.Instant `cbor:"8,keyasint,omitempty"`
	// Question is the gateway's that our INVITE is to answer.
	Question string `cbor:"9,keyasint,omitempty"`

	// ID is the gateway's for a leg of the server's controlling function.
	ID string `cbor:"10,keyasint,omitempty"`
	// Invite is what its INVITE says, until the gateway is known to have the leg.
	Invite *message.Content `cbor:"18,keyasint,omitempty"`
	// Rejoining says that our INVITE is a rejoin, and Before is the leg that the user has until that succeeds.
	Rejoining bool `cbor:"16,keyasint,omitempty"`
	Before    key  `cbor:"17,keyasint,omitempty"`

	// Controlling says that we are the controlling function. The rest is then from the
	// gateway's request under which the user is in or rung.
	Controlling bool   `cbor:"11,keyasint,omitempty"`
	Request     string `cbor:"12,keyasint,omitempty"`
	Generation  uint64 `cbor:"13,keyasint,omitempty"`
	Viewer      bool   `cbor:"14,keyasint,omitempty"`
	// Displaced is the request of the leg that the user has given up by rejoining.
	Displaced string `cbor:"15,keyasint,omitempty"`

	key key
}

// slot is as much of a leg as is always at hand.
type slot struct {
	due   store.Instant
	state dialog.State
	// awaits says that a request of ours is under way.
	awaits bool
}

func (l *leg) live() bool {
	state := l.Call.State
	return state == dialog.Ringing || state == dialog.Calling || state == dialog.Established
}

// leg returns the leg with a key, or nil. Its changes are saved with the batch.
func (g *group) leg(k key) *leg {
	if _, exists := g.slots[k]; !exists {
		return nil
	}
	if g.open[k] == nil {
		g.hold(k, g.decode[leg](k))
	}
	return g.open[k]
}

func (g *group) legIf(wanted bool, k key) *leg {
	if !wanted {
		return nil
	}
	return g.leg(k)
}

func (g *group) hold(k key, l *leg) {
	if g.open == nil {
		g.open = map[key]*leg{}
	}
	if l != nil {
		l.key, g.open[k] = k, l
	}
}

// add makes a leg the user's. Its dialog is started by start.
func (g *group) add(k key, l *leg, start func(*dialog.Env) *dialog.Call) {
	l.Group, l.GiveUp = g.id, now().Add(maxRinging)
	g.hold(k, l)
	g.users[l.User] = k
	g.setRoute(k, g)
	g.act(l, func(e *dialog.Env) { l.Call = start(e) })
}

// dial starts a leg with an INVITE of ours.
func (g *group) dial(l *leg, to string, content message.Content, offer string) {
	id := newID()
	ours, _ := g.identities(l.Service)
	k := keyOf(message.Invite, id, id)
	if !l.Controlling {
		l.ID = string(k)
	}
	g.add(k, l, func(e *dialog.Env) *dialog.Call {
		return dialog.Dial(e, id, ours, to, dialog.Wish{Content: content, SDP: offer})
	})
}

// ring starts a leg with an INVITE of the server's. It reports false if that has come before.
func (g *group) ring(k key, l *leg, m *message.Message, body *mc.Body) bool {
	if g.leg(k) != nil {
		g.receive(k, m)
		return false
	}
	l.Service, l.Offer, l.Theirs = body.Info.Service, body.SDP, mc.Digest(body.SDP)
	g.noteMessage(l.Session, l.User, m, true, "")
	// The participating function refreshes (TS 24.379 6.3.2.2.5.2, 6.3.3.2.3.2).
	g.add(k, l, func(e *dialog.Env) *dialog.Call { return dialog.Ring(e, m, l.Controlling) })
	return true
}

// resumeLeg takes up a leg from the journal. Whoever was working on a request of the
// server's is gone, unless it is an invitation, whose outcome the gateway gives again.
func (g *group) resumeLeg(k key) {
	g.slots[k] = slot{}
	l := g.leg(k)
	if l.live() {
		g.users[l.User] = k
	}
	g.act(l, func(e *dialog.Env) {
		if l.Call.Resume(e); l.Controlling || l.Call.State != dialog.Ringing {
			l.Call.Refuse(e, message.Refuse(message.ServerError, "the gateway was restarted").With(retrySoon))
		}
	})
}

// act is step for what has no outcome.
func (g *group) act(l *leg, do func(*dialog.Env)) {
	g.step(l, func(e *dialog.Env) dialog.Outcome {
		do(e)
		return dialog.Outcome{}
	})
}

// step runs one step of a leg's dialog, and draws the consequences.
func (g *group) step(l *leg, do func(*dialog.Env) dialog.Outcome) {
	e := g.env(l.Service, l.Session, l.Controlling)
	o := do(e)
	g.emit(e, l.Session, l.User)
	g.index(l)
	if l.Question != "" && o.Event != dialog.Nothing && o.Event != dialog.Asked && g.concludeQuestion(l, o) {
		return
	}
	switch {
	case o.Event == dialog.Nothing:
	case o.Event == dialog.Asked:
		g.reinvited(l, o.Message)
	case l.Controlling:
		g.reportLeg(l, o)
	case o.Event == dialog.HungUp, o.Event == dialog.Lost:
		g.endLeg(l.ID, l.User, false)
	}
}

// index brings what is at hand of a leg up to date.
func (g *group) index(l *leg) {
	if !l.live() {
		if l.GiveUp, l.Offer = 0, ""; g.users[l.User] == l.key {
			delete(g.users, l.User)
		}
	}
	s := slot{due: l.Call.Due(), state: l.Call.State, awaits: l.Call.Out != nil}
	if l.GiveUp != 0 && (s.due == 0 || l.GiveUp < s.due) {
		s.due = l.GiveUp
	}
	g.calls[g.slots[l.key].state].Add(-1)
	g.calls[s.state].Add(1)
	if g.slots[l.key] = s; s.state == dialog.Ended {
		delete(g.slots, l.key)
		g.setRoute(l.key, nil)
	}
	g.wakeAt(s.due)
}

func (g *group) tickLeg(l *leg) {
	g.step(l, func(e *dialog.Env) dialog.Outcome {
		if l.GiveUp == 0 || e.Now < l.GiveUp {
			return l.Call.Tick(e)
		}
		const fault = "the leg was not set up in time"
		l.Call.End(e, message.Refuse(message.TemporarilyUnavailable, fault), dialog.Reason(message.RequestTimeout, fault))
		return dialog.Outcome{Event: dialog.Lost, Fault: fault}
	})
}

// end ends a leg of which the gateway knows that it is over.
func (g *group) end(l *leg, why *message.Verdict) {
	g.act(l, func(e *dialog.Env) {
		var headers message.Headers
		if why.Cause != "" {
			headers = append(headers, dialog.Reason(message.OK, why.Cause))
		}
		l.Call.End(e, why, headers...)
	})
	if l.Question != "" {
		g.concludeQuestion(l, dialog.Outcome{Event: dialog.Lost, Fault: "the leg has ended"})
	}
}

// replace ends the leg that a user has, if any, to make way for another.
func (g *group) replace(user mcid.ID, by key) {
	if l := g.legIf(g.users[user] != by, g.users[user]); l != nil {
		g.end(l, message.Refuse(message.RequestTerminated, "the user has another leg now"))
	}
}
