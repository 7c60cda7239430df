// Package sim is a simulated MC server: an ordinary client of LocalService whose
// users answer as they are told to. Scenarios, the demo and the benchmark run on
// it, and it shows the author of a real server what a gateway expects:
//
//   - attach.go finds the leader, holds the stream and feeds the directory;
//   - requests.go acts on what the stream asks;
//   - reports.go sends answers and matches;
//   - calls.go submits the users' own requests, and retries them safely;
//   - questions.go answers what other systems ask of the server;
//   - match.go is all that `evaluator: server` adds;
//   - decided.go and orders.go are all that sessions which the server decides add.
package sim

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/certs"
)

// Config describes a simulated server. It keeps the messages that it is given,
// so they must not be changed afterwards. IDs must be in canonical form.
type Config struct {
	// Addresses are the local listeners of the system's gateway processes.
	Addresses []string
	// Identity is the server's, and Trust recognises the gateway.
	Identity *certs.Identity
	Trust    *certs.Trust
	// Heartbeat is the gateway's heartbeat interval, a second if zero. A stream
	// that is silent for a few of them is dropped.
	Heartbeat time.Duration

	// Users are the system's users. Anybody else who is invited accepts.
	Users []User
	// Labels define labels, for when the server evaluates criteria.
	Labels map[string]*adhocv1.Criteria
	// DefaultRights are, when it evaluates, those of a profile that has none. If
	// nil, such a user may participate.
	DefaultRights *adhocv1.Rights
	// IgnoreCase makes keys, values and labels match in any letter case, when it evaluates.
	IgnoreCase bool

	// Observe, if set, is told of each event, once and in order. The stream
	// waits for it. The server itself records nothing.
	Observe func(Event)
	// Log, if set, is told of attachments and of what the gateway refuses.
	Log *slog.Logger
}

// User is a simulated user.
type User struct {
	// Profile names the user.
	Profile *adhocv1.Profile
	// Position is the last fix, if there is one.
	Position *adhocv1.Position
	// Answers is what the user does when invited.
	Answers Behaviour
	// Alias and SDPAnswer go with an acceptance.
	Alias, SDPAnswer string
}

// Behaviour is what a user does when invited.
type Behaviour uint8

// The behaviours. A silent user's client goes on ringing.
const (
	Accept Behaviour = iota
	Decline
	Silent
)

// Event is one thing that the gateway asked or told. Exactly one of Request,
// Response and Notification is set.
type Event struct {
	SessionID string
	// GroupID is the ad hoc group that the delivery named.
	GroupID string
	// Description is the last that the server was given, if any.
	Description *adhocv1.Description
	// ReleaseReason is set once the session has ended.
	ReleaseReason adhocv1.ReleaseReason

	Request      *localv1.Request
	Response     *localv1.SessionResponse
	Notification *localv1.ParticipantNotification
}

// Server is a simulated MC server. Its methods may be called concurrently.
type Server struct {
	cfg Config
	// feeding keeps a batch of the opening feed from overtaking a later update.
	feeding sync.RWMutex
	// These wake the senders of matches and of orders.
	matchesDue, ordersDue chan struct{}

	mu       sync.Mutex
	users    map[string]*User
	sessions map[string]*session
	// latest is the epoch of the last gateway that was not refused.
	latest *adhocv1.Epoch
	// terms is the highest term seen of each store.
	terms map[string]uint64
	// profilesIn is the store that is known to hold every profile.
	profilesIn string
	// current is the attachment that calls may use; attached is closed when one is set.
	current  *attachment
	attached chan struct{}
	progress Progress
	// Answers, matches and orders stay queued until the gateway has acknowledged them.
	urgent, routine answers
	matches         []*localv1.ReportMatchesRequest
	orders          []*order
	// determinations are by session, and calls by group.
	determinations map[string]*determination
	calls          map[string]*call
}

// New returns a server that does nothing until it is run.
func New(cfg Config) (*Server, error) {
	if len(cfg.Addresses) == 0 || cfg.Identity == nil || cfg.Trust == nil {
		return nil, errors.New("a simulated server needs an address, an identity and a trust")
	}
	cfg.Heartbeat = cmp.Or(cfg.Heartbeat, time.Second)
	cfg.Log = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	s := &Server{
		cfg:            cfg,
		urgent:         answers{due: make(chan struct{}, 1)},
		routine:        answers{due: make(chan struct{}, 1)},
		matchesDue:     make(chan struct{}, 1),
		users:          make(map[string]*User, len(cfg.Users)),
		sessions:       map[string]*session{},
		terms:          map[string]uint64{},
		attached:       make(chan struct{}),
		determinations: map[string]*determination{},
		ordersDue:      make(chan struct{}, 1),
		calls:          map[string]*call{},
	}
	for _, user := range cfg.Users {
		s.users[user.Profile.GetUser()] = &user
	}
	s.cfg.Users = nil
	return s, nil
}

// Progress is how far a server has got, in the terms of the gateway's status.
type Progress struct {
	// AttachmentID is empty while the server is detached.
	AttachmentID string
	// Sequence is that of the last message that it has acted on.
	Sequence uint64
	// Unacknowledged counts the answers, match reports and decisions still to be delivered.
	Unacknowledged int
}

// Progress says how far the server has got.
func (s *Server) Progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	progress := s.progress
	progress.Unacknowledged = len(s.urgent.queue) + len(s.routine.queue) + len(s.matches) + len(s.orders)
	return progress
}

// Joined returns the server's users who are in a session, sorted.
func (s *Server) Joined(sessionID string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var users []string
	if c := s.callOf(sessionID); c != nil {
		users = slices.Collect(maps.Keys(c.own))
	} else if session := s.sessions[sessionID]; session != nil {
		for user, seat := range session.seats {
			if seat.state == in {
				users = append(users, user)
			}
		}
	}
	slices.Sort(users)
	return users
}
