package engine

import (
	"cmp"
	"context"
	"sort"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/store"
)

// One command to the writer has so many profiles at most, so many bytes of
// them, and about so many rows and verdicts to look at. An emergency gets in between.
const (
	profileBatch      = 250
	profileBatchBytes = 64 << 10
	profileBatchRows  = 4000
)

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
	for rights := rightsBatch(e.Store.View(), len(changes)); len(changes) > 0 && err == nil; {
		batch, done := changes[:e.nextBatch(changes)], 0
		err = e.Do(ctx, false, func(t adhoc.Tx) error {
			var some bool
			done, some = changeProfiles(t, batch, rights)
			participation = participation || some
			return nil
		})
		changes = changes[done:]
	}
	if !participation || e.Terms().Config().Evaluator != config.EvaluatorServer {
		return err
	}
	// The MC server's matches were sifted by that right, so it must report them
	// again. The profiles are stored, so a caller that goes away must not stop that.
	return cmp.Or(err, e.forEachSession(context.WithoutCancel(ctx), func(t adhoc.Tx, id mcid.Session) { t.Reevaluate(id) }))
}

// nextBatch returns how many of the changes one command may take.
func (e *Engine) nextBatch(changes []profileChange) (n int) {
	for bytes, verdicts := 0, 0; n < min(len(changes), profileBatch) && bytes < profileBatchBytes && verdicts < profileBatchRows; n++ {
		if c := changes[n]; c.profile != nil {
			bytes += proto.Size(c.profile)
		} else {
			verdicts += e.Directory.MatchCount(c.user)
		}
	}
	return n
}

// rightsBatch returns how many users' rights one command may change. Each
// is looked for in every session, unless that has fewer rows than there are users.
func rightsBatch(view *store.View, changes int) int {
	const always = 4
	if changes <= always {
		return always
	}
	var sizes []int
	for session := range view.Sessions() {
		if session.Released == 0 {
			sizes = append(sizes, view.Summary(session.ID).Total().Rows)
		}
	}
	return always + sort.Search(profileBatch, func(more int) bool {
		rows := 0
		for _, size := range sizes {
			rows += min(size, always+more)
		}
		return rows > max(profileBatchRows, always*len(sizes))
	})
}

// changeProfiles makes changes until so many have touched rights. It returns
// how many it made, and whether any gave or took the right to participate.
func changeProfiles(t adhoc.Tx, changes []profileChange, most int) (done int, participation bool) {
	type rights struct{ participates, views bool }
	rightsOf := func(user mcid.ID) rights {
		return rights{
			t.Users.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE),
			t.Users.HasRight(user, adhocv1.Right_RIGHT_VIEW_PARTICIPANTS),
		}
	}
	var affected []mcid.ID
	for ; done < len(changes) && len(affected) < most; done++ {
		c := changes[done]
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
	return done, participation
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
