package journal

import (
	"errors"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// logbook is a log that can be read while it is written.
type logbook struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logbook) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logbook) await(t *testing.T, words string) {
	t.Helper()
	eventually(t, "the log says "+words, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return strings.Contains(l.text.String(), words)
	})
}

func startLoggedStandby(t *testing.T, cfg EtcdConfig) (*standby, *logbook) {
	j, log := openEtcd(t, cfg), new(logbook)
	j.log = slog.New(slog.NewTextHandler(log, nil))
	return startStandby(t, j), log
}

func listen(t *testing.T) net.Listener {
	port, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = port.Close() })
	return port
}

func TestAStandbyTakesOverWhenTheLeadersPortCloses(t *testing.T) {
	cfg, port := etcdConfig(t), listen(t) // The lease outlasts the test.
	leading := cfg
	leading.Listen = port.Addr().String()
	old, _ := acquire(t, openEtcd(t, leading))
	appendChurn(t, old, 1, 3)
	s, log := startLoggedStandby(t, cfg)

	// A connection that ends is no sign: the standby comes back, twice.
	for range 2 {
		conn, err := port.Accept()
		check(t, err)
		check(t, conn.Close())
	}
	held, err := port.Accept()
	check(t, err)
	appendChurn(t, old, 4, 5)

	check(t, errors.Join(port.Close(), held.Close()))
	next := s.elected(t)
	s.sees().mustBe(t, churned(5))
	log.await(t, errPortClosed.Error())
	// Here the standby was wrong, since the leader lives. That does no harm.
	if err := old.Append(t.Context(), set("late", "1")); !errors.Is(err, errDeposed) {
		t.Fatal(err)
	}
	appendChurn(t, next, 6, 6)
	check(t, errors.Join(old.Release(), next.Release()))
	stored(t, openEtcd(t, cfg)).mustBe(t, churned(6))
}

func TestAPortThatWasNeverOpenDeposesNobody(t *testing.T) {
	cfg := etcdConfig(t)
	// The port of a connection's own end is taken, and nobody listens on it.
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", listen(t).Addr().String())
	check(t, err)
	defer conn.Close()
	leading := cfg
	leading.Listen = conn.LocalAddr().String()
	w, _ := acquire(t, openEtcd(t, leading))
	s, log := startLoggedStandby(t, cfg)
	log.await(t, "cannot reach the leader's federation port")
	appendChurn(t, w, 1, 3)
	check(t, w.Release())
	check(t, s.elected(t).Release())
}

func TestAStandbyDoesNotWaitOutTheLeaseOfASilentLeader(t *testing.T) {
	cfg := etcdConfig(t)
	cfg.Lease = 9 * time.Second
	frozen := openEtcd(t, cfg)
	now, err := frozen.readControl(t.Context())
	check(t, err)
	_, err = frozen.campaign(t.Context(), now) // Nothing renews this lease.
	check(t, err)
	s, log := startLoggedStandby(t, cfg)
	check(t, s.elected(t).Release())
	log.await(t, errNoRenewal.Error())
}

func TestALeaderNamesTheAddressesAtWhichItMayBeReached(t *testing.T) {
	for listen, want := range map[string]string{"gw.a.example:7443": "gw.a.example:7443", ":7443": "127.0.0.1:7443", "0.0.0.0:7443": "127.0.0.1:7443"} {
		if got := addressesOf(listen); !slices.Contains(got, want) || slices.Contains(got, "0.0.0.0:7443") {
			t.Errorf("%s gives %v", listen, got)
		}
	}
	if got := slices.Concat(addressesOf(""), addressesOf("127.0.0.1:0")); got != nil {
		t.Errorf("without a port there is %v", got)
	}
}
