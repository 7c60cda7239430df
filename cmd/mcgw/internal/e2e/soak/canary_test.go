//go:build linux

package soak

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// canary is a session apart from the load, by which to tell whether changes
// flow. Each other system has one user who walks in and out of it.
type canary struct {
	primary *rig.System
	session string
	zone    zone
	// in says, by the index of their system, which of those users are in.
	in [3]bool
}

func (c *canary) user(home *rig.System) string {
	return userID("canary-"+string(c.primary.ID), home.ID)
}

// hatch starts the canary of which a system is the primary.
func (s *soak) hatch(primary int) {
	c := &canary{primary: s.rig.Systems[primary], zone: zone(zones + primary)}
	for _, home := range s.rig.Systems {
		must(s.t, insist(patient(s.t), func() error { return home.Server.Put(patient(s.t), nowhere.user(c.user(home))) }))
	}
	request := &localv1.StartSessionRequest{RequestId: fmt.Sprint(s.random.Uint64()), Setup: setup(c.primary.ID, c.zone)}
	must(s.t, insist(patient(s.t), func() error {
		started, err := c.primary.Server.Client().StartSession(patient(s.t), request)
		c.session = started.GetSessionId()
		return err
	}))
	s.canaries[primary] = c
}

// flow returns once a move in each of two systems has changed a session of the other.
func (s *soak) flow(ctx context.Context, a, b int) error {
	var both errgroup.Group
	for home, c := range map[int]*canary{a: s.canaries[b], b: s.canaries[a]} {
		both.Go(func() error {
			to, system := nowhere, s.rig.Systems[home]
			if c.in[home] = !c.in[home]; c.in[home] {
				to = c.zone
			}
			return travel(ctx, system, c.user(system), to, c.session, c.in[home])
		})
	}
	return both.Wait()
}

// watchBystanders records how two systems fare while a fault lasts.
func (s *soak) watchBystanders(a, b int) {
	stuck := s.flow(patient(s.t), a, b)
	for _, system := range []*rig.System{s.rig.Systems[a], s.rig.Systems[b]} {
		_, metrics := get(patient(s.t), leaderOf(s.t, system), "/metrics")
		_, value, _ := strings.Cut(metrics, "\ngo_goroutines ")
		value, _, _ = strings.Cut(value, "\n")
		goroutines, err := strconv.Atoi(value)
		must(s.t, err)
		s.history.bystanders = append(s.history.bystanders, bystander{system.ID, stuck, goroutines})
	}
}
