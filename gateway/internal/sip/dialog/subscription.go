package dialog

import (
	"fmt"
	"time"

	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// maxSubscription is the longest that a subscription lasts without a refresh, and its default.
const maxSubscription = time.Hour

// Subscription is the notifier's end of a subscription. Each NOTIFY has the whole state,
// so one that is lost is made good by the next, and changes gather while one is under way.
type Subscription struct {
	Path
	// Event is the header that named the package.
	Event   string        `cbor:"10,keyasint"`
	Expires store.Instant `cbor:"11,keyasint"`
	// Owed says that the state has changed since the last NOTIFY, which Sent says is under way.
	Owed bool          `cbor:"12,keyasint,omitempty"`
	Sent store.Instant `cbor:"13,keyasint,omitempty"`
	// Version counts the NOTIFYs.
	Version uint32 `cbor:"14,keyasint,omitempty"`
	// Reason is set once the subscription is to end, and Ended once nothing more is sent.
	Reason string `cbor:"15,keyasint,omitempty"`
	Ended  bool   `cbor:"16,keyasint,omitempty"`
}

// Subscribe accepts a SUBSCRIBE.
func Subscribe(e *Env, m *message.Message) *Subscription {
	s := &Subscription{Path: pathOf(e, m), Event: m.Headers.Get("Event")}
	s.renew(e, m, fields("Record-Route", s.Routes))
	return s
}

func (s *Subscription) renew(e *Env, m *message.Message, headers message.Headers) {
	duration, given := m.Headers.Seconds("Expires")
	if !given || duration > maxSubscription {
		duration = maxSubscription
	}
	if s.Expires, s.Owed = e.Now.Add(duration), true; duration == 0 {
		s.End("timeout")
	}
	content := message.Content{Headers: headers}.With(e.Self...).With(e.contact(), message.Seconds("Expires", duration))
	e.send(m.Reply(message.OK, s.Local.Tag, content))
}

// Receive takes a message of the subscription's dialog.
func (s *Subscription) Receive(e *Env, m *message.Message) {
	switch {
	case m.Status != 0:
		if m.Status.Final() && m.CSeq == s.LocalSeq {
			s.Sent, s.Ended = 0, s.Ended || m.Status == message.NoSuchDialog
		}
	case m.Method == message.Ack:
	case m.Method != message.Subscribe || s.Reason != "" || m.To.Tag != "" && !s.owns(m):
		e.Refuse(m, s.Local.Tag, message.Refuse(message.NoSuchDialog, "there is no such subscription"))
	default:
		s.retarget(m)
		s.renew(e, m, nil)
	}
}

// End has the next NOTIFY be the last, with a reason of RFC 6665 4.1.3.
func (s *Subscription) End(reason string) {
	if s.Reason == "" {
		s.Reason, s.Owed = reason, true
	}
}

// Resume takes over a subscription from the journal.
func (s *Subscription) Resume(e *Env) {
	s.skipAhead(e.Now)
	s.Sent = 0
}

// Due returns when Notify next has something to do by itself.
func (s *Subscription) Due() store.Instant {
	if s.Sent != 0 {
		return s.Sent.Add(Timeout)
	}
	return s.Expires
}

// Notify sends the state if that is owed and none is under way, and acts on the timers.
func (s *Subscription) Notify(e *Env, state func(version uint32) message.Content) {
	if s.Sent != 0 && e.Now >= s.Sent.Add(Timeout) {
		s.Sent, s.Owed = 0, true
	}
	if e.Now >= s.Expires {
		s.End("timeout")
	}
	if !s.Owed || s.Sent != 0 || s.Ended {
		return
	}
	left := time.Duration(s.Expires - e.Now)
	standing := fmt.Sprint("active;expires=", int64(left/time.Second))
	if s.Ended = s.Reason != ""; s.Ended {
		standing, left = "terminated;reason="+s.Reason, 0
	}
	s.Owed, s.Sent, s.Version = false, e.Now, s.Version+1
	e.send(s.next(e, message.Notify, state(s.Version).With(e.contact(), message.Seconds("Expires", left),
		message.Header{Name: "Event", Value: s.Event}, message.Header{Name: "Subscription-State", Value: standing})))
}
