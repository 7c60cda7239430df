package engine

import (
	"cmp"
	"context"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/store"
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

// users is the directory, with the profiles that have yet to reach it because
// their transaction is still running.
type users struct {
	*directory.Directory
	txn *store.Txn
}

func (u users) HasRight(user mcid.ID, right adhocv1.Right) bool {
	if p, changed := u.txn.NewProfile(user); changed {
		return u.Grants(p, right)
	}
	return u.Directory.HasRight(user, right)
}

// profileChange stores a user's profile, or forgets the user if that is nil.
type profileChange struct {
	user    mcid.ID
	profile *adhocv1.Profile
	// formerly is another ID under which the journal has the user, if there is one.
	formerly mcid.ID
}

// UpdateProfiles stores checked profiles, and then forgets users. The directory
// takes up what that means for criteria.
func (e *Engine) UpdateProfiles(ctx context.Context, put []*adhocv1.Profile, forget []mcid.ID) (err error) {
	changes := make([]profileChange, 0, len(put)+len(forget))
	for _, p := range put {
		changes = append(changes, profileChange{user: mcid.ID(p.GetUser()), profile: p})
	}
	for _, user := range forget {
		changes = append(changes, profileChange{user: mcid.ID(criteria.VisibleID(string(user)))})
	}
	for i := range changes {
		changes[i].formerly = e.Directory.JournaledAs(changes[i].user)
	}
	participation := false
	for batch := range slices.Chunk(changes, profileBatch) {
		if err = e.Do(ctx, false, func(t adhoc.Tx) error {
			participation = changeProfiles(t, batch) || participation
			return nil
		}); err != nil {
			break
		}
	}
	if !participation || e.Terms().Config().Evaluator != config.EvaluatorServer {
		return err
	}
	// The MC server's matches were sifted by that right, so it must report them
	// again. The profiles are stored, so a caller that goes away must not stop that.
	return cmp.Or(err, e.forEachSession(context.WithoutCancel(ctx), func(t adhoc.Tx, id mcid.Session) { t.Reevaluate(id) }))
}

// changeProfiles makes changes, and reports whether any gave or took the right to participate.
func changeProfiles(t adhoc.Tx, changes []profileChange) (participation bool) {
	type rights struct{ participates, views bool }
	rightsOf := func(user mcid.ID) rights {
		return rights{
			t.Users.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE),
			t.Users.HasRight(user, adhocv1.Right_RIGHT_VIEW_PARTICIPANTS),
		}
	}
	var affected []mcid.ID
	for _, c := range changes {
		before := rightsOf(c.user)
		if c.profile != nil {
			t.PutProfile(c.profile)
		} else {
			t.DeleteProfile(c.user)
		}
		if c.formerly != "" {
			t.DeleteProfile(c.formerly)
		}
		if now := rightsOf(c.user); now != before {
			affected, participation = append(affected, c.user), participation || now.participates != before.participates
		}
	}
	t.RightsChanged(affected)
	return participation
}

// Prime records that the MC server has sent every profile. From then on, a user
// without one has the default rights, also in the sessions that are under way.
func (e *Engine) Prime(ctx context.Context) error {
	if e.Store.View().Meta().Primed {
		return nil
	}
	if err := e.Do(ctx, true, func(t adhoc.Tx) error {
		t.SetPrimed()
		return nil
	}); err != nil {
		return err
	}
	return e.forEachSession(context.WithoutCancel(ctx), adhoc.Tx.Review)
}
