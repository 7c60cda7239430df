package journal

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
)

const (
	connectTimeout = 3 * time.Second
	// stepTimeout is for a step of connecting that has an alternative: a lookup of
	// a name whose addresses are known, or an address that is not the last.
	stepTimeout = time.Second
	// firstLookupTimeout lets the resolver get past a name server that is down.
	firstLookupTimeout = 15 * time.Second
)

// lookup returns the addresses of a host.
type lookup func(ctx context.Context, host string) ([]string, error)

func dialOptions(cfg EtcdConfig, find lookup, log *slog.Logger) []grpc.DialOption {
	options := []grpc.DialOption{grpc.WithConnectParams(grpc.ConnectParams{
		Backoff:           backoff.Config{BaseDelay: retryPause, Multiplier: 2, Jitter: 0.2, MaxDelay: time.Second},
		MinConnectTimeout: connectTimeout,
	})}
	if cfg.TLS != nil && cfg.RenewTLS != nil {
		options = append(options, grpc.WithTransportCredentials(renewedTLS{credentials.NewTLS(cfg.TLS), cfg.RenewTLS}))
	}
	if proxy, endpoints := proxied(cfg.Endpoints); proxy != "" && !cfg.IgnoreProxy {
		log.Warn("etcd is reached through the proxy in HTTPS_PROXY; set storage.etcd.ignore_proxy to connect directly",
			"proxy", proxy, "endpoints", endpoints)
		return options
	}
	// With a dialer, gRPC uses no proxy.
	d := &dialer{find: find, log: log, names: map[string]*name{}}
	return append(options, grpc.WithContextDialer(d.dial))
}

// proxied returns the address of the proxy that gRPC would use, which has no credentials, and for
// which endpoints. It uses none if the first endpoint needs none.
func proxied(endpoints []string) (proxy string, through []string) {
	for _, endpoint := range endpoints {
		address := endpoint
		if _, rest, hasScheme := strings.Cut(endpoint, "://"); hasScheme {
			address = strings.TrimSuffix(rest, "/")
		}
		// Only a URL of plain HTTP can give an error.
		found, _ := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: address}})
		if found != nil && !strings.HasPrefix(endpoint, "unix") {
			proxy, through = found.Host, append(through, endpoint)
		} else if proxy == "" {
			break
		}
	}
	return proxy, through
}

// renewedTLS takes its settings anew for each connection. crypto/tls checks the name and the chain as ever.
type renewedTLS struct {
	credentials.TransportCredentials
	settings func() *tls.Config
}

func (r renewedTLS) ClientHandshake(ctx context.Context, authority string, conn net.Conn) (
	net.Conn, credentials.AuthInfo, error,
) {
	return credentials.NewTLS(r.settings()).ClientHandshake(ctx, authority, conn)
}

func (r renewedTLS) Clone() credentials.TransportCredentials {
	return renewedTLS{r.TransportCredentials.Clone(), r.settings}
}

// dialer connects to members by name, through an outage of DNS and past an address that is dead.
type dialer struct {
	find lookup
	log  *slog.Logger

	mu    sync.Mutex
	names map[string]*name
}

// name is what is remembered of one endpoint.
type name struct {
	addresses []string
	// turn moves on with each connection, since a member that hangs still accepts them.
	turn       int
	unresolved bool
}

func (d *dialer) dial(ctx context.Context, endpoint string) (net.Conn, error) {
	if path, local := strings.CutPrefix(endpoint, "unix:"); local {
		return new(net.Dialer).DialContext(ctx, "unix", strings.TrimPrefix(path, "//"))
	}
	host, port, err := net.SplitHostPort(endpoint)
	if err != nil {
		return nil, err
	}
	addresses, err := d.resolve(ctx, endpoint, host)
	for i, address := range addresses {
		var attempt net.Dialer
		if i < len(addresses)-1 {
			attempt.Timeout = stepTimeout
		}
		conn, failure := attempt.DialContext(ctx, "tcp", net.JoinHostPort(address, port))
		if failure == nil {
			return conn, nil
		}
		err = errors.Join(err, failure)
	}
	return nil, err
}

// resolve returns a host's addresses in the order in which to try them: the last good ones if it must.
func (d *dialer) resolve(ctx context.Context, endpoint, host string) ([]string, error) {
	d.mu.Lock()
	n, timeout := d.names[endpoint], stepTimeout
	d.mu.Unlock()
	if n == nil {
		n, timeout = &name{}, firstLookupTimeout
	}
	// An answer that is too late for this connection serves the next.
	finding, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.Canceled) {
			cancel()
		}
	})()
	found, err := d.find(finding, host)

	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case err == nil:
		n.addresses, d.names[endpoint] = slices.Sorted(slices.Values(found)), n
	case len(n.addresses) == 0:
		return nil, err
	case !n.unresolved && ctx.Err() == nil:
		d.log.Warn("cannot resolve the name of an etcd member; using its last addresses",
			"name", host, "addresses", n.addresses, "error", err)
	}
	first := n.turn % len(n.addresses)
	n.turn, n.unresolved = first+1, err != nil
	return slices.Concat(n.addresses[first:], n.addresses[:first]), nil
}
