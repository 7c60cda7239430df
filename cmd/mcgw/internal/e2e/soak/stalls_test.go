//go:build linux

package soak

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

// stall connects, sends some text and never reads. Small segments and a small
// buffer keep the kernel from holding megabytes on the gateway's behalf.
func stall(t *testing.T, address, text string) net.Conn {
	t.Helper()
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) (failed error) {
		err := raw.Control(func(fd uintptr) {
			failed = errors.Join(
				syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 1024),
				syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 536))
		})
		return errors.Join(err, failed)
	}}
	conn, err := dialer.DialContext(t.Context(), "tcp", address)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	_, err = conn.Write([]byte(text))
	must(t, err)
	return conn
}

// unsent returns the length of the gateway's send queue for a connection.
func unsent(t *testing.T, conn net.Conn) string {
	t.Helper()
	sockets, err := os.ReadFile("/proc/net/tcp")
	must(t, err)
	gateway, ours := conn.RemoteAddr().(*net.TCPAddr).Port, conn.LocalAddr().(*net.TCPAddr).Port
	row := regexp.MustCompile(fmt.Sprintf(`:%04X \w+:%04X 01 (\w+):`, gateway, ours)).FindSubmatch(sockets)
	if row == nil {
		t.Fatal("the gateway has hung up")
	}
	return strings.TrimLeft(string(row[1]), "0")
}

// clog gives a's gateway an admin watcher, and b's an MC server, that read
// nothing. It sets up sessions until the gateways can write to neither, and
// returns the last.
func (c *call) clog() (session string) {
	t, a, b := c.t, c.a.Gateways[0], c.b.Gateways[0]
	watcher := stall(t, a.Config.Admin.Listen,
		"GET /v1/events:watch HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer "+c.a.ViewerToken+"\r\n\r\n")
	must(t, c.b.Detach())
	deaf := c.asServer(b, grpc.WithStaticStreamWindowSize(64<<10), grpc.WithStaticConnWindowSize(64<<10))
	stream, err := localv1.NewLocalServiceClient(deaf).Attach(t.Context(), &localv1.AttachRequest{})
	must(t, err)
	_, err = stream.Recv()
	must(t, err)

	type progress struct {
		watcher string
		server  uint64
	}
	var before progress
	const stillFor = 5
	for still, n := 0, 0; still < stillFor; n++ {
		if n == 1000 {
			t.Fatalf("they are still being written to: %+v", before)
		}
		s := setup("a")
		s.Criteria, s.SdpOffer = nil, strings.Repeat("x", 16<<10)
		s.Invitees = []*adhocv1.Invitee{{User: userID("ann", "b")}}
		started, err := c.a.Server.Client().StartSession(patient(t), &localv1.StartSessionRequest{Setup: s})
		must(t, err)
		session = started.GetSessionId()
		eventually(t, "b's gateway has taken the session", func() bool { return c.session(b, session) != nil })
		now := progress{unsent(t, watcher), statusOf(t, b).GetServer().GetSequence()}
		if still++; now != before || now.watcher == "" {
			before, still = now, 0
		}
	}
	return session
}

func TestAStalledWatcherAndAStalledServerDelayNobody(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1), cast("c", 1))
	session := c.clog()
	c.mustFlow(c.a)
	c.mustFlow(c.System("c"))

	c.b.Attach()
	c.awaitJoined(c.b, session, "ann")
	c.mustFlow(c.b)
}

func TestShutdownDoesNotWaitForStreamsAndHalfMadeCalls(t *testing.T) {
	t.Parallel()
	brief := func(c *config.Config) { c.ShutdownTimeout = 200 * time.Millisecond }
	c := startCall(t, cast("a", 1, brief), cast("b", 1, brief))
	c.clog()
	a := c.a.Gateways[0].Config
	for _, address := range []string{a.Federation.Listen, a.Local.Listen, a.Local.RESTListen} {
		stall(t, address, "")
	}
	stall(t, a.Admin.Listen, "POST /v1/sessions HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 100\r\n"+
		"Authorization: Bearer "+c.a.Token+"\r\n\r\n{")
	c.mustFlow(c.a)

	// Far above the deadline, and below the 10 s after which a handshake times out by itself.
	ctx, cancel := context.WithTimeout(t.Context(), 8*time.Second)
	defer cancel()
	gateways := []*rig.Gateway{c.a.Gateways[0], c.b.Gateways[0]}
	for _, g := range gateways {
		must(t, g.Process.Signal(syscall.SIGTERM))
	}
	for _, g := range gateways {
		must(t, g.Wait(ctx))
	}
}
