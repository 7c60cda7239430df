package sip

import (
	"context"
	"errors"
	"sync"
	"time"

	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/gateway/internal/sip/transport"
)

const (
	// The server has silentHeartbeats to answer OPTIONS, and never less than leastPatience.
	silentHeartbeats = 4
	leastPatience    = 3 * time.Second
	// probePause keeps a server that hangs up at once from being dialled without rest.
	probePause = 20 * time.Millisecond
)

var errNoAnswer = errors.New("it does not answer OPTIONS")

// probe is whether the server answers OPTIONS, with anything at all.
type probe struct {
	// stirred is signalled by any news.
	stirred chan struct{}

	mu sync.Mutex
	// answered is when the last answer came, and failure why the connection has failed since.
	answered time.Time
	failure  error
	up       bool
	why      string
	// flow is the connection of the last OPTIONS, and responded when any response last came on it.
	flow      message.Flow
	responded time.Time
}

func (p *probe) hear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answered, p.failure = time.Now(), nil
	wake.Up(p.stirred)
}

func (p *probe) lost(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failure = err
	wake.Up(p.stirred)
}

func (p *probe) state() (up bool, why string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.up, p.why
}

// set records whether the server is up, and reports whether that or its cause is news.
func (p *probe) set(err error) (changed bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	up, why := err == nil, ""
	if err != nil {
		why = err.Error()
	}
	changed = up != p.up || !up && p.why == ""
	p.up, p.why = up, why
	return changed
}

// news returns whether an answer has come since a time, or else the failure that has.
func (p *probe) news(since time.Time) (answered bool, failure error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	failure, p.failure = p.failure, nil
	return !p.answered.Before(since), failure
}

// respond notes a response to any other request.
func (p *probe) respond(on message.Flow) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.up && on == p.flow {
		p.responded = time.Now()
	}
}

// await returns once OPTIONS has been answered, or why it has not. It may be queued behind
// the INVITEs of a large call, and to hang up then would only send all of those again.
// So a server that is up has patience from its last response on the same connection.
func (p *probe) await(ctx context.Context, on message.Flow, sent time.Time, patience time.Duration) error {
	p.mu.Lock()
	p.flow, p.responded = on, sent
	p.mu.Unlock()
	for left := patience; left > 0; {
		select {
		case <-p.stirred:
			if answered, failure := p.news(sent); answered {
				return nil
			} else if failure != nil {
				return failure
			}
		case <-time.After(left):
		case <-ctx.Done():
			return ctx.Err()
		}
		p.mu.Lock()
		left = patience - time.Since(p.responded)
		p.mu.Unlock()
	}
	return errNoAnswer
}

// watchServer keeps the gateway attached for as long as the server answers.
func (t *term) watchServer() {
	detach, wasUp := func() {}, false
	defer func() { detach() }()
	defer t.probe.set(errors.New("this process does not lead"))
	for t.ctx.Err() == nil {
		err := t.askServer()
		if errors.Is(err, transport.ErrHungUp) { // A server may close a connection at any time.
			err = t.askServer()
		}
		switch changed := t.probe.set(err); {
		case !changed || t.ctx.Err() != nil:
		case err != nil:
			t.Log.Warn("the SIP server does not answer", "address", t.config().Server, "error", err)
			detach()
		default:
			t.Log.Info("the SIP server answers", "address", t.config().Server)
			if detach = t.stayAttached(); wasUp {
				t.postAll((*group).checkLegs) // It may have been restarted, and have lost them.
			}
			wasUp = true
		}
		t.rest(err == nil)
	}
}

// askServer sends OPTIONS, and returns why no answer came.
func (t *term) askServer() error {
	ours, theirs := t.identities(mc.MCPTT)
	sent := time.Now()
	_, _ = t.probe.news(sent) // What has failed before says nothing about this one.
	options := t.env(mc.MCPTT, "", false).Request(message.Options, ours, theirs, newID(), message.Content{})
	t.send(options)
	err := t.probe.await(t.ctx, options.Flow, sent, max(silentHeartbeats*t.heartbeat(), leastPatience))
	if errors.Is(err, errNoAnswer) {
		t.transport.Redial(err)
	}
	return err
}

func (t *term) heartbeat() time.Duration {
	return t.Engine.Terms().Config().Federation.HeartbeatInterval
}

// rest waits for the next probe. A lost connection cuts that short, and so does a
// request from a server that counts as down.
func (t *term) rest(up bool) {
	wake.After(t.ctx, probePause)
	if !up {
		select {
		case <-t.probe.stirred: // That was the failure itself.
		default:
		}
	}
	select {
	case <-t.probe.stirred:
	case <-time.After(t.heartbeat()):
	case <-t.ctx.Done():
	}
}
