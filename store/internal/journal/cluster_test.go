package journal

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/store/etcdtest"
)

func startCluster(t *testing.T, members int, lease time.Duration) (*etcdtest.Cluster, EtcdConfig) {
	cluster, err := etcdtest.Start(t.Context(), t.TempDir(), members)
	check(t, err)
	t.Cleanup(cluster.Close)
	return cluster, EtcdConfig{Endpoints: cluster.Endpoints(), Prefix: "/mcgw", Lease: lease}
}

func TestAppendsAndStandbysSurviveTheLossOfEachMemberInTurn(t *testing.T) {
	t.Parallel()
	cluster, cfg := startCluster(t, 3, 20*time.Second)
	w, _ := acquire(t, openEtcd(t, cfg))
	s := startStandby(t, openEtcd(t, cfg))
	for member := range 3 { // one of which is etcd's own leader
		killed := make(chan struct{})
		go func() {
			defer close(killed)
			cluster.Kill(member)
		}()
		appendChurn(t, w, 20*member+1, 20*member+10)
		<-killed
		appendChurn(t, w, 20*member+11, 20*member+20)
		eventually(t, "the standby has caught up", func() bool { return s.sees().count() == 20*member+20 })
		check(t, cluster.Restart(member))
	}
	check(t, w.Release())
	s.elected(t)
	s.sees().mustBe(t, churned(60))
}

func TestALeaderCutOffFromEtcdStepsDownAndAStandbyOutlastsTheOutage(t *testing.T) {
	t.Parallel()
	cluster, cfg := startCluster(t, 1, 2*time.Second)
	w, _ := acquire(t, openEtcd(t, cfg))
	appendChurn(t, w, 1, 3)
	other := openEtcd(t, cfg)
	other.patience = time.Second
	s := startStandby(t, other)
	cluster.Kill(0)
	<-w.Lost()
	if err := w.Append(t.Context(), churn(4)); !errors.Is(err, errDeposed) {
		t.Fatal(err)
	}
	check(t, cluster.Restart(0))
	s.elected(t) // without a Release: the lease has run out
	s.sees().mustBe(t, churned(3))
}

func TestALeaderKeepsItsLeaseUntilItsKeyIsDeleted(t *testing.T) {
	t.Parallel()
	cfg := etcdConfig(t)
	cfg.Lease = 2 * time.Second
	j := openEtcd(t, cfg)
	w, _ := acquire(t, j)
	unrenewed, err := j.client.Grant(t.Context(), 3)
	check(t, err)
	eventually(t, "a longer lease has run out", func() bool {
		resp, err := j.client.TimeToLive(t.Context(), unrenewed.ID)
		return err == nil && resp.TTL < 0
	})
	appendChurn(t, w, 1, 1)
	_, err = j.client.Delete(t.Context(), j.keys.leader())
	check(t, err)
	<-w.Lost()
}

// hangingEndpoint returns a second way to an endpoint, which swallows requests once hang is set.
func hangingEndpoint(t *testing.T, endpoint string, hang *atomic.Bool, swallowed *atomic.Int64) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	var relays sync.WaitGroup
	t.Cleanup(func() {
		_ = l.Close()
		relays.Wait()
	})
	relay := func(to, from net.Conn) {
		defer func() { _, _ = to.Close(), from.Close() }()
		buf := make([]byte, 1<<16)
		for n, err := from.Read(buf); err == nil; n, err = from.Read(buf) {
			if hang.Load() {
				swallowed.Add(1)
			} else {
				_, _ = to.Write(buf[:n])
			}
		}
	}
	relays.Go(func() {
		for client, err := l.Accept(); err == nil; client, err = l.Accept() {
			if server, err := net.Dial("tcp", strings.TrimPrefix(endpoint, "http://")); err == nil {
				relays.Go(func() { relay(server, client) })
				relays.Go(func() { relay(client, server) })
			}
		}
	})
	return "http://" + l.Addr().String()
}

func TestAMemberThatHangsCostsNeitherAnAppendNorTheLease(t *testing.T) {
	t.Parallel()
	var hang, never atomic.Bool
	var swallowed atomic.Int64
	cfg := etcdConfig(t)
	direct := cfg.Endpoints[0]
	cfg.Lease, cfg.Endpoints = 3*time.Second, []string{
		direct, hangingEndpoint(t, direct, &never, &swallowed), hangingEndpoint(t, direct, &hang, &swallowed),
	}
	w, _ := acquire(t, openEtcd(t, cfg))
	s := startStandby(t, openEtcd(t, cfg))
	appendChurn(t, w, 1, 10)
	hang.Store(true)
	n := 10
	for start := time.Now(); time.Since(start) < cfg.Lease+time.Second; {
		n++
		appendChurn(t, w, n, n)
	}
	if swallowed.Load() == 0 {
		t.Fatal("nothing went to the member that hangs")
	}
	eventually(t, "the standby has caught up", func() bool { return s.sees().count() == n })
	s.sees().mustBe(t, churned(n))
}

func TestEtcdOverMutualTLS(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	files := etcdtest.TLSFiles{
		Cert: filepath.Join(dir, "cert.pem"), Key: filepath.Join(dir, "key.pem"), ClientCA: filepath.Join(dir, "ca.pem"),
	}
	authority, err := certs.NewAuthority("etcd")
	check(t, err)
	check(t, authority.Save(files.ClientCA, filepath.Join(dir, "ca.key")))
	check(t, authority.Issue(certs.Request{Names: []string{"127.0.0.1"}}, files.Cert, files.Key))
	cluster, err := etcdtest.StartTLS(t.Context(), dir, 1, files)
	check(t, err)
	t.Cleanup(cluster.Close)
	identity, err := tls.LoadX509KeyPair(files.Cert, files.Key)
	check(t, err)
	root, err := os.ReadFile(files.ClientCA)
	check(t, err)
	cfg := EtcdConfig{Endpoints: cluster.Endpoints(), Prefix: "/mcgw", Lease: time.Minute}

	cfg.TLS = &tls.Config{Certificates: []tls.Certificate{identity}, RootCAs: x509.NewCertPool()}
	distrustful := openEtcd(t, cfg)
	distrustful.patience = 2 * time.Second
	mustRefuse(t, distrustful, errUnreachable, "unknown authority")

	cfg.TLS = &tls.Config{Certificates: []tls.Certificate{identity}, RootCAs: x509.NewCertPool()}
	cfg.TLS.RootCAs.AppendCertsFromPEM(root)
	j := openEtcd(t, cfg)
	fill(t, j, churn(1))
	stored(t, j).mustBe(t, churned(1))

	cfg.Endpoints = []string{strings.Replace(cfg.Endpoints[0], "https", "http", 1)}
	if _, err := OpenEtcd(cfg, quiet); err == nil {
		t.Fatal("TLS settings were accepted for an endpoint that ignores them")
	}
}

func TestTheShortcutFollowsEtcdsLeaderToAnotherMember(t *testing.T) {
	t.Parallel()
	cluster, cfg := startCluster(t, 3, 20*time.Second)
	j := openEtcd(t, cfg)
	reached := func() int {
		var served uint64
		_ = j.shortcut.try(j.client, func(kv clientv3.KV) error {
			resp, err := kv.Get(t.Context(), "key", clientv3.WithSerializable())
			if err == nil && kv != j.client {
				served = resp.Header.MemberId
			}
			return err
		})
		return slices.IndexFunc(cfg.Endpoints, func(endpoint string) bool {
			ctx, cancel := context.WithTimeout(t.Context(), firstAttempt)
			defer cancel()
			status, err := j.client.Status(ctx, endpoint)
			return err == nil && status.Leader == served && status.Header.MemberId == served
		})
	}
	var first int
	eventually(t, "requests go straight to the leader", func() bool { first = reached(); return first >= 0 })
	cluster.Kill(first)
	eventually(t, "they go to its successor", func() bool { return reached() >= 0 })
}
