// Package adminclient calls a gateway's AdminService over REST.
//
// It is the generated gRPC client on a transport of our own, which takes each
// method's verb and path from its HTTP annotation. A method added to the proto
// therefore needs no code here.
package adminclient

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
	"unicode"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Options say where a gateway is, and who calls it.
type Options struct {
	// URL is that of the admin listener, such as http://127.0.0.1:7446.
	URL string
	// Token is the bearer token. It may be empty if TLS has a client certificate.
	Token string
	// TLS is used for an https URL. If nil, the system's roots are trusted.
	TLS *tls.Config
	// Timeout bounds the wait for the start of each reply; 0 means none.
	Timeout time.Duration
}

// Client has every method of AdminService. What the gateway refuses is a
// *refusal.Error, and no answer at all is an [*UnreachableError]. A stream
// lasts until its context ends or Recv fails.
type Client struct {
	adminv1.AdminServiceClient
	rest *transport
}

// New checks the options. It does not connect.
func New(o Options) (*Client, error) {
	base, err := url.Parse(o.URL)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Host == "" {
		return nil, fmt.Errorf("%.80q is not a URL such as http://127.0.0.1:7446", o.URL)
	}
	if base.Scheme == "http" && !loopback(base.Hostname()) {
		return nil, fmt.Errorf("%s would carry the token in the clear; use https, or a loopback address", base.Redacted())
	}
	if strings.ContainsFunc(o.Token, unicode.IsControl) {
		return nil, errors.New("the token has a line break or a control character; it must be one line of text")
	}
	rest := &transport{
		base:  base.Scheme + "://" + base.Host + strings.TrimRight(base.EscapedPath(), "/"),
		token: o.Token,
		http: &http.Client{
			Transport: &http.Transport{
				DialContext:           (&net.Dialer{Timeout: connectTimeout}).DialContext,
				TLSClientConfig:       o.TLS,
				TLSHandshakeTimeout:   connectTimeout,
				ResponseHeaderTimeout: o.Timeout,
				MaxIdleConnsPerHost:   16,
				IdleConnTimeout:       time.Minute,
			},
			// A gateway never redirects, and the token is for nobody else.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	return &Client{AdminServiceClient: adminv1.NewAdminServiceClient(rest), rest: rest}, nil
}

const connectTimeout = 5 * time.Second

func loopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

// URL returns the gateway's address, without a closing slash.
func (c *Client) URL() string { return c.rest.base }

// Close drops the connections that are idle.
func (c *Client) Close() { c.rest.http.CloseIdleConnections() }

// UnreachableError says that no gateway answered, or that it stopped half way.
// The call may have taken effect.
type UnreachableError struct {
	URL string
	Err error
}

func (e *UnreachableError) Error() string {
	return fmt.Sprintf("cannot reach a gateway at %s: %v", e.URL, e.Err)
}

func (e *UnreachableError) Unwrap() error { return e.Err }
