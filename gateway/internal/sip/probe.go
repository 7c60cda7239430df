package sip

import (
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
	sent := time.Now()
	_, _ = t.probe.news(sent) // What has failed before says nothing about this one.
	ours, theirs := t.identities(mc.MCPTT)
	e := t.env(mc.MCPTT, "", false)
	t.send(e.Request(message.Options, ours, theirs, newID(), message.Content{}))
	timeout := time.After(max(silentHeartbeats*t.heartbeat(), leastPatience))
	for {
		select {
		case <-t.probe.stirred:
			if answered, failure := t.probe.news(sent); answered {
				return nil
			} else if failure != nil {
				return failure
			}
		case <-timeout:
			t.transport.Redial(errNoAnswer)
			return errNoAnswer
		case <-t.ctx.Done():
			return t.ctx.Err()
		}
	}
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
