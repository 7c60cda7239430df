package engine

import (
	"context"
	"reflect"
	"slices"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/federation"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// Settings are what a config comes to once its files are read.
type Settings struct {
	Terms  *adhoc.Terms
	Labels criteria.Labels
	// Partners say how to reach each partner. Their trust is looked up when it
	// is needed, so only their IDs, addresses, intervals and use of a proxy are compared.
	Partners []federation.Partner
}

// Reload puts new settings in force.
func (e *Engine) Reload(settings Settings) {
	if e.Terms().Policy.HangTime == 0 {
		e.listening.Store(time.Now().UnixNano())
	}
	settings.Terms.Reloads = e.Terms().Reloads + 1
	// The directory goes first: a session is held against the default rights only once for each set of terms.
	e.Directory.SetPolicy(settings.Terms.Policy)
	e.settings.Store(&settings)
	wake.Up(e.reloaded)
}

// followSettings brings links and sessions into line after each reload.
func (e *Engine) followSettings(ctx context.Context, t *term, before *Settings) {
	// The policy may also have changed while no process was leading.
	_ = e.forEachSession(ctx, adhoc.Tx.Reconsider)
	for {
		e.applied.Store(before)
		select {
		case <-ctx.Done():
			return
		case <-e.reloaded:
		}
		now := e.settings.Load()
		t.links.set(ctx, now.Partners)
		was, is := before.Terms.Policy, now.Terms.Policy
		newMeaning := !now.Labels.Equal(before.Labels) || !slices.Equal(was.DefaultRights, is.DefaultRights) ||
			looser(was.MaxAreaKM2, is.MaxAreaKM2) || !reflect.DeepEqual(was.RequireAttributes, is.RequireAttributes) ||
			was.IgnoreCase != is.IgnoreCase
		// An error means that the term is over.
		_ = e.forEachSession(ctx, func(tx adhoc.Tx, id mcid.Session) {
			if tx.Reconsider(id); newMeaning {
				tx.Reevaluate(id)
			}
		})
		before = now
	}
}

// looser reports whether a size limit has grown. 0 is no limit.
func looser(was, is float64) bool { return was != 0 && (is == 0 || is > was) }
