package engine

import (
	"fmt"
	"time"

	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/telemetry"
)

// alarms says as what trouble each fault shows, and for how long after it was last seen.
var alarms = map[adhoc.Fault]struct {
	kind  telemetry.Kind
	lasts time.Duration
}{
	adhoc.BadRecords: {telemetry.BadRecords, 15 * time.Minute},
	adhoc.Resyncs:    {telemetry.Resyncs, time.Minute},
}

func (e *Engine) raise(all ...adhoc.Alarm) {
	for _, a := range all {
		e.Metrics.Troubles.RaiseFor(alarms[a.Fault].lasts, alarms[a.Fault].kind, a.System, a.Detail)
	}
}

// Complain shows that records of the MC server's were left out, if any were.
func (e *Engine) Complain(where string, rejects adhoc.Rejects) {
	if len(rejects) > 0 {
		e.raise(adhoc.Alarm{Fault: adhoc.BadRecords, System: e.Terms().Self, Detail: fmt.Sprintf("the MC server sent bad records %s: %s", where, rejects)})
	}
}
