package dialog

import (
	"time"

	"mcgw.example/mcgw/gateway/internal/sip/message"
)

const (
	// maxTries is how often an INVITE is sent in all, if its response asks for another.
	maxTries = 4
	// maxRetryAfter is the longest that one waits for an overloaded server.
	maxRetryAfter = 10 * time.Second
)

// Receive takes a message that has the call's Call-ID and its caller's tag.
func (c *Call) Receive(e *Env, m *message.Message) Outcome {
	defer c.advance(e)
	if m.Status != 0 {
		return c.response(e, m)
	}
	refuse := func(v *message.Verdict) Outcome {
		e.Refuse(m, c.Local.Tag, v)
		return Outcome{}
	}
	switch {
	case m.Method == message.Ack:
		if c.Unacked != nil && c.Unacked.Message.CSeq == m.CSeq {
			c.Unacked = nil
		}
		return Outcome{}
	case m.Method == message.Cancel:
		return c.cancelled(e, m)
	case c.repeats(e, m):
		return Outcome{}
	case m.To.Tag == "":
		return refuse(message.Refuse(message.LoopDetected, "a call with this Call-ID and tag exists"))
	case !c.owns(m) && (c.State != Calling && c.State != Cancelling || m.To.Tag != c.Local.Tag):
		return refuse(message.Refuse(message.NoSuchDialog, "the tags are not those of this call"))
	case m.CSeq < c.RemoteSeq:
		return refuse(message.Refuse(message.ServerError, "CSeq %d comes after %d", m.CSeq, c.RemoteSeq))
	}
	switch c.RemoteSeq = m.CSeq; {
	case m.Method == message.Bye:
		return c.bye(e, m)
	case m.Method == message.Options:
		return refuse(&message.Verdict{Status: message.OK, Headers: message.Headers{message.Allow}})
	case m.Method != message.Invite && m.Method != message.Update:
		return refuse(message.Refuse(message.MethodNotAllowed, "the gateway takes no %s within a call", m.Method).With(message.Allow))
	case c.State == Ending || c.State == Cancelling:
		return refuse(message.Refuse(message.NoSuchDialog, "the leg is ending"))
	case c.In != nil:
		return refuse(message.Refuse(message.ServerError, "an earlier request has not been answered yet").
			With(message.Seconds("Retry-After", time.Second+e.Jitter(2*time.Second))))
	case c.State == Calling, c.Out != nil && c.Out.Message.Method == message.Invite && (m.Method == message.Invite || len(m.Body) > 0):
		return refuse(message.Refuse(message.RequestPending, "an INVITE of the gateway's is under way"))
	}
	c.In, c.Unacked = head(m), nil // A later request shows that the 2xx has arrived.
	c.retarget(m)
	return Outcome{Event: Asked, Message: m}
}

// repeats takes a request that has come before, perhaps on another connection.
func (c *Call) repeats(e *Env, m *message.Message) bool {
	same := func(earlier *message.Message) bool { return earlier.CSeq == m.CSeq && earlier.Method == m.Method }
	switch {
	case c.In != nil && same(c.In):
		c.In.Flow = m.Flow
	case c.Unacked != nil && same(c.Unacked.Message):
		c.Unacked.Message.Flow = m.Flow
		e.send(c.Unacked.Message)
	default:
		return m.Method == message.Invite && m.To.Tag == "" && !c.Caller && m.CSeq <= c.RemoteSeq
	}
	return true
}

// cancelled takes a CANCEL. One that comes too late changes nothing, and a BYE will follow it.
func (c *Call) cancelled(e *Env, m *message.Message) Outcome {
	e.send(m.Reply(message.OK, c.Local.Tag, message.Content{}))
	if c.State != Ringing || c.In.CSeq != m.CSeq {
		return Outcome{}
	}
	c.Refuse(e, &message.Verdict{Status: message.RequestTerminated})
	return Outcome{Event: HungUp, Message: m}
}

func (c *Call) bye(e *Env, m *message.Message) Outcome {
	e.send(m.Reply(message.OK, "", message.Content{}))
	if c.In != nil {
		e.Refuse(c.In, c.Local.Tag, &message.Verdict{Status: message.RequestTerminated})
	}
	ending := c.State == Ending || c.State == Cancelling
	if c.State, c.In = Ended, nil; ending {
		return Outcome{}
	}
	return Outcome{Event: HungUp, Message: m}
}

func (c *Call) response(e *Env, m *message.Message) Outcome {
	out, opens := c.Out, m.Method == message.Invite && m.Status.Success()
	switch {
	case opens && c.Remote.Tag != "" && m.To.Tag != c.Remote.Tag:
		Disown(e, m) // A proxy has forked the INVITE, and another end was first.
	case out == nil || out.Message.CSeq != m.CSeq || out.Message.Method != m.Method:
		if opens && c.State != Calling {
			e.send(c.request(e, message.Ack, m.CSeq, message.Content{}))
		}
	case !m.Status.Final():
		if out.Heard = true; c.State == Cancelling && !out.Cancelled {
			c.cancel(e)
		}
	case m.Method == message.Invite && !opens:
		ack := *out.Message
		ack.Method, ack.To, ack.Flow = message.Ack, m.To, e.Flow
		ack.Content = message.Content{Headers: fields("Route", out.Message.Headers.List("Route"))}
		e.send(&ack)
		fallthrough
	default:
		return c.conclude(e, m)
	}
	return Outcome{}
}

// conclude takes the final response to our request, or the timeout that stands for one.
func (c *Call) conclude(e *Env, m *message.Message) Outcome {
	wish, initial := c.Out.Wish, c.State == Calling || c.State == Cancelling
	switch c.Out = nil; {
	case c.State == Ending, c.State == Cancelling && !m.Status.Success():
		c.State = Ended
		return Outcome{}
	case !m.Status.Success():
		return c.setback(e, m, wish)
	case initial:
		c.confirm(m)
	}
	if c.retarget(m); m.Method == message.Invite {
		e.send(c.request(e, message.Ack, m.CSeq, message.Content{}))
	}
	if c.State == Cancelling { // The 200 has crossed our CANCEL.
		c.State = Ending
		return Outcome{}
	}
	c.State, c.Home = Established, e.Home
	if c.Timer.granted(e, m); wish == nil {
		return Outcome{}
	}
	c.SDP = wish.SDP
	return Outcome{Event: Answered, Message: m}
}

// setback takes a refusal of an INVITE or a refresh.
func (c *Call) setback(e *Env, m *message.Message, wish *Wish) Outcome {
	wait, again := c.retryAfter(e, m)
	switch {
	case c.State == Established && (m.Status == message.NoSuchDialog || m.Status == message.RequestTimeout):
		return c.lose(e, "the server answered "+string(m.Method)+" with "+m.Status.String()+", or not at all")
	case wish == nil && again:
		c.Timer.Refresh = e.Now.Add(max(wait, t1))
		return Outcome{}
	case wish == nil:
		c.Timer.refused(e, m)
		return Outcome{}
	case again && wish.Tries+1 < maxTries:
		wish.NotBefore, wish.Tries, c.Next = e.Now.Add(wait), wish.Tries+1, wish
		return Outcome{}
	case c.State == Calling:
		c.State = Ended
	}
	return Outcome{Event: Failed, Message: m}
}

// retryAfter says whether a refusal asks for the same request again, and when.
func (c *Call) retryAfter(e *Env, m *message.Message) (wait time.Duration, again bool) {
	switch m.Status {
	case message.IntervalTooSmall:
		least, given := m.Headers.Seconds("Min-SE")
		again = given && least > c.Timer.Least
		c.Timer.Least = max(least, c.Timer.Least)
		return 0, again
	case message.RequestPending: // RFC 3261 14.1
		if c.Caller {
			return 2100*time.Millisecond + e.Jitter(1900*time.Millisecond), true
		}
		return e.Jitter(2 * time.Second), true
	case message.ServerError, message.ServiceUnavailable:
		wait, given := m.Headers.Seconds("Retry-After")
		if !given {
			return time.Second, c.State == Calling
		}
		return wait, wait <= maxRetryAfter
	}
	return 0, false
}
