package bench

import (
	"context"
	"time"
)

// pace calls offer count times, on a schedule that nothing delays: after a
// stall, what is overdue is offered at once. offer is given the time from which
// its latency counts.
func (t *trial) pace(ctx context.Context, count, perSecond int, offer func(i int, from time.Time) error) error {
	alarm, err := newAlarm()
	if err != nil {
		return err
	}
	defer alarm.close()
	late := make([]float64, count)
	began := time.Now()
	for i := range count {
		if err := ctx.Err(); err != nil {
			return err
		}
		due := began.Add(time.Duration(i+1) * time.Second / time.Duration(perSecond))
		from := due
		if wait := time.Until(due); wait > 0 {
			if err := alarm.sleep(wait); err != nil {
				return err
			}
			// The alarm's own coarseness is not the gateway's doing. Anything more may
			// be, as they share the cores, and so may being behind without having slept.
			from = due.Add(min(time.Since(due), alarmGrain))
		}
		late[i] = millis(time.Since(from))
		if err := offer(i, from); err != nil {
			return err
		}
	}
	t.say("the generator's lateness, which is counted: median %.2f ms, p99 %.2f", median(late), percentile(late, 99))
	return nil
}
