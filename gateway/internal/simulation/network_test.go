package simulation

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// lane is one session's messages to one system. It has one call under way.
type lane struct {
	session mcid.Session
	to      *system
}

var errNoResponse = errors.New("no response")

func (p *process) send(l lane) {
	if p.lanes[l] || p.sabotage == waitForTheDead && p.owesTheDead() {
		return
	}
	m := p.read().Owed(l.session, l.to.id)
	if m == nil {
		return
	}
	p.lanes[l] = true
	p.exchange(m, func(err error) {
		pause := time.Duration(0)
		if err != nil {
			pause = p.upTo(500 * time.Millisecond)
			p.sabotageRetry(l)
		}
		p.in(pause, func() {
			delete(p.lanes, l)
			p.send(l)
		})
	})
}

func (p *process) beat(to *system) {
	p.checkClosure()
	m, sent := p.read().Heartbeat(to.id), p.now
	p.exchange(m, func(err error) {
		if p.unheard[to.id] = err != nil; err == nil {
			for _, digest := range m.Request.(*federationv1.HeartbeatRequest).GetDigests() {
				p.checkHeard(p.entry(mcid.Session(digest.GetSessionId())), sent)
			}
		}
		p.in(heartbeatInterval, func() { p.beat(to) })
	})
}

// exchange makes a call, and confirms it if the other gateway has said anything.
func (p *process) exchange(m *adhoc.Message, done func(error)) {
	over := false
	finish := func(response proto.Message, err error) {
		if over || !p.alive() {
			return
		}
		if over = true; err == nil || refusal.From(err) != nil {
			said := err
			err = p.do(func(t adhoc.Tx) error { return t.Confirm(m, response, said) })
		}
		done(err)
	}
	p.after(callTimeout, func() { finish(nil, errNoResponse) })
	p.call(p.world.system(m.To), m.Request, finish)
}

// call carries a request to another system, and its response back.
func (s *system) call(to *system, request proto.Message, respond func(proto.Message, error)) {
	s.carry(s, to, func(repeat bool) {
		if to.process == nil {
			return
		}
		to.process.receive(s, request, func(response proto.Message, err error) {
			s.tellCall(to, request, response, err)
			if !repeat {
				s.carry(to, s, func(bool) { respond(response, err) })
			}
		})
	})
}

// carry lets a message arrive never, once or twice, and soon or late.
func (w *world) carry(from, to *system, arrive func(repeat bool)) {
	if w.cuts[[2]*system{from, to}] > 0 || w.chance(w.weather) {
		return
	}
	delay := w.upTo(20 * time.Millisecond)
	if w.chance(w.weather) {
		delay = w.upTo(pick(w, []time.Duration{callTimeout, longestDelay}))
	}
	w.after(delay, func() { arrive(false) })
	if w.chance(w.weather) {
		w.after(w.upTo(longestDelay), func() { arrive(true) })
	}
}

func (p *process) receive(from *system, request proto.Message, respond func(proto.Message, error)) {
	if response := p.sabotageRequest(request); response != nil {
		respond(response, nil)
		return
	}
	if err := p.read().Admits(from.id, request); err != nil {
		respond(nil, err)
		return
	}
	pieces, err := adhoc.Split(request)
	must(err)
	var response proto.Message
	for _, piece := range pieces {
		var part proto.Message
		if err := p.do(func(t adhoc.Tx) (err error) {
			part, err = t.Receive(from.id, piece)
			return err
		}); err != nil {
			respond(nil, err)
			return
		}
		if response == nil {
			response = part
		} else {
			proto.Merge(response, part)
		}
	}
	switch req := request.(type) {
	case *federationv1.NotifyReleaseRequest:
		p.checkStopped(mcid.Session(req.GetContext().GetSessionId()), "the release notification")
	case *federationv1.GetUserListRequest:
		// The evaluator may or may not answer first.
		p.soon(2*evaluationTime, func() {
			err := p.do(func(t adhoc.Tx) (err error) {
				response, err = t.UserList(req)
				return err
			})
			respond(response, err)
		})
		return
	}
	respond(response, nil)
}

func (s *system) tellCall(to *system, request, response proto.Message, err error) {
	if e := refusal.From(err); e != nil {
		s.seen["refused as "+string(e.Reason)]++
	}
	if s.history == nil {
		return
	}
	name := strings.TrimSuffix(string(proto.MessageName(request).Name()), "Request")
	if err != nil {
		s.tell("%s > %s %s %s: %v", s, to, name, brief(request), err)
	} else if outcome := brief(response); name != "Heartbeat" || outcome != "" {
		s.tell("%s > %s %s %s: ok %s", s, to, name, brief(request), outcome)
	}
}

// brief returns a message without the fields that are always the same, or random.
func brief(m proto.Message) string {
	m = proto.Clone(m)
	strip := func(m protoreflect.Message, name protoreflect.Name) {
		if field := m.Descriptor().Fields().ByName(name); field != nil {
			m.Clear(field)
		}
	}
	for _, name := range []protoreflect.Name{"epoch", "mark", "your_mark"} {
		strip(m.ProtoReflect(), name)
	}
	if c, ok := m.(interface{ GetContext() *federationv1.Context }); ok {
		strip(c.GetContext().ProtoReflect(), "description")
		strip(c.GetContext().ProtoReflect(), "domains")
	}
	return fmt.Sprint(m)
}
