package trusttest

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"mcgw.example/mcgw/certs"
)

// caller is what a client presents.
type caller struct {
	certificate tls.Certificate
	token       string
}

// as returns the caller with one of the system's certificates, such as gateway or server.
func (s *system) as(name string) caller {
	s.t.Helper()
	pair, err := tls.LoadX509KeyPair(s.file("certs/"+name+".crt"), s.file("certs/"+name+".key"))
	check(s.t, err)
	return caller{certificate: pair}
}

func (s *system) operator() caller { return caller{token: s.Token} }

// issue has the system's authority write a certificate.
func (s *system) issue(name string, request certs.Request) caller {
	s.t.Helper()
	check(s.t, s.authority().Issue(request, s.file("certs/"+name+".crt"), s.file("certs/"+name+".key")))
	return s.as(name)
}

// tlsFor returns the settings with which a caller reaches this system's gateway.
func (s *system) tlsFor(c caller) *tls.Config {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(s.read("certs/ca.crt")))
	return &tls.Config{
		RootCAs:              roots,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &c.certificate, nil },
	}
}

func (s *system) dial(address string, c caller) *grpc.ClientConn {
	s.t.Helper()
	conn, err := grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(credentials.NewTLS(s.tlsFor(c))))
	check(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	return conn
}

func (s *system) localURL() string { return "https://" + s.config.Local.RESTListen }

func (s *system) adminURL() string {
	if s.config.Admin.TLS {
		return "https://" + s.config.Admin.Listen
	}
	return "http://" + s.config.Admin.Listen
}

// open makes a request on a connection of its own. Headers come as names and values in turn.
func (s *system) open(c caller, method, url string, body io.Reader, headers ...string) (*http.Response, error) {
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Minute)
	s.t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, method, url, body)
	check(s.t, err)
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	return (&http.Transport{TLSClientConfig: s.tlsFor(c), DisableKeepAlives: true}).RoundTrip(request)
}

// reply is a whole HTTP response.
type reply struct {
	code int
	body string
}

func (s *system) fetch(c caller, method, url, body string, headers ...string) reply {
	s.t.Helper()
	response, err := s.open(c, method, url, strings.NewReader(body), headers...)
	check(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(s.t, err)
	return reply{response.StatusCode, string(text)}
}

// expect checks a reply's code, and a part of its body.
func (s *system) expect(got reply, code int, text string) {
	s.t.Helper()
	if got.code != code || !strings.Contains(got.body, text) {
		s.t.Errorf("got %d %.300s, want %d with %q", got.code, got.body, code, text)
	}
}

// stream opens an endless response. The function that it returns waits for the gateway to end it.
func (s *system) stream(c caller, method, url string) (awaitEnd func()) {
	s.t.Helper()
	response, err := s.open(c, method, url, nil)
	check(s.t, err)
	s.t.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		s.t.Fatalf("%s: %s", url, response.Status)
	}
	return func() {
		s.t.Helper()
		if _, _ = io.Copy(io.Discard, response.Body); response.Request.Context().Err() != nil {
			s.t.Errorf("%s is still open", url)
		}
	}
}
