package linktest

import (
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

const password = "open-sesame"

// proxy tunnels to the tests' name, for whoever has the password.
type proxy struct {
	refuses atomic.Bool
	tunnels atomic.Int64
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	host, port, _ := net.SplitHostPort(r.Host)
	known := r.Header.Get("Proxy-Authorization") == "Basic "+base64.StdEncoding.EncodeToString([]byte("mcgw:"+password))
	if r.Method != http.MethodConnect || host != name || !known || p.refuses.Load() {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	server, err := new(net.Dialer).DialContext(r.Context(), "tcp", "127.0.0.1:"+port)
	if err != nil {
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	defer server.Close()
	client, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	p.tunnels.Add(1)
	defer p.tunnels.Add(-1)
	_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
	var copying sync.WaitGroup
	copying.Go(func() { _, _ = io.Copy(server, client); server.Close() })
	_, _ = io.Copy(client, server)
	client.Close()
	copying.Wait()
}

func TestAProxyInUseIsShownAndCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	p := new(proxy)
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b")}},
		serveDNS(t, "127.0.0.1").variable(), "HTTPS_PROXY=http://mcgw:"+password+"@"+server.Listener.Addr().String())
	w.a.reach(w.byName())
	w.b.awaitJoin(w.a.call(emergency, role("medic")))
	if p.tunnels.Load() == 0 {
		t.Error("the proxy is not in use")
	}
	wantText(t, w.a.log(), "the link goes through a proxy", server.URL)
	if got := w.a.link(w.b).GetProxy(); got != server.URL {
		t.Errorf("the status has the proxy %q", got)
	}
	passed, code := w.partnersCheck()
	wantText(t, passed, "through the proxy "+server.URL, "ok      agreement")
	p.refuses.Store(true)
	refused, refusedCode := w.partnersCheck()
	wantText(t, refused, "403 Forbidden", "federation.ignore_proxy")
	if code != 0 || refusedCode != 3 {
		t.Errorf("the checks ended with %d and %d, want 0 and 3", code, refusedCode)
	}
	if shown := w.a.log() + w.a.status().String() + passed + refused; strings.Contains(shown, password) {
		t.Errorf("the password is shown:\n%s", shown)
	}

	w.a.gateway.Config.Federation.IgnoreProxy = true
	check(t, w.a.Reload(t.Context()))
	eventually(t, "the tunnels were closed", func() bool { return p.tunnels.Load() == 0 })
	w.b.awaitJoin(w.a.call(emergency, role("medic")))
	if got := w.a.link(w.b).GetProxy(); got != "" {
		t.Errorf("the status still has the proxy %q", got)
	}
	if direct, code := w.partnersCheck(); code != 0 || strings.Contains(direct, "proxy") {
		t.Errorf("the check ended with %d:\n%s", code, direct)
	}
}
