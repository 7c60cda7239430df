package linkcheck

import (
	"bufio"
	"context"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"mcgw.example/mcgw/federation"
)

// resolve takes the first step, and returns a probe for each place that the gateway would dial.
func (p *probe) resolve(ctx context.Context) (probes []*probe) {
	if proxy := federation.ProxyFor(p.Address); proxy != nil && !p.cfg.Federation.IgnoreProxy {
		p.proxy, p.Proxy = proxy, proxy.Scheme+"://"+proxy.Host
		p.pass(Name, "left to the proxy")
		return []*probe{p}
	}
	host, port, _ := net.SplitHostPort(p.Address) // The config is valid.
	found, err := net.DefaultResolver.LookupHost(ctx, host)
	if err != nil {
		p.fail(Name, "check the spelling in addresses, and this machine's DNS", "%v", err)
		return []*probe{p}
	}
	slices.Sort(found)
	for _, ip := range found {
		one := *p
		if one.target = net.JoinHostPort(ip, port); len(found) > 1 {
			one.IP = ip
		}
		one.pass(Name, "%s", strings.Join(found, ", "))
		probes = append(probes, &one)
	}
	return probes
}

func (p *probe) connect(ctx context.Context) bool {
	var err error
	switch p.conn, err = p.dial(ctx); {
	case err == nil:
		return p.pass(Connection, "from %s", p.conn.LocalAddr())
	case p.proxy != nil:
		return p.fail(Connection, "have the proxy in HTTPS_PROXY allow CONNECT to this address, "+
			"or go round it with NO_PROXY or federation.ignore_proxy", "%v", err)
	}
	return p.fail(Connection, "ask whether their gateway is running, whether its federation.listen is reachable "+
		"from outside, and whether the firewalls on both sides allow this port", "%v", err)
}

func (p *probe) dial(ctx context.Context) (net.Conn, error) {
	if p.proxy == nil {
		return new(net.Dialer).DialContext(ctx, "tcp", p.target)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", p.proxy.Host)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if err := tunnel(conn, p.Address, p.proxy.User); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// tunnel asks a proxy for a connection, as the gateway's gRPC does.
func tunnel(conn net.Conn, address string, user *url.Userinfo) error {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Host: address}, Header: http.Header{}}
	if user != nil {
		password, _ := user.Password()
		request.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	if err := request.Write(conn); err != nil {
		return err
	}
	// Nothing follows the response until we speak, so the reader keeps nothing back.
	response, err := http.ReadResponse(bufio.NewReader(conn), request) //nolint:bodyclose // The body is the tunnel.
	switch {
	case err != nil:
		return fmt.Errorf("the proxy has not answered: %w", err)
	case response.StatusCode != http.StatusOK:
		return fmt.Errorf("the proxy refuses: %.80q", response.Status)
	}
	return nil
}
