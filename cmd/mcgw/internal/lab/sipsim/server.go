// Package sipsim is a simulated MC server that speaks SIP, for the demo, the benchmark
// and tests. It is both a controlling function (controlling.go) and a participating one
// (participating.go). It shares no code with the gateway's SIP side, and reads that
// side's messages with sipgo's own parser.
package sipsim

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"sync/atomic"
)

// Config describes a server.
type Config struct {
	// Listener is where the gateway connects to. The server takes it over.
	Listener net.Listener
	// Gateways are the SIP listeners of the system's gateway processes.
	Gateways []string
	// ClientTLS is nil for plain TCP.
	ClientTLS *tls.Config
	Domain    string
	// Service is that of the calls that it starts, mcptt if empty.
	Service Service
	// Users are its users. Anybody else who is invited accepts.
	Users []User
	// Observe, if set, is told of each message but for OPTIONS, from any goroutine.
	Observe func(m *Message, sent bool)
}

// Server is a simulated MC server. Its methods may be called concurrently.
type Server struct {
	cfg     Config
	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
	// busy counts the requests that it is making by itself.
	busy         atomic.Int32
	transactions sync.Map
	intercept    atomic.Pointer[func(*Message) bool]
	// asker is the connection of the last OPTIONS, and so the leader's.
	asker atomic.Pointer[connection]

	dialling sync.Mutex
	current  *connection
	turn     int

	mu    sync.Mutex
	users map[string]User
	// legs are by Call-ID, latest by group and user, and calls and questions by group.
	legs      map[string]*Leg
	latest    map[[2]string]*Leg
	calls     map[string]*call
	questions map[string]*question
	rung      map[string]int
	alerted   map[string]bool
	ports     int
}

// Start starts a server.
func Start(cfg Config) *Server {
	s := &Server{
		cfg: cfg, turn: -1, users: map[string]User{}, legs: map[string]*Leg{}, latest: map[[2]string]*Leg{}, calls: map[string]*call{},
		questions: map[string]*question{}, rung: map[string]int{}, alerted: map[string]bool{},
	}
	for _, user := range cfg.Users {
		s.users[user.ID] = user
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.workers.Go(func() {
		for conn, err := cfg.Listener.Accept(); err == nil; conn, err = cfg.Listener.Accept() {
			s.serve(conn)
		}
	})
	return s
}

// Close stops the server with no goodbye.
func (s *Server) Close() {
	s.stop()
	_ = s.cfg.Listener.Close()
	s.workers.Wait()
}

// Intercept has the server pass over each request for which take returns true. Nil ends that.
func (s *Server) Intercept(take func(*Message) bool) { s.intercept.Store(&take) }

// Busy reports whether the server has requests of its own under way.
func (s *Server) Busy() bool { return s.busy.Load() > 0 }

func (s *Server) background(do func()) {
	s.busy.Add(1)
	s.workers.Go(func() {
		defer s.busy.Add(-1)
		do()
	})
}

func (s *Server) receive(m *Message) {
	s.observe(m, false)
	if m.Status != 0 {
		s.response(m)
		return
	}
	if take := s.intercept.Load(); take != nil && *take != nil && (*take)(m) {
		return
	}
	s.mu.Lock()
	replies := s.act(m)
	s.mu.Unlock()
	for _, reply := range replies {
		s.Send(reply)
	}
}

func (s *Server) response(m *Message) {
	if waiting, found := s.transactions.Load(transactionOf(m)); found && m.Status >= 200 {
		select {
		case waiting.(chan *Message) <- m:
		default: // It is a repeat.
		}
	} else if l := s.legOf(m); l != nil && m.Method == "INVITE" && m.Status == 200 {
		s.Send(l.ack(m))
	}
}

// act returns the responses to a request. The caller holds the mutex.
func (s *Server) act(m *Message) []*Message {
	switch l := s.legs[m.Header("Call-ID")]; {
	case m.Method == "OPTIONS":
		s.asker.Store(m.from)
		return []*Message{m.Reply(200)}
	case m.Method == "NOTIFY":
		return []*Message{m.Reply(200)}
	case m.Method == "MESSAGE":
		return []*Message{m.Reply(s.takeMessage(m))}
	case l != nil:
		return l.act(m)
	case m.Method == "INVITE" && m.tag("To") == "":
		return s.invited(m)
	case m.Method == "ACK":
		return nil
	}
	return []*Message{m.Reply(481)}
}

func (s *Server) takeMessage(m *Message) (status int) {
	switch kind, about := m.Kind(), m.Info("request-uri"); kind {
	case "get-userlist", "release":
		s.asked(about, m)
	case "userlist", "add", "remove":
		s.told(about, kind, m.Listed())
	case "alert", "end-of-alert":
		if user := s.users[about]; user.Refusal != 0 {
			return user.Refusal
		}
		s.alerted[about] = kind == "alert"
	default:
		return 403
	}
	return 200
}

// Joined returns the users who have an established leg in a group, sorted.
func (s *Server) Joined(group string) (users []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.legs {
		if l.Group == group && l.state == established {
			users = append(users, l.User)
		}
	}
	slices.Sort(users)
	return users
}

// Legs returns how many legs are ringing or established.
func (s *Server) Legs() (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.legs {
		if l.state != ended {
			n++
		}
	}
	return n
}

// Rung returns how many calls the gateway has made to one of the server's users.
func (s *Server) Rung(user string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rung[user]
}

// Alerted reports whether one of the server's users is under an alert.
func (s *Server) Alerted(user string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.alerted[user]
}
