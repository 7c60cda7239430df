package etcdtest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"
)

const startTimeout = time.Minute

var errExited = errors.New("etcd has exited")

// member is one etcd server, which may or may not be running.
type member struct {
	binary                string
	args                  []string
	endpoint, health, log string

	process *os.Process // nil unless started
	exited  chan struct{}
}

func (m *member) start() error {
	log, err := os.OpenFile(m.log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.Command(m.binary, m.args...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, dieWithParent()
	// etcd reads every ETCD_ variable as a setting, and its members must not talk through a proxy.
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "ETCD_") }),
		"NO_PROXY=*")

	started, exited := make(chan error), make(chan struct{})
	go func() {
		defer close(exited)
		// The parent whose death kills the child is the thread that started it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait() // the log says more than the status
		}
	}()
	if err := <-started; err != nil {
		return fmt.Errorf("cannot start etcd: %w", err)
	}
	m.process, m.exited = cmd.Process, exited
	return nil
}

func (m *member) kill() {
	if m.process != nil {
		_ = m.process.Kill() // fails only if it has exited
		<-m.exited
		m.process = nil
	}
}

func (m *member) healthy(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, m.health, nil)
	if err != nil {
		return false
	}
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return false
	}
	_ = resp.Body.Close()
	return resp.StatusCode == http.StatusOK
}

func (m *member) logTail() string {
	log, _ := os.ReadFile(m.log)
	return fmt.Sprintf("%s ends:\n%s", m.log, log[max(len(log)-1500, 0):])
}

func awaitHealth(ctx context.Context, members ...*member) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for _, awaited := range members {
		for !awaited.healthy(ctx) {
			for _, m := range members {
				select {
				case <-m.exited:
					return fmt.Errorf("%w; %s", errExited, m.logTail())
				default:
				}
			}
			select {
			case <-ctx.Done():
				return fmt.Errorf("etcd does not serve: %w; %s", ctx.Err(), awaited.logTail())
			case <-time.After(20 * time.Millisecond):
			}
		}
	}
	return nil
}
