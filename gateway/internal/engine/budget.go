package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

const (
	// budgetInterval is how often matches that were left out are held against the room that there is.
	budgetInterval = 200 * time.Millisecond
	// budgetTrouble is how long a refusal shows. A partner repeats its request sooner.
	budgetTrouble = 10 * time.Second
)

// runBudget has matches that were left out called when there is room, and shows them
// as trouble until then.
func (e *Engine) runBudget(ctx context.Context) {
	for wake.After(ctx, budgetInterval) {
		shown := map[mcid.System]bool{}
		for _, w := range e.Read().Wants(store.At(time.Now())) {
			if !shown[w.Payer] {
				shown[w.Payer] = true
				e.Metrics.Troubles.RaiseFor(budgetTrouble, telemetry.Budget, w.Payer,
					fmt.Sprintf("users who match session %s are not called: %s", w.Session, w.Limit))
			}
			if w.Due && e.Apply(ctx, w.Session, func(t adhoc.Tx, _ mcid.Session) { t.Serve(w) }) != nil {
				return // The term is over.
			}
		}
	}
}

// overBudget reports whether an error is a refusal by the budget, and shows that as trouble.
func (e *Engine) overBudget(err error) bool {
	over, is := errors.AsType[*adhoc.OverBudget](err)
	if is {
		e.refusedAt.Store(time.Now().UnixNano())
		e.Metrics.Troubles.RaiseFor(budgetTrouble, telemetry.Budget, over.System, "requests are refused: "+over.Error())
	}
	return is
}
