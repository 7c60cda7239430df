package bench

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// sessionSize is how many participants a session has where only their total matters.
const sessionSize = 1000

// userBytes measures what a profile and a position add to a gateway's live heap.
func (t *trial) userBytes(ctx context.Context) ([]Result, error) {
	users := t.scaled(100_000, 1000)
	return grow(heapBytes, users, 10*users, func(users int) (each float64, err error) {
		places := scatter(t.random, users, middle, 100_000)
		err = t.withFleet(ctx, layout{systems: 1}, func(f *fleet) (err error) {
			if each, err = f.heapOfEach(users, func() error { return enrol(ctx, f.primary, 0, places) }); err != nil {
				return err
			}
			if err := f.checkUserCount(ctx, users); err != nil {
				return err
			}
			sessions, err := f.callAll(ctx, scene.criteria())
			if err != nil {
				return err
			}
			return f.check(ctx, sessions[0], scene.members(f.primary.ID, places))
		})
		return each, err
	})
}

// participantBytes measures what a participant adds to the primary's live heap.
// Half of them are its own users, and half a partner's.
func (t *trial) participantBytes(ctx context.Context) ([]Result, error) {
	participants := t.scaled(10_000, 2*unitSize)
	return grow(heapBytes, participants, 10*participants, func(participants int) (each float64, err error) {
		err = t.withFleet(ctx, layout{systems: 2}, func(f *fleet) (err error) {
			for _, system := range f.Systems {
				if err := enrol(ctx, system, 0, scatter(t.random, participants/2, middle, 100_000)); err != nil {
					return err
				}
			}
			var sessions []string
			criteria, members := f.muster(participants)
			if each, err = f.heapOfEach(participants, func() (err error) {
				sessions, err = f.callAll(ctx, criteria...)
				return err
			}); err != nil {
				return err
			}
			return f.checkAll(ctx, sessions, members)
		})
		return each, err
	})
}

// muster plans sessions by unit that hold so many participants in all, drawn
// evenly from the first users of each system, and says who belongs in each.
func (f *fleet) muster(participants int) (criteria []*adhocv1.Criteria, members [][]string) {
	users, share := participants/len(f.Systems), sessionSize/len(f.Systems)
	for first := 0; first < users; first += share {
		end := min(first+share, users)
		var ids []string
		for _, system := range f.Systems {
			ids = append(ids, userIDs(system.ID, first, end)...)
		}
		criteria, members = append(criteria, inUnits(first, end)), append(members, ids)
	}
	return criteria, members
}

func (f *fleet) checkAll(ctx context.Context, sessions []string, members [][]string) error {
	for i, session := range sessions {
		if err := f.check(ctx, session, members[i]); err != nil {
			return err
		}
	}
	return nil
}

// heapOfEach returns by how much add raises the primary's live heap, for each of so many things.
func (f *fleet) heapOfEach(count int, add func() error) (float64, error) {
	before, err := f.heapOf(f.primary)
	if err != nil {
		return 0, err
	}
	if err := f.profiled(strconv.Itoa(count), add); err != nil {
		return 0, err
	}
	after, err := f.heapOf(f.primary)
	if err != nil {
		return 0, err
	}
	if after <= before {
		return 0, fmt.Errorf("the live heap went from %.0f to %.0f bytes; use a larger scale", before, after)
	}
	each := (after - before) / float64(count)
	f.say("%d take the live heap from %.1f to %.1f MB: %.0f bytes each", count, before/1e6, after/1e6, each)
	return each, nil
}

// heapOf is the least of three readings, since work in the background,
// such as compacting the journal, holds buffers for a moment.
func (f *fleet) heapOf(system *rig.System) (float64, error) {
	least := uint64(math.MaxUint64)
	for range 3 {
		r, err := f.probes[system.ID].ask(question{LiveHeap: true})
		if err != nil {
			return 0, err
		}
		least = min(least, r.LiveHeap)
	}
	return float64(least), nil
}
