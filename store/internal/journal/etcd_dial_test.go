package journal

import (
	"context"
	"errors"
	"net"
	"net/url"
	"sync/atomic"
	"testing"
	"time"
)

// openByName opens a journal on the member of cfg, which it knows only by a name that find resolves.
func openByName(t *testing.T, cfg EtcdConfig, find lookup) Journal {
	cfg.Endpoints, cfg.IgnoreProxy = []string{"http://etcd.test:" + portOf(t, cfg)}, true
	j, err := dialEtcd(cfg, find, quiet)
	check(t, err)
	t.Cleanup(func() { _ = j.Close() })
	return j
}

func portOf(t *testing.T, cfg EtcdConfig) string {
	endpoint, err := url.Parse(cfg.Endpoints[0])
	check(t, err)
	return endpoint.Port()
}

func TestAMemberIsReachedAtAnyAddressOfItsName(t *testing.T) {
	t.Parallel()
	cfg := etcdConfig(t)
	// The kernel accepts connections for this listener, and nobody answers them.
	frozen, err := net.Listen("tcp", "127.0.0.0:"+portOf(t, cfg))
	if err != nil {
		t.Skip("this system has one loopback address:", err)
	}
	defer frozen.Close()
	find := func(context.Context, string) ([]string, error) { return []string{"127.0.0.0", "127.0.0.1"}, nil }
	fill(t, openByName(t, cfg, find), churn(1))
	check(t, frozen.Close()) // Now it refuses them.
	stored(t, openByName(t, cfg, find)).mustBe(t, churned(1))
}

func TestAMemberThatRestartsWhileDNSIsDownIsFoundAgain(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string]func(context.Context) error{
		"DNS fails": func(context.Context) error { return errors.New("server misbehaving") },
		"DNS hangs": func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
	} {
		t.Run(name, func(t *testing.T) {
			cluster, cfg := startCluster(t, 1, time.Minute)
			var down atomic.Bool
			j := openByName(t, cfg, func(ctx context.Context, _ string) ([]string, error) {
				if down.Load() {
					return nil, outage(ctx)
				}
				return []string{"127.0.0.1"}, nil
			})
			w, _ := acquire(t, j)
			down.Store(true)
			check(t, cluster.Restart(0))
			appendChurn(t, w, 1, 3)
		})
	}
}
