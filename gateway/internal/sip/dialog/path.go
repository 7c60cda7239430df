// Package dialog holds the state machines of SIP dialogs: calls (RFC 3261) with their
// session timers (RFC 4028), and subscriptions (RFC 6665). They do no I/O. Each step
// is a function of a dialog, an input and an [Env], which gathers what is to be sent.
// A dialog is plain data, so that the journal can hold it and another process go on
// with it. The numbers in its tags are a stored format.
package dialog

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// The timers of RFC 3261 17.
const (
	t1 = 500 * time.Millisecond
	t2 = 4 * time.Second
	// Timeout is how long a request may go without any response.
	Timeout = 64 * t1
)

// Env is the world as one step sees it.
type Env struct {
	Now store.Instant
	// Home is the host and port of this process, and TLS says how it is reached.
	Home string
	TLS  bool
	// Flow is the connection on which requests go. Down says that the server does not answer at all.
	Flow message.Flow
	Down bool
	// Self are the headers that say who we are. Contact is given apart, as only some messages have it.
	Self    message.Headers
	Contact string
	// Interval is the session interval to ask for.
	Interval time.Duration
	// NewID returns a token that nothing else has, and Jitter a time up to the one given.
	NewID  func() string
	Jitter func(time.Duration) time.Duration

	Sent []*message.Message
}

func (e *Env) send(m *message.Message) *message.Message {
	e.Sent = append(e.Sent, m)
	return m
}

func (e *Env) via(id string) []string {
	protocol := "SIP/2.0/TCP "
	if e.TLS {
		protocol = "SIP/2.0/TLS "
	}
	return []string{protocol + e.Home + ";branch=z9hG4bK" + id}
}

func (e *Env) contact() message.Header { return message.Header{Name: "Contact", Value: e.Contact} }

// Refuse answers a request with a verdict.
func (e *Env) Refuse(request *message.Message, tag string, v *message.Verdict) {
	e.send(request.Reply(v.Status, tag, v.Content(e.Home)))
}

// Request returns a request outside any dialog. The same ID gives the same transaction.
func (e *Env) Request(method message.Method, from, to, id string, content message.Content) *message.Message {
	return &message.Message{
		Method: method, URI: to, Via: e.via(id), From: message.Party{URI: from, Tag: id}, To: message.Party{URI: to},
		CallID: id, CSeq: 1, Flow: e.Flow, Content: content.With(e.Self...),
	}
}

// Path is what every dialog has: who is at its ends, and the way between them.
type Path struct {
	CallID string        `cbor:"1,keyasint"`
	Local  message.Party `cbor:"2,keyasint"`
	Remote message.Party `cbor:"3,keyasint"`
	Target string        `cbor:"4,keyasint"`
	Routes []string      `cbor:"5,keyasint,omitempty"`

	LocalSeq  uint32 `cbor:"6,keyasint,omitempty"`
	RemoteSeq uint32 `cbor:"7,keyasint,omitempty"`
	// Numbered is when LocalSeq was last raised.
	Numbered store.Instant `cbor:"8,keyasint"`
}

// pathOf returns the path that a request from the other end opens.
func pathOf(e *Env, m *message.Message) Path {
	p := Path{
		CallID: m.CallID, Local: message.Party{URI: m.To.URI, Tag: e.NewID()}, Remote: m.From, Target: m.From.URI,
		Routes: m.Headers.List("Record-Route"), RemoteSeq: m.CSeq, Numbered: e.Now,
	}
	p.retarget(m)
	return p
}

// confirm completes a path from the response that establishes it.
func (p *Path) confirm(response *message.Message) {
	p.Remote.Tag, p.Routes = response.To.Tag, response.Headers.List("Record-Route")
	slices.Reverse(p.Routes)
	p.retarget(response)
}

func (p *Path) retarget(m *message.Message) {
	for _, contact := range m.Headers.List("Contact") {
		p.Target = cmp.Or(message.URIOf(contact), p.Target)
		break
	}
}

// next returns the path's next request.
func (p *Path) next(e *Env, method message.Method, content message.Content) *message.Message {
	p.LocalSeq, p.Numbered = p.LocalSeq+1, e.Now
	return p.request(e, method, p.LocalSeq, content.With(e.Self...))
}

func (p *Path) request(e *Env, method message.Method, number uint32, content message.Content) *message.Message {
	m := &message.Message{
		Method: method, URI: p.Target, Via: e.via(e.NewID()), From: p.Local, To: p.Remote, CallID: p.CallID, CSeq: number, Flow: e.Flow,
	}
	routes := p.Routes
	if len(routes) > 0 && !loose(routes[0]) { // RFC 3261 12.2.1.1
		m.URI, routes = cmp.Or(message.URIOf(routes[0]), m.URI), append(slices.Clone(routes[1:]), "<"+p.Target+">")
	}
	m.Content = message.Content{Headers: append(fields("Route", routes), content.Headers...), Body: content.Body}
	return m
}

func loose(route string) bool {
	_, is := message.Param(message.URIOf(route), "lr")
	return is
}

func fields(name string, values []string) (headers message.Headers) {
	for _, value := range values {
		headers = append(headers, message.Header{Name: name, Value: value})
	}
	return headers
}

// owns reports whether a request from the other end is within the dialog.
func (p *Path) owns(m *message.Message) bool {
	return m.To.Tag == p.Local.Tag && m.From.Tag == p.Remote.Tag
}

// skipAhead raises the sequence past any that a journal which was restored may have
// forgotten. A dialog sends far less than a request a second, and gaps are allowed.
func (p *Path) skipAhead(now store.Instant) {
	if elapsed := time.Duration(now - p.Numbered); elapsed > 0 {
		p.LocalSeq, p.Numbered = p.LocalSeq+uint32(elapsed/time.Second), now
	}
}

// head returns as much of a request as its response needs.
func head(m *message.Message) *message.Message {
	h := *m
	h.Content = message.Content{Headers: slices.DeleteFunc(slices.Clone(m.Headers), func(h message.Header) bool {
		return !slices.Contains([]string{"record-route", "supported", "require", "session-expires", "min-se"}, strings.ToLower(h.Name))
	})}
	return &h
}

// earliest returns the first of some instants, of which 0 means never.
func earliest(instants ...store.Instant) (first store.Instant) {
	for _, i := range instants {
		if first == 0 || i != 0 && i < first {
			first = i
		}
	}
	return first
}

// Disown ends a dialog that a 2xx has opened, and that nobody here has or wants.
func Disown(e *Env, response *message.Message) {
	p := Path{CallID: response.CallID, Local: response.From, Remote: response.To, Target: response.To.URI, LocalSeq: response.CSeq}
	p.confirm(response)
	e.send(p.request(e, message.Ack, response.CSeq, message.Content{}))
	e.send(p.next(e, message.Bye, message.Content{}))
}
