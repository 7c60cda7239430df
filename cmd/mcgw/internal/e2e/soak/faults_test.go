//go:build linux

package soak

import (
	"fmt"
	"os"
	"syscall"
	"time"

	"mcgw.example/mcgw/api/wake"
)

// fault does something to a system, by its index, and undoes it.
type fault struct {
	name   string
	inject func(s *soak, victim int)
}

var (
	kill       = fault{"kill", (*soak).kill}
	memberLoss = fault{"lost etcd member", (*soak).loseMember}
	// others are the faults that both journals meet, between kills.
	others = []fault{
		{"planned stop", (*soak).stop},
		{"freeze", (*soak).freeze},
		{"cut", (*soak).cut},
		{"cut, healed in silence", (*soak).cutAndFallSilent},
		{"wipe", (*soak).wipe},
	}
)

func neighbours(victim int) (int, int) {
	return (victim + 1) % len(systems), (victim + 2) % len(systems)
}

func (s *soak) kill(victim int) { s.replaceLeader(victim, syscall.SIGKILL, afterCrash) }
func (s *soak) stop(victim int) { s.replaceLeader(victim, syscall.SIGTERM, afterStop) }

// replaceLeader ends a leader, and times the return of service: from the signal
// if there is a standby, and otherwise from the restart.
func (s *soak) replaceLeader(victim int, signal syscall.Signal, after measure) {
	t, leader := s.t, leaderOf(s.t, s.rig.Systems[victim])
	a, b := neighbours(victim)
	began := time.Now()
	must(t, leader.Process.Signal(signal))
	reap := func() {
		if err := leader.Wait(patient(t)); signal != syscall.SIGKILL {
			must(t, err)
		}
	}
	if s.etcd != nil {
		// A process that drains may still answer, so the check must outlast it.
		for s.leads(leader) {
			wake.After(t.Context(), time.Millisecond)
		}
		must(t, s.flow(patient(t), victim, a))
		s.times.add(after, time.Since(began))
		reap()
		must(t, leader.Start())
		return
	}
	reap()
	s.watchBystanders(a, b)
	began = time.Now()
	must(t, leader.Start())
	must(t, s.flow(patient(t), victim, a))
	s.times.add(afterRestart, time.Since(began))
}

// freeze pauses a leader, until its standby has taken over if it has one.
func (s *soak) freeze(victim int) {
	t, leader := s.t, leaderOf(s.t, s.rig.Systems[victim])
	a, b := neighbours(victim)
	began := time.Now()
	suspend(t, leader)
	s.watchBystanders(a, b)
	if s.etcd != nil {
		must(t, s.flow(patient(t), victim, a))
		s.times.add(afterFreeze, time.Since(began))
	} else {
		s.linger(s.outage)
	}
	must(t, leader.Process.Signal(syscall.SIGCONT))
}

// partition makes a black hole of one link, and returns how to heal it.
func (s *soak) partition(victim int) (heal func()) {
	a, b := neighbours(victim)
	link := s.rig.Link(systems[victim], systems[a])
	link.Cut()
	s.linger(s.outage)
	s.watchBystanders(victim, b)
	s.watchBystanders(a, b)
	return link.Heal
}

func (s *soak) cut(victim int) { s.partition(victim)() }

// cutAndFallSilent stops the load before the link heals, so that no later
// message can put right what was lost.
func (s *soak) cutAndFallSilent(victim int) {
	heal := s.partition(victim)
	s.halt()
	began := time.Now()
	heal()
	if await(patient(s.t), s.serversAgree) {
		s.times.add(afterHeal, time.Since(began))
	}
}

// wipe brings a system back with an empty journal. Its own sessions are lost
// with it, and in those of the others it must carry on.
func (s *soak) wipe(victim int) {
	system := s.rig.Systems[victim]
	s.loads[victim].halt()
	s.history.lose(system.ID)
	must(s.t, system.Stop())
	prefix := fmt.Sprintf("/%s-%d", system.ID, s.random.Uint64())
	for _, g := range system.Gateways {
		if s.etcd != nil {
			g.Config.Storage.Etcd.Prefix = prefix
		}
		must(s.t, os.RemoveAll(g.Config.Storage.Dir))
	}
	s.watchBystanders(neighbours(victim))
	must(s.t, system.Start())
	s.hatch(victim)
	s.loads[victim].start(s.t.Context(), s.fail)
}

// loseMember kills one of etcd's three members, which all systems share.
func (s *soak) loseMember(victim int) {
	began := time.Now()
	s.etcd.Kill(victim)
	for i := range systems {
		must(s.t, s.flow(patient(s.t), i, (i+1)%len(systems)))
	}
	s.times.add(afterMemberLoss, time.Since(began))
	s.linger(s.outage)
	must(s.t, s.etcd.Restart(victim))
}
