// Package sip lets a standard MC server attach to the gateway. It translates between
// that server's SIP and LocalService, of which it is an ordinary client, and holds no
// membership rule.
//
// For the groups of the server's own controlling function it plays a remote participating
// function (finding.go, participating.go). In all other sessions it plays the controlling
// function towards the server's participating one (asking.go, controlling.go, conference.go).
//
// Each group has one queue and one goroutine (group.go). That takes what has gathered, runs
// the dialogs' state machines, and commits them with its calls before it sends anything.
package sip

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/gateway/internal/sip/transport"
	"mcgw.example/mcgw/gateway/internal/telemetry"
)

// troubleLasts is for how long a refusal by either side shows as a trouble.
const troubleLasts = 5 * time.Minute

// Gateway is what the SIP side needs of the gateway around it.
type Gateway struct {
	// Engine holds the dialogs, and takes the notes on a session's messages.
	Engine *engine.Engine
	// Local is called under a context that AsServer has returned.
	Local    localv1.LocalServiceClient
	AsServer func(context.Context) context.Context
	// Secure shakes hands with the MC server, as the client if the connection was dialled.
	Secure func(ctx context.Context, raw net.Conn, dialled bool) (net.Conn, error)
	Log    *slog.Logger
}

// Agent is a gateway's SIP user agent.
type Agent struct {
	Gateway
	transport *transport.Transport
	// listen is the address that is bound, and home the one that the server is told.
	listen, home string
	probe        probe
	// leads is signalled when this process has taken the lead, and term is set while it serves.
	leads chan struct{}
	term  atomic.Pointer[term]
	// complaints keeps a flood of bad messages from filling the log.
	complaints *rate.Limiter
}

// New returns an agent that takes over a listener.
func New(listener net.Listener, gateway Gateway) *Agent {
	a := &Agent{Gateway: gateway, listen: listener.Addr().String(), leads: make(chan struct{}, 1), complaints: rate.NewLimiter(1, 50)}
	a.home = cmp.Or(a.config().Advertise, a.listen)
	a.probe.stirred = make(chan struct{}, 1)
	a.transport = transport.New(listener, transport.Ends{Dial: a.dial, Admit: a.admit, Receive: a.receive, Failed: a.failed})
	return a
}

// Lead tells the agent that this process has taken the lead.
func (a *Agent) Lead() { wake.Up(a.leads) }

// Run serves each term of this process, until ctx ends.
func (a *Agent) Run(ctx context.Context) {
	var carrying sync.WaitGroup
	defer carrying.Wait()
	carrying.Go(func() { a.transport.Run(ctx) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.leads:
			if leading := a.Engine.Leading(); leading != nil {
				a.serve(leading)
			}
		}
	}
}

func (a *Agent) config() *config.SIP { return &a.Engine.Terms().Config().SIP }

// identities returns the gateway's identity for a service, and that of the server's participating function.
func (a *Agent) identities(service mc.Service) (ours, participating string) {
	c := a.config()
	for _, s := range c.Services {
		if s.Service == service.Family() {
			return cmp.Or(s.Identity, c.Identity), cmp.Or(s.Participating, c.Participating)
		}
	}
	return c.Identity, c.Participating
}

func (a *Agent) dial(ctx context.Context) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", a.config().Server)
	if err == nil && a.config().TLS {
		conn, err = a.Secure(ctx, conn, true)
	}
	if t := a.term.Load(); err == nil && t != nil {
		t.postAll((*group).reconnected)
	}
	return conn, err
}

func (a *Agent) admit(ctx context.Context, raw net.Conn) (net.Conn, error) {
	if !a.config().TLS {
		return raw, nil
	}
	return a.Secure(ctx, raw, false)
}

func (a *Agent) failed(err error, dialled bool) {
	switch {
	case dialled:
		a.probe.lost(err)
	case !errors.Is(err, transport.ErrHungUp):
		a.complain("a SIP connection failed", "error", err)
	}
}

func (a *Agent) send(m *message.Message) {
	a.count("sent", m)
	a.transport.Send(m)
}

func (a *Agent) count(direction string, m *message.Message) {
	method := "other" // A label must not be the sender's to choose.
	if (message.Headers{message.Allow}).Has("Allow", string(m.Method)) || m.Method == message.Notify {
		method = strings.ToUpper(string(m.Method))
	}
	a.Engine.Metrics.SIPMessage(direction, method, int(m.Status))
}

// respond answers a request that belongs to no dialog.
func (a *Agent) respond(m *message.Message, v *message.Verdict) {
	a.send(m.Reply(v.Status, newID(), v.Content(a.home)))
	a.refused(m, v)
}

// refused logs a refusal of ours. One that says that the two sides do not fit is a trouble.
func (a *Agent) refused(m *message.Message, v *message.Verdict) {
	switch {
	case v.Status.Success(), v.Status == message.ServiceUnavailable:
		return
	case v.Status == message.Forbidden && v.Warning == 0, v.Status == message.BadRequest, v.Status == message.BadExtension,
		v.Status == message.UnsupportedMediaType, v.Status == message.MessageTooLarge:
		a.trouble("the gateway refused the server's %.20s with %v", m.Method, v)
	}
	a.complain("refused a SIP request", "method", fmt.Sprintf("%.20s", m.Method), "call_id", fmt.Sprintf("%.100s", m.CallID), "verdict", v.Error())
}

func (a *Agent) complain(text string, args ...any) {
	if a.complaints.Allow() {
		a.Log.Warn(text, args...)
	}
}

func (a *Agent) trouble(format string, args ...any) {
	a.Engine.Metrics.Troubles.RaiseFor(troubleLasts, telemetry.SIP, a.Engine.Terms().Self, fmt.Sprintf(format, args...))
}

func newID() string { return strings.ToLower(rand.Text()[:20]) }

// Status returns the state of the link.
func (a *Agent) Status() *adminv1.SipServer {
	s := &adminv1.SipServer{Listen: a.listen, Address: a.config().Server, Tls: a.config().TLS}
	s.Answers, s.Error = a.probe.state()
	if t := a.term.Load(); t != nil {
		s.RingingDialogs = t.calls[dialog.Ringing].Load() + t.calls[dialog.Calling].Load()
		s.EndingDialogs = t.calls[dialog.Cancelling].Load() + t.calls[dialog.Ending].Load()
		s.EstablishedDialogs, s.Subscriptions = t.calls[dialog.Established].Load(), t.subscriptions.Load()
	}
	return s
}
