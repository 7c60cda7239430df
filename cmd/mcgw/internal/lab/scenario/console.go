package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/sim"
)

// Console plays users' steps, one at a time, on a single simulated server, and
// prints what its gateway asks of it.
type Console struct {
	player player
	// users are the names that steps may use.
	users map[string]int

	mu  sync.Mutex
	out io.Writer
	// invited is the last session to which a user was invited.
	invited *session
}

// NewConsole takes the users of a domain, written as under a system's `users`
// key, with that key or without it. The text may be empty.
func NewConsole(domain string, users []byte, out io.Writer) (*Console, error) {
	d := newDecoder()
	c := &Console{users: d.names.declared[aUser], out: out}
	c.player = player{cast: newCast(), named: map[sessionName]*session{}}
	if len(users) == 0 {
		return c, nil
	}
	root, err := document(users)
	if err != nil {
		return nil, err
	}
	if root.Kind == yaml.MappingNode && len(root.Content) == 2 && root.Content[0].Value == "users" {
		root = root.Content[1]
	}
	var profiles map[newUser]profile
	d.into(root, &profiles)
	if err := d.err(); err != nil {
		return nil, err
	}
	return c, c.player.cast.add("", domain, profiles)
}

// Users returns the users, for the server's config.
func (c *Console) Users() []sim.User { return c.player.cast.of("") }

// ReportPositions reports again where the users are. Without that, in time they
// would be in no area.
func (c *Console) ReportPositions(ctx context.Context, server *sim.Server) error {
	var positions []*adhocv1.Position
	for _, user := range c.Users() {
		if user.Position != nil {
			positions = append(positions, user.Position)
		}
	}
	return server.Move(ctx, positions...)
}

// Play plays the step on one line, and prints its result. Until a session has
// been started here, steps concern the last to which somebody was invited.
func (c *Console) Play(ctx context.Context, server *sim.Server, line string) error {
	if line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff")); line == "" || line[0] == '#' {
		return nil
	}
	s, err := c.parse(line)
	if err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), "line 1: ", ""))
	}
	p := &c.player
	p.server, p.last = func(systemID) *sim.Server { return server }, nil
	if p.current == nil {
		c.mu.Lock()
		invited := c.invited
		c.mu.Unlock()
		p.current = invited
		defer func() {
			if p.current == invited {
				p.current = nil
			}
		}()
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second+*cmp.Or(s.Wait, s.Media, new(time.Duration)))
	defer cancel()
	switch err := p.play(ctx, s); {
	case err != nil:
		return err
	case p.last == nil:
		return nil
	case p.last.refusal != nil:
		return fmt.Errorf("%s: %s: %w", s.kind, p.last.result(), p.last.refusal)
	}
	c.print(p.current.id, "%s: %s, group %s", s.kind, p.last.result(), p.current.group)
	for _, refused := range p.last.refused {
		c.print(p.current.id, "refused %s: %s", refused.GetUser(), refused.GetRefusal().GetMessage())
	}
	for _, pending := range p.last.pending {
		c.print(p.current.id, "pending %s: %s", pending.GetUser(), pending.GetDetail())
	}
	for _, warning := range slices.Concat(p.last.warnings, p.last.slips) {
		c.print(p.current.id, "warning: %s", warning)
	}
	return nil
}

func (c *Console) parse(line string) (s step, err error) {
	root, err := document([]byte(strings.TrimPrefix(line, "- ")))
	if err != nil {
		return s, err
	}
	d := newDecoder()
	d.names.declared[aUser] = c.users
	for name := range c.player.named {
		d.names.declared[aSession][string(name)] = 1
	}
	d.into(root, &s)
	if len(d.problems) == 0 && !s.byUsers() {
		return s, fmt.Errorf("this %s step needs `mcgw scenario run`; here only users act, named with `by`", s.kind)
	}
	d.checkNames()
	return s, d.err()
}

// byUsers reports whether an MC server can play the step on its own.
func (s step) byUsers() bool {
	switch {
	case s.Start != nil:
		return !s.Start.Operator
	case s.requester() != nil:
		return s.requester().By != ""
	}
	return s.Alert != nil || s.Use != nil || s.Update != nil || s.ChangeOffer != nil ||
		cmp.Or(s.Leave, s.Rejoin, s.Lose) != nil || cmp.Or(s.Media, s.Wait) != nil
}

// Observe prints an event. It is for the server's config.
func (c *Console) Observe(e sim.Event) {
	members := func(members []*adhocv1.Member) string { return list(each(members, (*adhocv1.Member).GetUser)) }
	switch r := e.Request; {
	case e.Response != nil:
		c.print(e.SessionID, "session response: established %t, reached %s, not reached %s",
			e.Response.GetEstablished(), members(e.Response.GetReached()), list(e.Response.GetNotReached()))
	case e.Notification != nil:
		changes := e.Notification.GetChanges()
		c.print(e.SessionID, "participants: joined %s, left %s", members(changes.GetJoined()), list(changes.GetLeft()))
	case r.GetKind() == adhocv1.RequestKind_REQUEST_KIND_RELEASE:
		c.print(e.SessionID, "release request for %s (%s)", r.GetUser(), word(e.ReleaseReason))
	default:
		c.print(e.SessionID, "%s request for %s (%s)", word(r.GetKind()), r.GetUser(), word(r.GetReason()))
	}
	if e.Request.GetKind() == adhocv1.RequestKind_REQUEST_KIND_JOIN {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.invited = &session{id: e.SessionID, group: e.Description.GetGroupId()}
	}
}

func (c *Console) print(sessionID, format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintf(c.out, "%s  %s\n", time.Now().Format("15:04:05.000"), Printable(sessionID+"  "+fmt.Sprintf(format, args...)))
}

// Printable quotes text that would add a line or steer a terminal.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.Quote(text)
	}
	return text
}
