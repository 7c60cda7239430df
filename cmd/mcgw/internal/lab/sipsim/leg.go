package sipsim

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"
)

type legState uint8

const (
	ringing legState = iota
	established
	ended
)

// Leg is the server's end of one dialog. It stays known once it has ended.
type Leg struct {
	Group, User string

	server *Server
	// The rest is guarded by the server's mutex.
	state                                legState
	focus, calling, acknowledged, ending bool
	callID, local, remote, target        string
	routes                               []string
	number                               int
	// invite is the one that started it, and final the last response to that.
	invite, final *Message
	ours          Part
	theirs        string
}

// Leg returns a user's latest leg in a group, or nil.
func (s *Server) Leg(group, user string) *Leg {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest[[2]string{group, user}]
}

func (s *Server) legOf(m *Message) *Leg {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.legs[m.Header("Call-ID")]
}

// newLeg and newSDP are for a caller that holds the mutex.
func (s *Server) newLeg(group, user string, invite *Message) *Leg {
	l := &Leg{Group: group, User: user, server: s, callID: invite.Header("Call-ID"), invite: invite}
	s.legs[l.callID], s.latest[[2]string{group, user}] = l, l
	return l
}

func (s *Server) newSDP() Part {
	s.ports++
	return SDP(10_000 + 4*(s.ports%13_000))
}

// SDP returns the leg's last session descriptions: the server's, and that of the other end.
func (l *Leg) SDP() (ours, theirs string) {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	return l.ours.Content, l.theirs
}

// Invitation returns the INVITE that started the leg, and its final response if that has been given.
func (l *Leg) Invitation() (invite, final *Message) {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	return l.invite, l.final
}

// Identity returns the URI of the other end's Contact, which is the session identity.
func (l *Leg) Identity() string {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	return l.target
}

// Request returns the leg's next request.
func (l *Leg) Request(method string, parts ...Part) *Message {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	l.number++
	m := l.inDialog(method, l.number)
	if method != "BYE" {
		m = m.With(l.server.contact(l.focus), "Supported: timer")
	}
	if len(parts) > 0 {
		m = m.Carrying(parts...)
	}
	return m
}

func (l *Leg) inDialog(method string, number int) *Message {
	m := l.server.request(method, l.target, l.local, l.remote, l.callID, number)
	for _, route := range l.routes {
		m.Headers = append(m.Headers, "Route: "+route)
	}
	return m
}

func (l *Leg) ack(response *Message) *Message {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	digits, _, _ := strings.Cut(response.Header("CSeq"), " ")
	number, _ := strconv.Atoi(digits) // sipgo has read it as one.
	return l.inDialog("ACK", number)
}

// Do sends a request of the leg's, and takes what its response means for the leg.
func (l *Leg) Do(ctx context.Context, request *Message) (*Message, error) {
	response, err := l.server.Do(ctx, request)
	if err != nil {
		return nil, err
	}
	l.server.mu.Lock()
	accepted, initial := response.Status == 200, request == l.invite
	if initial {
		l.final, l.remote, l.target, l.routes = response, response.Header("To"), response.uriIn("Contact"), response.All("Record-Route")
		slices.Reverse(l.routes)
	}
	if accepted && request.Method == "INVITE" {
		l.ours.Content, l.theirs = request.Part("sdp"), response.Part("sdp")
	}
	if initial && accepted && l.state == ringing {
		l.state = established
	} else if initial && !accepted || request.Method == "BYE" && response.Header("Retry-After") == "" {
		l.state = ended
	}
	l.server.mu.Unlock()
	if accepted && request.Method == "INVITE" {
		l.server.Send(l.ack(response))
	}
	return response, nil
}

// dial makes a leg for an INVITE of the server's. The caller holds the mutex.
func (s *Server) dial(group, user string, focus bool, invite *Message) *Leg {
	l := s.newLeg(group, user, invite)
	l.focus, l.calling, l.local, l.number, l.ours = focus, true, invite.Header("From"), 1, Part{"application/sdp", invite.Part("sdp")}
	return l
}

// Dial sends an INVITE that starts a user's leg, and returns its final response.
func (s *Server) Dial(ctx context.Context, group, user string, invite *Message) (*Message, error) {
	s.mu.Lock()
	l := s.dial(group, user, strings.Contains(invite.Header("Contact"), "isfocus"), invite)
	s.mu.Unlock()
	return l.Do(ctx, invite)
}

// End ends the leg: by CANCEL while an INVITE of the server's rings, and else by BYE.
func (l *Leg) End(ctx context.Context, headers ...string) error {
	for cancelled := false; ; time.Sleep(retryInterval / 8) {
		l.server.mu.Lock()
		state := l.state
		l.server.mu.Unlock()
		var err error
		switch {
		case state == ended, state == ringing && !l.calling:
			return nil
		case state == established:
			if _, err = l.Do(ctx, l.Request("BYE").With(headers...)); err == nil {
				continue
			}
		case !cancelled:
			var response *Message
			response, err = l.server.Do(ctx, sibling(l.invite, "CANCEL"))
			cancelled = err == nil && response.Status == 200 // Otherwise it has overtaken the INVITE.
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
}

// act returns the responses to a request of the gateway's. The caller holds the mutex.
func (l *Leg) act(m *Message) []*Message {
	switch {
	case m.Method == "ACK":
		l.acknowledged = true
		return nil
	case m.Method == "INVITE" && m.tag("To") == "": // It is a repeat, perhaps on another connection.
		if l.invite = m; l.final == nil {
			return []*Message{m.Reply(180)}
		}
		again := *l.final
		again.from, l.final = m.from, &again
		return []*Message{l.final}
	case m.Method == "CANCEL" && l.state == ringing:
		l.state, l.final = ended, l.invite.Reply(487)
		return []*Message{m.Reply(200), l.final}
	case m.Method == "CANCEL":
		return []*Message{m.Reply(200)}
	case l.state == ended:
		return []*Message{m.Reply(481)}
	case m.Method == "BYE":
		l.state = ended
		return []*Message{m.Reply(200)}
	}
	l.target = m.uriIn("Contact")
	response := m.Reply(200, l.server.contact(l.focus), "Require: timer", "Session-Expires: "+m.Header("Session-Expires"))
	if offer := m.Part("sdp"); offer != "" {
		if offer != l.theirs {
			l.theirs, l.ours = offer, l.server.newSDP()
		}
		response = response.Carrying(l.ours)
	}
	if l.focus {
		l.server.modify(l.Group, m)
	}
	return []*Message{response}
}

// accept returns the 200 to the gateway's INVITE, which is repeated until its ACK. The caller holds the mutex.
func (l *Leg) accept() *Message {
	s, m := l.server, l.invite
	l.state, l.ours = established, s.newSDP()
	l.final = m.Reply(200, s.contact(l.focus), "Require: timer", "Session-Expires: "+m.Header("Session-Expires")+";refresher=uas").Carrying(l.ours)
	s.workers.Go(l.repeatFinal)
	return l.final
}

func (l *Leg) repeatFinal() {
	for s := l.server; ; {
		select {
		case <-s.ctx.Done():
			return
		case <-time.After(500 * time.Millisecond):
		}
		s.mu.Lock()
		again, over := *l.final, l.acknowledged || l.state == ended
		s.mu.Unlock()
		if over {
			return
		}
		if !again.from.alive() {
			again.from = s.asker.Load()
		}
		s.Send(&again)
	}
}
