//go:build linux

package soak

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

// sipSoak is a SIP server that calls another's users, with gateways that are killed in mid call.
type sipSoak struct {
	t      *testing.T
	random *rand.Rand
	rig    *rig.Rig
	a, b   *rig.System
}

func TestThePromisesHoldOnTheSIPLink(t *testing.T) {
	t.Parallel()
	run := func(t *testing.T, processes int, configure func(*config.Config)) {
		t.Helper()
		s := &sipSoak{t: t, random: rand.New(rand.NewPCG(*seed, 0))}
		var options rig.Options
		for _, id := range systems[:2] {
			options.Systems = append(options.Systems, rig.Spec{ID: id, SIP: &rig.SIP{TLS: true}, Processes: processes, Configure: func(c *config.Config) {
				// A user who rings for longer than these is rightly rung again.
				c.Policy.InviteTimeout, c.Policy.PartnerTimeout = patience, patience
				configure(c)
			}})
		}
		s.rig = startRig(t, options)
		s.a, s.b = s.rig.Systems[0], s.rig.Systems[1]
		for round := range max(2, *kills/4) {
			s.round(round, s.rig.Systems[round%2])
		}
	}
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		run(t, 1, func(*config.Config) {})
	})
	t.Run("etcd", func(t *testing.T) {
		t.Parallel()
		run(t, 2, onEtcd(startEtcd(t, 1), time.Second))
	})
}

// round plays one call. The victim's leader is killed once while legs are being set up, and once while they are being ended.
func (s *sipSoak) round(n int, victim *rig.System) {
	group, trait := userID(fmt.Sprint("group-", n), "a"), fmt.Sprint("round=", n)
	users, ids := make([]sipsim.User, 60), make([]string, 60)
	for i := range users {
		ids[i] = userID(fmt.Sprintf("%d-%02d", n, i), "b")
		users[i] = sipsim.User{ID: ids[i], Traits: []string{trait}, Silent: i%3 == 0}
	}
	s.b.SIP.Put(users[:20]...)
	must(s.t, s.a.SIP.Call(patient(s.t), sipsim.Call{Group: group, Caller: dispatcherOf("a"), Criteria: trait}))
	s.killDuring(victim, len(users), func(i int) { s.b.SIP.Put(users[i]) })
	for i := range users {
		users[i].Silent = false
	}
	s.b.SIP.Put(users...)
	s.await(group, ids)

	// A third hang up, a third are dropped by the caller, and the rest are released.
	s.killDuring(victim, 40, func(i int) {
		server := []*sipsim.Server{s.a.SIP, s.b.SIP}[i%2]
		if err := server.Leg(group, ids[i]).End(patient(s.t)); err != nil {
			s.t.Error(err)
		}
	})
	s.await(group, ids[40:])
	must(s.t, s.a.SIP.Release(patient(s.t), group))
	s.await(group, nil)
	for _, system := range s.rig.Systems {
		eventually(s.t, "nothing is left of the call at "+string(system.ID), func() bool {
			dialogs := statusOf(s.t, leaderOf(s.t, system)).GetServer().GetSip()
			return dialogs.GetRingingDialogs()+dialogs.GetEstablishedDialogs()+dialogs.GetEndingDialogs() == 0 &&
				system.SIP.Legs() == 0 && !system.SIP.Determining(group)
		})
	}
	for _, id := range ids {
		if rung := s.b.SIP.Rung(id); rung != 1 {
			s.t.Fatalf("with %s's gateway killed, %s was rung %d times", victim.ID, id, rung)
		}
	}
}

// killDuring takes some steps, a millisecond apart, and kills the leader after one of them.
func (s *sipSoak) killDuring(victim *rig.System, steps int, step func(int)) {
	leader, fatal := leaderOf(s.t, victim), s.random.IntN(steps)
	var playing sync.WaitGroup
	for i := range steps {
		playing.Go(func() { step(i) })
		if wake.After(s.t.Context(), time.Millisecond); i == fatal {
			must(s.t, leader.Stop())
		}
	}
	if len(victim.Gateways) > 1 {
		leaderOf(s.t, victim) // So it is the standby that takes over.
	}
	must(s.t, leader.Start())
	playing.Wait()
}

func (s *sipSoak) await(group string, want []string) {
	s.t.Helper()
	if !await(patient(s.t), func() bool {
		return slices.Equal(s.a.SIP.Joined(group), want) && slices.Equal(s.b.SIP.Joined(group), want)
	}) {
		s.t.Fatalf("in %s the calling server has %v, and the called one %v; want %v", group, s.a.SIP.Joined(group), s.b.SIP.Joined(group), want)
	}
	must(s.t, s.rig.Settle(patient(s.t)))
}
