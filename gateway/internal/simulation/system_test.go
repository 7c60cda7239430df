package simulation

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"testing/synctest"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// system is one MC system: what outlives its gateway's processes.
type system struct {
	*world
	id       mcid.System
	config   config.Config
	terms    *adhoc.Terms
	own      []*user
	server   *server
	journal  *store.Journal
	failNext func(applied bool)
	// process is nil while the gateway is down.
	process *process
	// dead keeps it down.
	dead bool

	backup *backup
	// durable is what the next process must find in the journal, if that is known.
	durable facts
}

// user is a user, who matches the criteria that name the user's team.
type user struct {
	id     mcid.ID
	home   *system
	team   string
	viewer bool
	// banned says that the user lacks the right to participate.
	banned bool
}

var teams = []string{"red", "green", "blue"}

// keys are two names for a user's team, of which an agreement may allow only the first.
var keys = []string{"team", "crew"}

// namedUsers is how many users of each system act, and are acted on, singly.
const namedUsers = 4

// populate makes three systems, of which the second has a crowd as well.
func (w *world) populate(limit, crowd int) {
	ids := []mcid.System{"a", "b", "c"}
	for _, id := range ids {
		cfg := config.Default()
		cfg.System = config.System{ID: id, Domains: []string{string(id) + ".example"}}
		cfg.Federation.HeartbeatInterval, cfg.Storage.Retention = heartbeatInterval, retention
		cfg.Policy.InviteTimeout, cfg.Policy.ReinviteInterval = inviteTimeout, reinviteInterval
		cfg.Policy.Lease, cfg.Policy.MaxParticipants = lease, limit
		for _, other := range ids {
			if other != id {
				cfg.Partners = append(cfg.Partners, config.Partner{
					ID: other, Domains: []string{string(other) + ".example"}, Agreement: config.DefaultAgreement(),
				})
			}
		}
		s := &system{world: w, id: id, config: cfg.Resolved()}
		s.server = &server{system: s, seats: map[place]*seat{}, turnedDown: map[place]uint64{}}
		s.journal, s.failNext = store.OpenMemory()
		w.systems = append(w.systems, s)
		for n := range namedUsers {
			s.enrol(n, pick(w, teams))
		}
	}
	for n := range crowd {
		w.systems[1].enrol(namedUsers+n, teams[0])
	}
	for _, s := range w.systems {
		s.start()
	}
}

func (s *system) enrol(n int, team string) {
	u := &user{id: mcid.ID(fmt.Sprintf("sip:%d@%s.example", n, s.id)), home: s, team: team, viewer: n == 1}
	s.own, s.users = append(s.own, u), append(s.users, u)
}

func (s *system) String() string { return string(s.id) }

// HasRight implements [adhoc.Users].
func (s *system) HasRight(id mcid.ID, right adhocv1.Right) bool {
	if right == adhocv1.Right_RIGHT_PARTICIPATE {
		return !slices.ContainsFunc(s.own[:namedUsers], func(u *user) bool { return u.id == id && u.banned })
	}
	return right != adhocv1.Right_RIGHT_VIEW_PARTICIPANTS || id == s.own[1].id
}

// AliasActive implements [adhoc.Users].
func (*system) AliasActive(_, _ mcid.ID) bool { return false }

// Unacknowledged implements [adhoc.Users].
func (*system) Position(mcid.ID) *adhocv1.Position            { return nil }
func (*system) Unacknowledged(mcid.ID) adhocv1.Unacknowledged { return 0 }

// backup is a backup, with the ledger as it was then.
type backup struct {
	content []byte
	ledger  map[mcid.Session]entry
}

func (s *system) backUp() *backup {
	var content bytes.Buffer
	must(s.process.store.Backup(context.Background(), &content))
	b := &backup{content: content.Bytes(), ledger: map[mcid.Session]entry{}}
	for _, e := range s.ledger {
		b.ledger[e.id] = e.snapshot()
	}
	return b
}

// restore takes a system that is down back to its backup.
func (s *system) restore() {
	synctest.Wait()
	time.Sleep(time.Hour) // A restore reads the bubble's clock, which otherwise stands still.
	s.journal, s.failNext = store.OpenMemory()
	_, err := s.journal.Restore(context.Background(), bytes.NewReader(s.backup.content), false)
	must(err)
	s.forget(s.backup.ledger)
}

// wipe leaves a system that is down with nothing.
func (s *system) wipe() {
	s.journal, s.failNext = store.OpenMemory()
	s.backup = nil
	s.forget(nil)
}

// forget tells the ledger what a wipe or a restore is entitled to lose.
func (s *system) forget(kept map[mcid.Session]entry) {
	s.durable = nil
	for _, e := range s.ledger {
		then, existed := kept[e.id]
		maps.Copy(e.choseOut, then.choseOut)
		if e.primary == s {
			e.rewind(then, existed, s.now)
			continue
		}
		// A partner may have forgotten why a user is out, and ask again until the
		// primary corrects it. Or it may be back at a lease that ended.
		e.heard[s], e.forgotten[s] = then.heard[s], true
		e.doubtRemovals(s)
		for _, u := range s.own {
			if !s.server.isIn(e.id, u.id) || then.lapsed[s] != 0 || s.governed {
				e.allow(u.id, 1, 1)
			}
		}
	}
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
