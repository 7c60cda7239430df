package local

import (
	"context"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/wake"
)

// HTTP/1.1 has no ping, and the kernel of a frozen server, or a proxy before a
// dead one, acknowledges all that is sent. So there a server is judged by its
// calls. One with nothing to say need not call, so silence counts only when a
// call is due. Even that is a guess, and so the stream stays open and goes on
// delivering: the server merely counts as detached until it calls again.
const (
	// patience is what the pings of HTTP/2 allow.
	patience = 20 * time.Second
	// Positions are steady when they have come for steadyFor with no gap over steadyGap.
	steadyFor = 10 * time.Second
	steadyGap = 5 * time.Second
)

// pulse is what a server's calls show of its life.
type pulse struct {
	// called is when it last called, and asked when it was first sent something after that which needs a call.
	called, asked time.Time
	// Positions have come without a gap from feeding until fed.
	feeding, fed time.Time
}

func (p *pulse) call(now time.Time) { p.called, p.asked = now, time.Time{} }

func (p *pulse) feed(now time.Time) {
	if now.Sub(p.fed) > steadyGap {
		p.feeding = now
	}
	p.fed = now
}

func (p *pulse) ask(now time.Time) {
	if p.asked.IsZero() {
		p.asked = now
	}
}

// overdue says which call the server has failed to make, if any.
func (p *pulse) overdue(now time.Time) string {
	switch {
	case now.Sub(p.called) < patience:
	case p.fed.Sub(p.feeding) >= steadyFor && p.called.Sub(p.fed) <= steadyGap:
		return "its steady positions have stopped"
	case !p.asked.IsZero() && now.Sub(p.asked) >= patience:
		return "it does not answer requests that need no user's answer"
	}
	return ""
}

// needsCall reports whether a live server calls about a delivery without waiting for a user.
func needsCall(d *localv1.Delivery) bool {
	return d.GetDetermine() != nil || slices.ContainsFunc(d.GetRequests(), func(r *localv1.Request) bool {
		return r.GetKind() != adhocv1.RequestKind_REQUEST_KIND_JOIN
	})
}

// sending notes what is about to go on an attachment's stream.
func (s *Service) sending(a *attachment, deliveries []*localv1.Delivery) {
	if !a.origin.pinged && slices.ContainsFunc(deliveries, needsCall) {
		s.mu.Lock()
		defer s.mu.Unlock()
		a.pulse.ask(time.Now())
	}
}

// heard notes a report from the server. It must come before the report is acted on.
func (s *Service) heard() {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.current
	if a == nil {
		return
	}
	if a.silent {
		s.endSilence(a)
		s.setAttached(a, true)
		s.log.Info("the MC server is heard again", "from", a.origin.address)
	}
	a.pulse.call(time.Now())
}

// fed is heard for a batch of positions.
func (s *Service) fed() {
	s.heard()
	s.mu.Lock()
	defer s.mu.Unlock()
	if a := s.current; a != nil && a.complete {
		a.pulse.feed(time.Now())
	}
}

// watchPulse has the server count as detached whenever a call is overdue, until ctx ends.
func (s *Service) watchPulse(ctx context.Context, a *attachment) {
	for wake.After(ctx, patience/40) {
		s.checkPulse(a)
	}
}

func (s *Service) checkPulse(a *attachment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if cause := a.pulse.overdue(time.Now()); cause != "" && !a.silent && s.current == a {
		a.silent = true
		a.invitations.suspend()
		s.setAttached(a, false)
		s.log.Warn("the MC server is silent, and counts as detached until it calls", "from", a.origin.address, "cause", cause)
	}
}

// setAttached leaves the feed on: should the server be alive, new criteria must still call its users.
func (s *Service) setAttached(a *attachment, attached bool) {
	s.engine.SetServerAttached(attached)
	s.engine.Directory.SetFeed(a.complete)
}

// endSilence sees to it that no user pays for a silence, if there was one.
func (s *Service) endSilence(a *attachment) {
	if a.silent {
		a.silent = false
		a.invitations.resume()
		s.engine.Directory.Excuse(a.pulse.called)
	}
}
