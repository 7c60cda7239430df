package engine

import (
	"context"
	"maps"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

const (
	// outageInterval is how often the links are looked at, and so how exact the times of outages are.
	outageInterval = 50 * time.Millisecond
	// While any session is live, the journal gets a record at least each aliveInterval. So the
	// history can tell to within that when a gateway died.
	aliveInterval = 5 * time.Second
)

// followOutages puts on record which systems are out of reach, so that the history
// can say why a user was not called.
func (e *Engine) followOutages(ctx context.Context) {
	for wake.After(ctx, outageInterval) {
		e.noteOutages(ctx)
	}
}

func (e *Engine) noteOutages(ctx context.Context) {
	r := e.Read()
	down := map[mcid.System]bool{}
	for outage := range r.Outages() {
		down[outage.System] = false // Unless it is still a partner.
	}
	down[r.Self] = e.Down(r.Self)
	for _, partner := range r.Config().Partners {
		// A link that has yet to be tried is as it was.
		down[partner.ID] = e.Down(partner.ID) || r.Outage(partner.ID) != nil && !e.Link(partner.ID).Up
	}
	maps.DeleteFunc(down, func(system mcid.System, down bool) bool { return down == (r.Outage(system) != nil) })
	if len(down) > 0 || !e.History.Disabled() && time.Since(r.Meta().At.Time()).Abs() > aliveInterval && anyLive(r) {
		_ = e.Do(ctx, false, func(t adhoc.Tx) error {
			t.Touch()
			for system, down := range down {
				t.SetOutage(system, down)
			}
			return nil
		})
	}
}

func anyLive(r adhoc.Reader) bool {
	for _, system := range append([]config.Partner{{ID: r.Self}}, r.Config().Partners...) {
		for range r.LiveSessions(system.ID) {
			return true
		}
	}
	return false
}
