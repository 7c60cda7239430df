package trusttest

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store/etcdtest"
)

// securedEtcd is a member that wants client certificates. It knows those of root and of mcgw.
type securedEtcd struct {
	*etcdtest.Cluster
	t   *testing.T
	dir string
}

func startSecuredEtcd(t *testing.T) securedEtcd {
	e := securedEtcd{t: t, dir: t.TempDir()}
	clients := e.newAuthority("clients")
	e.issue(clients, "root", "root")
	e.issue(clients, "mcgw", "mcgw")
	e.issue(e.newAuthority("roots"), "member", "127.0.0.1")
	var err error
	e.Cluster, err = etcdtest.StartTLS(t.Context(), e.dir, 1, etcdtest.TLSFiles{
		Cert: e.file("member.crt"), Key: e.file("member.key"), ClientCA: e.file("clients.crt"),
	})
	check(t, err)
	t.Cleanup(e.Close)
	return e
}

func (e securedEtcd) file(name string) string { return filepath.Join(e.dir, name) }

// newAuthority writes a new root over any of that name.
func (e securedEtcd) newAuthority(name string) *certs.Authority {
	authority, err := certs.NewAuthority(name)
	check(e.t, err)
	e.replace(name, authority.Save)
	return authority
}

func (e securedEtcd) issue(by *certs.Authority, name, subject string) {
	e.replace(name, func(cert, key string) error { return by.Issue(certs.Request{Names: []string{subject}}, cert, key) })
}

func (e securedEtcd) replace(name string, write func(cert, key string) error) {
	check(e.t, write(e.file("new.crt"), e.file("new.key")))
	check(e.t, os.Rename(e.file("new.crt"), e.file(name+".crt")))
	check(e.t, os.Rename(e.file("new.key"), e.file(name+".key")))
}

func (e securedEtcd) configure(c *config.Config) {
	etcd := &c.Storage.Etcd
	etcd.Endpoints, etcd.Roots = e.Endpoints(), e.file("roots.crt")
	etcd.Certificate, etcd.Key = e.file("mcgw.crt"), e.file("mcgw.key")
}

// limit turns authorisation on, with the user mcgw limited to a prefix, and returns root's client.
func (e securedEtcd) limit(prefix string) *clientv3.Client {
	identity, err := tls.LoadX509KeyPair(e.file("root.crt"), e.file("root.key"))
	check(e.t, err)
	roots, err := certs.ReadCertificates(e.file("roots.crt"))
	check(e.t, err)
	settings := &tls.Config{Certificates: []tls.Certificate{identity}, RootCAs: x509.NewCertPool()}
	settings.RootCAs.AddCert(roots[0])
	root, err := clientv3.New(clientv3.Config{Endpoints: e.Endpoints(), TLS: settings, Logger: zap.NewNop()})
	check(e.t, err)
	e.t.Cleanup(func() { root.Close() })
	ctx, cancel := context.WithTimeout(e.t.Context(), time.Minute)
	defer cancel()
	done := func(_ any, err error) { check(e.t, err) }
	for _, name := range []string{"root", "mcgw"} {
		done(root.UserAddWithOptions(ctx, name, "", &clientv3.UserAddOptions{NoPassword: true}))
		done(root.RoleAdd(ctx, name))
		done(root.UserGrantRole(ctx, name, name))
	}
	done(root.RoleGrantPermission(ctx, "mcgw", prefix, clientv3.GetPrefixRangeEnd(prefix), clientv3.PermissionType(clientv3.PermReadWrite)))
	done(root.AuthEnable(ctx))
	return root
}

// awaitService waits until a call can be set up, which takes a write to the journal.
func (s *system) awaitService() {
	s.t.Helper()
	eventually(s.t, "a call was set up", func() bool {
		_, err := s.Admin.StartSession(s.t.Context(), &adminv1.StartSessionRequest{Setup: s.by(invitingBob(s))})
		return err == nil
	})
}

func (s *system) awaitState(text string) {
	s.t.Helper()
	eventually(s.t, "the state had "+text, func() bool { return strings.Contains(s.status().GetState(), text) })
}

func TestEtcdsRootsReloadAndAreStillHeldAgainstNameAndChain(t *testing.T) {
	rotated := func(t *testing.T) (*system, securedEtcd, *certs.Authority) {
		e := startSecuredEtcd(t)
		a := start(t, spec("a", e.configure))[0]
		var next *certs.Authority
		a.next("audit.log", "reloaded", func() { next = e.newAuthority("roots") })
		return a, e, next
	}
	together(t, map[string]func(*testing.T){
		"a member under the new root is accepted": func(t *testing.T) {
			a, e, next := rotated(t)
			e.issue(next, "member", "127.0.0.1")
			check(t, e.Restart(0))
			a.awaitService()
		},
		"one under the old root is not": func(t *testing.T) {
			a, e, _ := rotated(t)
			check(t, e.Restart(0))
			a.awaitState("unknown authority")
		},
		"nor one with another name": func(t *testing.T) {
			a, e, next := rotated(t)
			e.issue(next, "member", "127.0.0.2")
			check(t, e.Restart(0))
			a.awaitState("not 127.0.0.1")
		},
		"files that are refused leave the last good ones in force": func(t *testing.T) {
			e := startSecuredEtcd(t)
			a := start(t, spec("a", e.configure))[0]
			a.next("gateway.log", "reload refused", func() {
				check(t, os.WriteFile(e.file("roots.crt"), []byte("half a file"), 0o600))
				check(t, os.Remove(e.file("mcgw.key")))
			})
			check(t, e.Restart(0))
			a.awaitService()
		},
	})
}

func TestAnEtcdUserLimitedToItsPrefixServesAndAsksForAutoCompaction(t *testing.T) {
	t.Parallel()
	e := startSecuredEtcd(t)
	root := e.limit("/mcgw/a/")
	a := start(t, spec("a", e.configure))[0]
	a.awaitJoin("bob", a.call(invitingBob(a)))
	eventually(t, "the status named the flag", func() bool { return strings.Contains(a.trouble("etcd"), "--auto-compaction-retention") })
	a.awaitMetrics(map[string]float64{`mcgw_trouble{kind="etcd",system="a"}`: 1})
	if said := a.records("gateway.log", "trouble"); len(said) != 1 {
		t.Errorf("the log says %v", said)
	}

	// This is what auto-compaction does.
	now, err := root.Get(t.Context(), "any")
	check(t, err)
	_, err = root.Compact(t.Context(), now.Header.Revision)
	check(t, err)
	eventually(t, "the trouble was over", func() bool { return a.trouble("etcd") == "" })

	a.config.Storage.Etcd.Prefix = "/another"
	a.next("gateway.log", "listening", func() { check(t, a.Restart()) })
	a.awaitState("may read and write the prefix /another/")
}

// tunnels is a proxy that leads to one address, and counts its tunnels.
func tunnels(t *testing.T, to string) (address string, opened *atomic.Int32) {
	opened = new(atomic.Int32)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		server, err := net.Dial("tcp", to)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		defer server.Close()
		client, _, _ := http.NewResponseController(w).Hijack() // It is HTTP/1.1.
		defer client.Close()
		opened.Add(1)
		_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
		go func() {
			defer server.Close()
			_, _ = io.Copy(server, client)
		}()
		_, _ = io.Copy(client, server)
	}))
	t.Cleanup(proxy.Close)
	return proxy.Listener.Addr().String(), opened
}

func TestAProxyBeforeEtcdIsLoggedAndCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	cluster, err := etcdtest.Start(t.Context(), t.TempDir(), 1)
	check(t, err)
	t.Cleanup(cluster.Close)
	member := strings.TrimPrefix(cluster.Endpoints()[0], "http://")
	for name, test := range map[string]struct {
		ignore, proxied bool
		noProxy         string
	}{
		"by default": {proxied: true}, "with ignore_proxy": {ignore: true}, "with NO_PROXY": {noProxy: "localhost"},
	} {
		t.Run(name, func(t *testing.T) {
			proxy, opened := tunnels(t, member)
			r, err := rig.Start(t.Context(), rig.Options{
				Dir: t.TempDir(), Binary: "mcgw",
				Systems: []rig.Spec{spec("a", func(c *config.Config) {
					// Only in lower case is this name never proxied.
					c.Storage.Etcd.Endpoints = []string{"http://" + strings.Replace(member, "127.0.0.1", "LOCALHOST", 1)}
					c.Storage.Etcd.Prefix, c.Storage.Etcd.IgnoreProxy = t.Name(), test.ignore
				})},
				Prepare: func(_ *rig.Gateway, child *exec.Cmd) error {
					child.Env = append(child.Env, "HTTPS_PROXY=http://gatekeeper:sesame@"+proxy, "https_proxy=",
						"NO_PROXY="+test.noProxy, "no_proxy=")
					return nil
				},
			})
			check(t, err)
			defer func() { check(t, r.Close()) }()
			a := &system{System: r.Systems[0], t: t}
			said, log := a.records("gateway.log", "etcd is reached through the proxy"), a.read("gateway.log")
			if used := opened.Load() > 0; used != test.proxied || (len(said) == 1 && said[0]["proxy"] == proxy) != used {
				t.Errorf("the proxy has had %d tunnels, and the log says %v", opened.Load(), said)
			}
			if strings.Contains(log, "gatekeeper") || strings.Contains(log, "sesame") {
				t.Errorf("the log has the proxy's credentials: %s", log)
			}
		})
	}
}
