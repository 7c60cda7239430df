package engine

import (
	"context"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/directory"
)

// profileBatch is how many profiles go to the writer in one command.
const profileBatch = 500

// CheckProfile returns the normal form of the profile of one of this system's users.
func (e *Engine) CheckProfile(p *adhocv1.Profile) (*adhocv1.Profile, error) {
	normal, err := directory.NormalizeProfile(p)
	if err == nil {
		_, err = e.Terms().OwnUser("user", normal.GetUser())
	}
	return normal, err
}

// UpdateProfiles stores checked profiles, and then forgets users.
func (e *Engine) UpdateProfiles(ctx context.Context, put []*adhocv1.Profile, forget []mcid.ID) error {
	for batch := range slices.Chunk(put, profileBatch) {
		users := make([]mcid.ID, len(batch))
		for i, p := range batch {
			users[i] = mcid.ID(p.GetUser())
		}
		if err := e.changeProfiles(ctx, users, func(t adhoc.Tx, i int) { t.PutProfile(batch[i]) }); err != nil {
			return err
		}
	}
	for users := range slices.Chunk(forget, profileBatch) {
		if err := e.changeProfiles(ctx, users, func(t adhoc.Tx, i int) { t.DeleteProfile(users[i]) }); err != nil {
			return err
		}
	}
	return nil
}

// changeProfiles makes a change to each user's profile. The directory takes up
// what that means for criteria; sessions must hear of changes to two rights.
func (e *Engine) changeProfiles(ctx context.Context, users []mcid.ID, change func(t adhoc.Tx, i int)) error {
	type rights struct{ participates, views bool }
	rightsOf := func(user mcid.ID) rights {
		return rights{
			e.Directory.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE),
			e.Directory.HasRight(user, adhocv1.Right_RIGHT_VIEW_PARTICIPANTS),
		}
	}
	before := make([]rights, len(users))
	if err := e.Do(ctx, false, func(t adhoc.Tx) error {
		for i, user := range users {
			before[i] = rightsOf(user)
			change(t, i)
		}
		return nil
	}); err != nil {
		return err
	}
	// The profiles are stored, so a caller that goes away must not stop what follows from them.
	ctx = context.WithoutCancel(ctx)
	participation := false
	for i, user := range users {
		now := rightsOf(user)
		participation = participation || now.participates != before[i].participates
		if now.views != before[i].views {
			if err := e.viewerChanged(ctx, user); err != nil {
				return err
			}
		}
	}
	if !participation || e.Terms().Config().Evaluator != config.EvaluatorServer {
		return nil
	}
	// The MC server's matches were sifted by that right, so it must report them again.
	return e.forEachSession(ctx, func(t adhoc.Tx, id mcid.Session) { t.Reconsider(id, true) })
}

func (e *Engine) viewerChanged(ctx context.Context, user mcid.ID) error {
	view := e.Store.View()
	for session := range view.Sessions() {
		if session.Released != 0 || view.Participant(session.ID, user) == nil {
			continue
		}
		if err := e.Apply(ctx, session.ID, func(t adhoc.Tx, id mcid.Session) { t.ViewerChanged(id, user) }); err != nil {
			return err
		}
	}
	return nil
}
