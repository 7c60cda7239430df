package federation

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"mcgw.example/mcgw/api/wake"
)

const (
	// A name is looked up every lookupInterval, and every quickLookup while the leader is being sought.
	lookupInterval = 30 * time.Second
	quickLookup    = time.Second
	lookupTimeout  = 15 * time.Second
	// mostAddresses is how many of a name's addresses are tried.
	mostAddresses = 16
)

// ProxyFor returns the proxy that HTTPS_PROXY and NO_PROXY give for a partner's
// address, or nil. Its Host has a port, and its User may have a password.
func ProxyFor(address string) *url.URL {
	proxy, err := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: address}})
	if proxy == nil || err != nil {
		return nil
	}
	found := url.URL{Scheme: proxy.Scheme, User: proxy.User, Host: proxy.Host}
	if found.Port() == "" {
		found.Host = net.JoinHostPort(found.Hostname(), "443") // As grpc-go has it, whatever the scheme.
	}
	return &found
}

// route is the way to one of a partner's configured addresses.
type route struct {
	address string
	// proxy is the one on the way, without its credentials. It looks the name up itself.
	proxy string
	// host is set if there is a name to look up.
	host, port string
	network    *Network
	// hurry asks for a lookup ahead of its time.
	hurry chan struct{}
	// failure is that of the last lookup that failed.
	failure atomic.Pointer[error]
}

func newRoute(address string, partner Partner) *route {
	r := &route{address: address, network: partner.Network, hurry: make(chan struct{}, 1)}
	if proxy := ProxyFor(address); proxy != nil && !partner.IgnoreProxy {
		r.proxy = proxy.Scheme + "://" + proxy.Host
	} else if host, port, err := net.SplitHostPort(address); err == nil {
		if _, err := netip.ParseAddr(host); err != nil {
			r.host, r.port = host, port
		}
	}
	return r
}

// endpoint is one place where a gateway process may be listening.
type endpoint struct {
	*route
	// ip is one of the addresses of the route's name, if it has a name and any is known.
	ip netip.Addr
}

// endpoints returns none until a name's first lookup is over.
func (r *route) endpoints() (all []endpoint) {
	for _, ip := range r.network.recall(r.host) {
		all = append(all, endpoint{r, ip})
	}
	if all == nil && (r.host == "" || r.failure.Load() != nil) {
		return []endpoint{{route: r}}
	}
	return all
}

// keepResolved looks the name up until ctx ends, and signals found when the
// first lookup is over or the addresses have changed. No connection waits for it,
// and a lookup that fails changes nothing: the certificate says who answers.
func (r *route) keepResolved(ctx context.Context, log *slog.Logger, found chan struct{}) {
	for failing := false; ; {
		ips, err := lookUp(ctx, r.host)
		switch known := r.network.recall(r.host); {
		case ctx.Err() != nil:
			return
		case err != nil:
			r.failure.Store(&err)
			if !failing && known != nil {
				log.Warn("a name does not resolve; its last good addresses stay in use", "name", r.host, "addresses", known, "error", err)
			} else if !failing {
				log.Warn("a name does not resolve", "name", r.host, "error", err)
				wake.Up(found)
			}
		case failing || !slices.Equal(ips, known):
			log.Info("a name resolves", "name", r.host, "addresses", ips)
			r.network.remember(r.host, ips)
			wake.Up(found)
		}
		failing = err != nil
		if !wake.After(ctx, quickLookup) {
			return
		}
		select {
		case <-time.After(lookupInterval - quickLookup):
		case <-r.hurry:
		case <-ctx.Done():
			return
		}
	}
}

func lookUp(ctx context.Context, host string) ([]netip.Addr, error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err == nil && len(ips) == 0 {
		err = errors.New("the name has no address")
	}
	for i, ip := range ips {
		ips[i] = ip.Unmap()
	}
	slices.SortFunc(ips, netip.Addr.Compare)
	ips = slices.Compact(ips)
	return ips[:min(len(ips), mostAddresses)], err
}

// dialOptions makes gRPC connect to this endpoint, and to no other of the same name.
func (e endpoint) dialOptions() []grpc.DialOption {
	switch {
	case e.proxy != "":
		return nil // gRPC finds the same proxy.
	case e.host == "":
		return []grpc.DialOption{grpc.WithNoProxy()}
	}
	return []grpc.DialOption{grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
		if !e.ip.IsValid() {
			return nil, *e.failure.Load()
		}
		return new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(e.ip.String(), e.port))
	})}
}

func (e endpoint) String() string {
	switch {
	case e.proxy != "":
		return e.address + " through the proxy " + e.proxy
	case e.ip.IsValid():
		return e.address + " at " + e.ip.String()
	}
	return e.address
}
