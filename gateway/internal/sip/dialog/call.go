package dialog

import (
	"strconv"
	"time"

	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// State is where a call stands.
type State uint8

// The states.
//
//	state        the call                            leaves it by
//	Ringing      has their INVITE, unanswered        Accept, Refuse, End, their CANCEL
//	Calling      has our INVITE, unanswered          its final response, End, a timeout
//	Cancelling   has our INVITE, no longer wanted    its final response, a timeout
//	Established  is up                               End, their BYE, the session timer
//	Ending       owes a BYE, or awaits its response  that response, a timeout
//	Ended        can be forgotten
const (
	Ended State = iota
	Ringing
	Calling
	Cancelling
	Established
	Ending
)

// Call is the dialog of one leg.
type Call struct {
	Path
	State State `cbor:"10,keyasint"`
	// Caller says that we sent the INVITE, and Home is the address that the other end has for us.
	Caller bool   `cbor:"11,keyasint,omitempty"`
	Home   string `cbor:"12,keyasint,omitempty"`
	// SDP is our side of the session, which a refresh repeats.
	SDP string `cbor:"13,keyasint,omitempty"`

	// In is their request that awaits our answer, and Unacked our 2xx that awaits their ACK.
	In      *message.Message `cbor:"14,keyasint,omitempty"`
	Unacked *Sent            `cbor:"15,keyasint,omitempty"`
	// Out is our request under way, and Next one that waits for its turn.
	Out  *Sent `cbor:"16,keyasint,omitempty"`
	Next *Wish `cbor:"17,keyasint,omitempty"`

	Timer Timer `cbor:"18,keyasint,omitzero"`
	// Quit is when the call was to end.
	Quit store.Instant `cbor:"19,keyasint,omitempty"`
}

// Sent is a message that awaits something.
type Sent struct {
	Message *message.Message `cbor:"1,keyasint"`
	At      store.Instant    `cbor:"2,keyasint"`
	// Again is when a 2xx is repeated, or a CANCEL goes without a provisional response.
	Again store.Instant `cbor:"3,keyasint,omitempty"`
	// Heard says that a provisional response has come, and Cancelled that a CANCEL has gone.
	Heard     bool `cbor:"4,keyasint,omitempty"`
	Cancelled bool `cbor:"5,keyasint,omitempty"`
	// Wish is what the request carries out. A refresh has none.
	Wish *Wish `cbor:"6,keyasint,omitempty"`
}

// Wish is an INVITE or a BYE that the call's owner wants sent.
type Wish struct {
	message.Content
	// SDP is the offer within the content.
	SDP       string        `cbor:"1,keyasint,omitempty"`
	NotBefore store.Instant `cbor:"2,keyasint,omitempty"`
	Tries     int           `cbor:"3,keyasint,omitempty"`
}

// Event is what a step means to the call's owner.
type Event uint8

// The events.
const (
	Nothing Event = iota
	// Answered and Failed say how the owner's INVITE or re-INVITE has fared.
	Answered
	Failed
	// Asked says that a re-INVITE or an UPDATE awaits Accept or Refuse.
	Asked
	// HungUp says that the other end has ended the call, and Lost that a fault has.
	HungUp
	Lost
)

// Outcome is an event, with the message or the fault behind it.
type Outcome struct {
	Event   Event
	Message *message.Message
	Fault   string
}

// Dial starts a call. Its ID is also its Call-ID and our tag.
func Dial(e *Env, id, from, to string, invite Wish) *Call {
	c := &Call{
		CallID: id, Local: message.Party{URI: from, Tag: id}, Remote: message.Party{URI: to}, Target: to,
		State: Calling, Caller: true, Next: &invite,
	}
	c.advance(e)
	return c
}

// Ring returns the call that an INVITE starts. Unless that says who refreshes the
// session, theyRefresh does.
func Ring(e *Env, invite *message.Message, theyRefresh bool) *Call {
	return &Call{
		Path: pathOf(e, invite), State: Ringing, In: head(invite),
		Timer: Timer{Theirs: theyRefresh, Updates: invite.Headers.Has("Allow", string(message.Update))},
	}
}

// Accept answers the request that awaits it with 200. An answer to an offer has our SDP.
func (c *Call) Accept(e *Env, sdp string, headers ...message.Header) {
	request := c.In
	if request == nil {
		return
	}
	content := message.Content{Headers: c.Timer.grant(e, request)}.With(headers...).With(e.Self...).With(e.contact(), message.Allow)
	if c.State == Ringing {
		c.State, content = Established, content.With(fields("Record-Route", c.Routes)...)
	}
	if sdp != "" {
		c.SDP, content = sdp, content.With(sdpType)
		content.Body = []byte(sdp)
	}
	response := e.send(request.Reply(message.OK, c.Local.Tag, content))
	if c.In, c.Home = nil, e.Home; request.Method == message.Invite {
		c.Unacked = &Sent{Message: response, At: e.Now, Again: e.Now.Add(t1)}
	}
	c.advance(e)
}

var sdpType = message.Header{Name: "Content-Type", Value: "application/sdp"}

// Refuse answers it with a verdict. An established call stays as it is.
func (c *Call) Refuse(e *Env, v *message.Verdict) {
	if c.In == nil {
		return
	}
	e.Refuse(c.In, c.Local.Tag, v)
	if c.In = nil; c.State == Ringing {
		c.State = Ended
	}
	c.advance(e)
}

// Inviting reports whether the call has yet to be set up, or its owner's last re-INVITE to be answered. A refresh does not count.
func (c *Call) Inviting() bool {
	return c.State != Established || c.Next != nil || c.Out != nil && c.Out.Wish != nil
}

// Reinvite sends a re-INVITE as soon as the dialog is free. It reports false if
// either end's last one has not been answered yet.
func (c *Call) Reinvite(e *Env, invite Wish) bool {
	if c.Inviting() || c.In != nil {
		return false
	}
	c.Next = &invite
	c.advance(e)
	return true
}

// End ends the call in the way that its state calls for. The headers go with a BYE.
func (c *Call) End(e *Env, why *message.Verdict, headers ...message.Header) {
	switch bye := (&Wish{Headers: headers}); c.State {
	case Ringing:
		c.Refuse(e, why)
	case Calling:
		if c.State, c.Next, c.Quit = Cancelling, bye, e.Now; c.Out == nil {
			c.State = Ended // It was between two attempts.
		} else if c.Out.Again = e.Now.Add(2 * t1); c.Out.Heard {
			c.cancel(e)
		}
	case Established:
		c.State, c.Next, c.Out, c.Quit = Ending, bye, nil, e.Now
		c.Refuse(e, message.Refuse(message.RequestTerminated, "the leg is ending"))
		c.advance(e)
	}
}

// cancel waits for a provisional response (RFC 3261 9.1), but not for long: a restart may have lost it.
func (c *Call) cancel(e *Env) {
	cancel := *c.Out.Message
	cancel.Method, cancel.Flow, cancel.Content = message.Cancel, e.Flow, message.Content{}
	e.send(&cancel)
	c.Out.Cancelled, c.Out.Again = true, 0
}

// free reports whether a request of ours can go.
func (c *Call) free() bool { return c.Out == nil && c.In == nil && c.Unacked == nil }

// advance sends whatever is due and no longer has to wait.
func (c *Call) advance(e *Env) {
	switch wish := c.Next; {
	case !c.free() || c.State == Ended || wish != nil && e.Now < wish.NotBefore:
	case c.State == Ending:
		c.Out, c.Next = &Sent{Message: e.send(c.next(e, message.Bye, wish.Content)), At: e.Now}, nil
	case wish != nil:
		c.Next = nil
		c.offer(e, message.Invite, wish.Content, wish)
	case c.State == Established && c.Timer.Refresh != 0 && e.Now >= c.Timer.Refresh:
		if c.Timer.Refresh = 0; c.Timer.Updates {
			c.offer(e, message.Update, message.Content{}, nil)
		} else {
			c.offer(e, message.Invite, message.Content{Headers: message.Headers{sdpType}, Body: []byte(c.SDP)}, nil)
		}
	}
}

// offer sends a request that starts or refreshes the session.
func (c *Call) offer(e *Env, method message.Method, content message.Content, wish *Wish) {
	request := e.send(c.next(e, method, content.With(c.Timer.ask(e)...).With(e.contact(), message.Allow)))
	kept := *request
	if wish != nil {
		kept.Body = nil // The wish has it.
	}
	c.Out = &Sent{Message: &kept, At: e.Now, Wish: wish}
}

// Reconnected sends again what may have been lost with an earlier connection. It is the
// same transaction, so the other end rings nobody twice.
func (c *Call) Reconnected(e *Env) {
	out := c.Out
	if out == nil || out.Message.Flow == e.Flow {
		return
	}
	again := *out.Message
	if again.Flow = e.Flow; out.Wish != nil {
		again.Body = out.Wish.Body
	}
	if out.Message.Flow, out.At = e.Flow, e.Now; out.Cancelled {
		c.cancel(e)
	} else if !out.Heard || c.State != Calling {
		e.send(&again)
	}
}

// Resume takes over a call from the journal. Our own absence counts against nobody,
// and the other end is told if we are now somewhere else.
func (c *Call) Resume(e *Env) {
	c.skipAhead(e.Now)
	if c.Out != nil {
		c.Out.At = e.Now
	}
	if c.Unacked != nil {
		c.Unacked.At = e.Now
	}
	if c.Timer.postpone(e.Now); c.State == Established && c.Home != e.Home {
		c.Check(e)
	}
}

// Check refreshes the session now, which shows whether the other end still has it.
func (c *Call) Check(e *Env) {
	if c.State == Established {
		c.Timer.Refresh = e.Now
	}
}

// abandonAfter is how long a call that is to end waits for a server that does not answer at all.
const abandonAfter = time.Hour

// Due returns when Tick has something to do, or 0.
func (c *Call) Due() (due store.Instant) {
	if c.Unacked != nil {
		due = c.Unacked.Again
	}
	if out := c.Out; out != nil && (c.State != Calling || !out.Heard) {
		due = earliest(due, out.Again, out.At.Add(Timeout))
	}
	switch {
	case !c.free():
	case c.Next != nil:
		due = earliest(due, c.Next.NotBefore)
	case c.State == Established:
		due = earliest(due, c.Timer.Refresh)
	}
	if c.State == Established {
		due = earliest(due, c.Timer.Expires)
	}
	return due
}

// Tick acts on the timers that have run out. While the server answers nothing at all, its
// silence says nothing about this call, whose media may well be flowing.
func (c *Call) Tick(e *Env) Outcome {
	defer c.advance(e)
	if u := c.Unacked; u != nil && e.Now >= u.Again {
		if e.Down {
			u.At = e.Now.Add(-t2)
		}
		if e.Now >= u.At.Add(Timeout) {
			c.Unacked = nil
			return c.lose(e, "no ACK came")
		}
		e.send(u.Message)
		u.Again = e.Now.Add(min(time.Duration(e.Now-u.At)+t1, t2))
	}
	if out := c.Out; out != nil && out.Again != 0 && e.Now >= out.Again {
		c.cancel(e)
	}
	if out := c.Out; out != nil && (c.State != Calling || !out.Heard) && e.Now >= out.At.Add(Timeout) {
		if !e.Down || c.Quit != 0 && e.Now >= c.Quit.Add(abandonAfter) {
			return c.conclude(e, out.Message.Reply(message.RequestTimeout, "", message.Content{}))
		}
		out.At = e.Now
	}
	if c.State == Established && c.Timer.Expires != 0 && e.Now >= c.Timer.Expires {
		if !e.Down {
			return c.lose(e, "the session was not refreshed in time")
		}
		c.Timer.postpone(e.Now)
	}
	return Outcome{}
}

// lose ends an established call because of a fault.
func (c *Call) lose(e *Env, fault string) Outcome {
	if c.State != Established {
		return Outcome{}
	}
	c.End(e, nil, Reason(message.RequestTimeout, fault))
	return Outcome{Event: Lost, Fault: fault}
}

// Reason returns the header that says why a BYE is sent (RFC 3326).
func Reason(cause message.Status, text string) message.Header {
	return message.Header{Name: "Reason", Value: "SIP;cause=" + strconv.Itoa(int(cause)) + ";text=" + message.Quote(text)}
}
