package engine

import (
	"context"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/slips"
)

// findSlips returns warnings for this system's own caller about criteria for a
// session, which need not exist. It is called once a request has been committed,
// so that nobody's invitation waits for it.
func (e *Engine) findSlips(ctx context.Context, id mcid.Session, req slips.Request) []string {
	settings, view := e.settings.Load(), e.Store.View()
	system := slips.System{ID: settings.Terms.Self, Labels: settings.Labels, Letters: settings.Terms.Case()}
	if settings.Terms.Config().Evaluator == config.EvaluatorGateway && (view.Meta().Primed || e.Directory.Len() > 0) {
		system.Users = e.Directory
	}
	req.In = func(user mcid.ID) bool {
		p := view.Participant(id, user)
		return p != nil && p.Live()
	}
	return system.Find(ctx, req)
}
