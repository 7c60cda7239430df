package sim

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
)

// batchSize keeps a batch of records well under the gateway's message limit.
const batchSize = 5000

// Put adds users or replaces them, and returns once the gateway has their
// profiles and positions. A user who is given no position keeps the last one. A
// user who is no longer silent answers whatever is still ringing.
func (s *Server) Put(ctx context.Context, users ...User) error {
	var ids, moved []string
	s.mu.Lock()
	for _, user := range users {
		id := user.Profile.GetUser()
		var last *adhocv1.Position
		if old := s.users[id]; old != nil {
			last = old.Position
		}
		if user.Position == nil {
			user.Position = last
		} else if user.Position != last {
			moved = append(moved, id)
		}
		s.users[id] = &user
		ids = append(ids, id)
	}
	s.mu.Unlock()

	err := s.update(ctx, ids, s.sendProfiles)
	s.mu.Lock()
	if err != nil {
		s.profilesIn = ""
	}
	// Only now does the gateway know the rights by which they may match, and the
	// aliases under which they may answer.
	s.reevaluate(ids)
	s.pickUp(ids)
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return s.update(ctx, moved, s.sendPositions)
}

// Move gives users new positions, and returns once the gateway has them. Of
// several for one user, the last counts.
func (s *Server) Move(ctx context.Context, positions ...*adhocv1.Position) error {
	ids := make([]string, len(positions))
	s.mu.Lock()
	for i, position := range positions {
		ids[i] = position.GetUser()
		if user := s.users[ids[i]]; user != nil {
			user.Position = position
		} else {
			s.users[ids[i]] = &User{Profile: &adhocv1.Profile{User: ids[i]}, Position: position}
		}
	}
	s.reevaluate(ids)
	s.mu.Unlock()
	return s.update(ctx, ids, s.sendPositions)
}

// sender sends what is now known of some users, and returns what was not taken.
type sender func(context.Context, localv1.LocalServiceClient, []string) ([]*adhocv1.RefusedRecord, error)

func (s *Server) update(ctx context.Context, ids []string, send sender) error {
	var failures []error
	for batch := range slices.Chunk(ids, batchSize) {
		var refused []*adhocv1.RefusedRecord
		err := s.call(ctx, func(ctx context.Context, a *attachment) (err error) {
			s.feeding.RLock()
			defer s.feeding.RUnlock()
			refused, err = send(ctx, a.client, batch)
			return err
		})
		if err != nil {
			return err
		}
		failures = append(failures, refusedUsers(refused, batch))
	}
	return errors.Join(failures...)
}

// feedProfiles sends every profile, unless this store has them: profiles are
// journaled, so only a wipe or a restore loses them.
func (s *Server) feedProfiles(a *attachment) error {
	s.mu.Lock()
	fed := s.profilesIn == a.store
	s.mu.Unlock()
	if fed {
		return nil
	}
	err := s.feed(a, s.sendProfiles, func(*User) bool { return true })
	if err == nil {
		s.mu.Lock()
		s.profilesIn = a.store
		s.mu.Unlock()
	}
	return err
}

// feedPositions sends every position. A gateway keeps none across a restart.
func (s *Server) feedPositions(a *attachment) error {
	return s.feed(a, s.sendPositions, func(user *User) bool { return user.Position != nil })
}

func (s *Server) feed(a *attachment, send sender, concerns func(*User) bool) error {
	s.mu.Lock()
	ids := slices.DeleteFunc(slices.Collect(maps.Keys(s.users)), func(id string) bool { return !concerns(s.users[id]) })
	s.mu.Unlock()
	for batch := range slices.Chunk(ids, batchSize) {
		s.feeding.Lock()
		refused, err := send(a.ctx, a.client, batch)
		s.feeding.Unlock()
		if err != nil {
			return err
		}
		// One bad record must not keep everybody else from being reached.
		if err := refusedUsers(refused, batch); err != nil {
			s.cfg.Log.Warn("the gateway refused users", "error", err)
		}
	}
	return nil
}

func (s *Server) sendProfiles(
	ctx context.Context, client localv1.LocalServiceClient, ids []string,
) ([]*adhocv1.RefusedRecord, error) {
	profiles := s.gather(ids, func(user *User) *adhocv1.Profile { return user.Profile })
	response, err := client.UpdateProfiles(ctx, &localv1.UpdateProfilesRequest{Profiles: profiles})
	return response.GetRefused(), err
}

func (s *Server) sendPositions(
	ctx context.Context, client localv1.LocalServiceClient, ids []string,
) ([]*adhocv1.RefusedRecord, error) {
	positions := s.gather(ids, func(user *User) *adhocv1.Position { return user.Position })
	response, err := client.UpdatePositions(ctx, &localv1.UpdatePositionsRequest{Positions: positions})
	return response.GetRefused(), err
}

func (s *Server) gather[T any](ids []string, part func(*User) T) []T {
	s.mu.Lock()
	defer s.mu.Unlock()
	parts := make([]T, len(ids))
	for i, id := range ids {
		parts[i] = part(s.users[id])
	}
	return parts
}

// refusedUsers describes the first refused record of a batch, and counts the rest.
func refusedUsers(refused []*adhocv1.RefusedRecord, batch []string) error {
	if len(refused) == 0 {
		return nil
	}
	why := refused[0].GetRefusal()
	var err error = &refusal.Error{Reason: refusal.Reason(why.GetReason()), Message: why.GetMessage()}
	if i := int(refused[0].GetIndex()); 0 <= i && i < len(batch) {
		err = fmt.Errorf("%s: %w", batch[i], err)
	}
	if len(refused) > 1 {
		err = fmt.Errorf("%w (and %d more)", err, len(refused)-1)
	}
	return err
}
