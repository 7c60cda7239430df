package bench

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// alarmGrain is how late an alarm may ring on an idle machine.
const alarmGrain = 100 * time.Microsecond

// alarm is a timerfd. Go's own timers ring up to a millisecond late, which is
// about as long as what is being measured, and spinning would take a core.
type alarm struct {
	fd   int
	file *os.File
}

func newAlarm() (alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return alarm{}, os.NewSyscallError("timerfd_create", err)
	}
	return alarm{fd, os.NewFile(uintptr(fd), "alarm")}, nil
}

func (a alarm) sleep(d time.Duration) error {
	if err := unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}, nil); err != nil {
		return os.NewSyscallError("timerfd_settime", err)
	}
	var rings [8]byte
	_, err := a.file.Read(rings[:])
	return err
}

func (a alarm) close() { a.file.Close() }
