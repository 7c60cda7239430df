package sip

import (
	"cmp"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// repeats are the pauses after which a MESSAGE that has no answer is sent again, as the
// same transaction. After the last it has timed out.
var repeats = []time.Duration{2 * time.Second, 4 * time.Second, 8 * time.Second}

// errand is a MESSAGE of ours.
type errand struct {
	// id is its transaction's. If it is empty, one is made.
	id      string
	service mc.Service
	to      string
	content message.Content
	// session, user and about are for the record.
	session, about string
	user           mcid.ID

	request  *message.Message
	answered func(*message.Verdict)
}

// sendErrand calls answered once, with the final response or with a timeout.
func (g *group) sendErrand(e *errand, answered func(*message.Verdict)) {
	ours, _ := g.identities(e.service)
	if e.content.Headers.Get("P-Asserted-Service") == "" {
		e.content = e.content.With(e.service.Headers()...)
	}
	id := cmp.Or(e.id, newID())
	k := keyOf(message.Instant, id, id)
	e.request, e.answered = g.env(e.service, "", false).Request(message.Instant, ours, e.to, id, e.content), answered
	g.errands[k] = e
	g.setRoute(k, g)
	g.repeat(e)
	g.awaitErrand(k, e, 0)
}

func (g *group) repeat(e *errand) {
	again := *e.request
	again.Flow = g.transport.Outbound()
	e.request, g.out = &again, append(g.out, &again)
	g.noteMessage(e.session, e.user, e.request, false, e.about)
}

func (g *group) awaitErrand(k key, e *errand, n int) {
	g.after(repeats[n], func() {
		switch up, _ := g.probe.state(); {
		case g.errands[k] != e:
		case !up: // It is sent again with the next connection.
			g.awaitErrand(k, e, n)
		case n+1 == len(repeats):
			g.trouble("the server answers OPTIONS, but not the MESSAGE %s for %s", e.about, g.id)
			g.errandAnswered(k, e.request.Reply(message.RequestTimeout, "", message.Content{}))
		default:
			g.repeat(e)
			g.awaitErrand(k, e, n+1)
		}
	})
}

func (g *group) errandAnswered(k key, m *message.Message) {
	if !m.Status.Final() {
		return
	}
	e := g.errands[k]
	delete(g.errands, k)
	g.setRoute(k, nil)
	g.noteMessage(e.session, e.user, m, true, e.about)
	v := m.Verdict()
	v.Headers = m.Headers
	e.answered(v)
}

// retryAfter says whether a refusal is one that passes, and how long to wait then.
func retryAfter(v *message.Verdict) (wait time.Duration, passing bool) {
	switch v.Status {
	case message.RequestTimeout, message.TemporarilyUnavailable, message.ServerError, message.ServiceUnavailable, 502, 504:
		asked, _ := v.Headers.Seconds("Retry-After")
		return min(max(asked, time.Second), time.Minute), true
	}
	return 0, false
}

// sendList sends the group's next MESSAGE about who matches, unless one is under way.
func (g *group) sendList() {
	if !g.listing && g.finding != nil {
		g.tell(g.finding)
	}
	if !g.listing && g.asking != nil {
		g.ask(g.asking)
	}
}

// sendListing is sendErrand for such a MESSAGE. The next one waits for as long as answered says.
func (g *group) sendListing(e *errand, answered func(*message.Verdict) time.Duration) {
	g.listing = true
	g.sendErrand(e, func(v *message.Verdict) {
		if wait := answered(v); wait > 0 {
			g.after(wait, func() { g.listing = false })
		} else {
			g.listing = false
		}
	})
}
