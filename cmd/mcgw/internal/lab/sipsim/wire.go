package sipsim

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

const retryInterval = 40 * time.Millisecond

// connection is one to or from a gateway.
type connection struct {
	net.Conn
	closed chan struct{}
}

// serve reads a connection until it fails or the server stops.
func (s *Server) serve(conn net.Conn) *connection {
	c := &connection{conn, make(chan struct{})}
	s.workers.Go(func() {
		defer close(c.closed)
		defer conn.Close()
		defer context.AfterFunc(s.ctx, func() { _ = conn.Close() })()
		parser := sip.NewParser()
		parser.MaxMessageLength = 16 << 20
		stream, buffer := parser.NewSIPStream(), make([]byte, 32<<10)
		defer stream.Close()
		for {
			n, err := conn.Read(buffer)
			if err == nil {
				err = stream.ParseSIPStream(buffer[:n], func(parsed sip.Message) {
					m := messageOf(parsed)
					m.from = c
					s.receive(m)
				})
			}
			if err != nil && !errors.Is(err, sip.ErrParseSipPartial) {
				return
			}
		}
	})
	return c
}

func (c *connection) alive() bool {
	if c == nil {
		return false
	}
	select {
	case <-c.closed:
		return false
	default:
		return true
	}
}

// gateway returns a connection to the process that is taken to lead. If that is the one given, the next is tried.
func (s *Server) gateway(failed *connection) *connection {
	s.dialling.Lock()
	defer s.dialling.Unlock()
	for tries := 0; (!s.current.alive() || s.current == failed) && tries < len(s.cfg.Gateways); tries++ {
		s.turn = (s.turn + 1) % len(s.cfg.Gateways)
		conn, err := new(net.Dialer).DialContext(s.ctx, "tcp", s.cfg.Gateways[s.turn])
		if err != nil {
			continue
		}
		if s.cfg.ClientTLS != nil {
			conn = tls.Client(conn, s.cfg.ClientTLS)
		}
		s.current = s.serve(conn)
	}
	return s.current
}

// Send sends a message, and does not wait. A response goes back on its request's connection while that lasts.
func (s *Server) Send(m *Message) {
	c := m.from
	if !c.alive() {
		c = s.gateway(nil)
	}
	s.write(c, m)
}

func (s *Server) write(c *connection, m *Message) {
	if c.alive() {
		s.observe(m, true)
		_, _ = c.Write([]byte(m.String())) // The reader notices the failure.
	}
}

func (s *Server) observe(m *Message, sent bool) {
	if s.cfg.Observe != nil && m.Method != "OPTIONS" {
		s.cfg.Observe(m, sent)
	}
}

func transactionOf(m *Message) string { return m.Header("Call-ID") + " " + m.Header("CSeq") }

// Do sends a request, and returns its final response. It finds the gateway that leads, and
// repeats the request if its connection is lost. It acknowledges the refusal of an INVITE.
func (s *Server) Do(ctx context.Context, request *Message) (*Message, error) {
	responses := make(chan *Message, 4)
	s.transactions.Store(transactionOf(request), responses)
	defer s.transactions.Delete(transactionOf(request))
	for c := s.gateway(nil); ; c = s.gateway(c) {
		var lost chan struct{}
		var retry <-chan time.Time
		if s.write(c, request); c.alive() {
			lost = c.closed
		} else {
			retry = time.After(retryInterval)
		}
		select {
		case response := <-responses:
			if request.Method == "INVITE" && response.Status >= 300 {
				s.Send(sibling(request, "ACK").With("To: " + response.Header("To")))
			}
			if response.Status != 503 {
				return response, nil
			}
			time.Sleep(retryInterval)
		case <-lost:
		case <-retry:
		case <-ctx.Done():
			return nil, fmt.Errorf("no answer to %s: %w", request.Method, ctx.Err())
		}
	}
}

// sibling returns the ACK or the CANCEL of an INVITE's own transaction.
func sibling(invite *Message, method string) *Message {
	m := &Message{Method: method, URI: invite.URI}
	for _, name := range []string{"Via", "Max-Forwards", "From", "To", "Call-ID"} {
		m.Headers = append(m.Headers, name+": "+invite.Header(name))
	}
	number, _, _ := strings.Cut(invite.Header("CSeq"), " ")
	return m.With("CSeq: " + number + " " + method)
}

// Request returns a request to the gateway outside any dialog.
func (s *Server) Request(method string, parts ...Part) *Message {
	id := rand.Text()
	m := s.request(method, "sip:gateway@"+s.cfg.Domain, "<"+s.identity()+">;tag="+id, "<sip:gateway@"+s.cfg.Domain+">", id, 1).With(s.service().headers()...)
	if len(parts) > 0 {
		m = m.Carrying(parts...)
	}
	return m
}

func (s *Server) request(method, uri, from, to, callID string, number int) *Message {
	return &Message{Method: method, URI: uri, Headers: []string{
		"Via: SIP/2.0/" + strings.ToUpper(s.protocol()) + " " + s.cfg.Listener.Addr().String() + ";branch=z9hG4bK" + rand.Text()[:16], "Max-Forwards: 70",
		"From: " + from, "To: " + to, "Call-ID: " + callID, fmt.Sprintf("CSeq: %d %s", number, method), "P-Asserted-Identity: <" + s.identity() + ">",
	}}
}

func (s *Server) protocol() string {
	if s.cfg.ClientTLS != nil {
		return "tls"
	}
	return "tcp"
}

func (s *Server) identity() string { return "sip:server@" + s.cfg.Domain }
func (s *Server) service() Service { return cmp.Or(s.cfg.Service, "mcptt") }

func (s *Server) contact(focus bool) string {
	contact := fmt.Sprintf("Contact: <sip:session@%s;transport=%s>", s.cfg.Listener.Addr(), s.protocol())
	if focus {
		contact += ";isfocus"
	}
	return contact
}

// insist is Do, and tries again while the gateway asks for that. It returns nil once the server stops.
func (s *Server) insist(next func() *Message) *Message {
	for {
		response, err := s.Do(s.ctx, next())
		if err != nil || response.Header("Retry-After") == "" {
			return response
		}
		time.Sleep(5 * retryInterval)
	}
}
