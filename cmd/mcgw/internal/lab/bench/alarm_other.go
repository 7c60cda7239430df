//go:build !linux

package bench

import "time"

// alarmGrain is how late an alarm may ring on an idle machine.
const alarmGrain = time.Millisecond

// alarm is Go's own timer.
type alarm struct{}

func newAlarm() (alarm, error) { return alarm{}, nil }

func (alarm) sleep(d time.Duration) error {
	time.Sleep(d)
	return nil
}

func (alarm) close() {}
