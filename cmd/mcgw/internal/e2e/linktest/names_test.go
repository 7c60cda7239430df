package linktest

import (
	"context"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/net/dns/dnsmessage"
	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// name is the only one that the tests' DNS server knows.
const name = "gateway.b.test"

type dnsServer struct {
	net.PacketConn
	// ips is nil during an outage.
	ips atomic.Pointer[[]string]
}

func serveDNS(t *testing.T, ips ...string) *dnsServer {
	conn, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", "127.0.0.1:0")
	check(t, err)
	s := &dnsServer{PacketConn: conn}
	s.ips.Store(&ips)
	var serving sync.WaitGroup
	t.Cleanup(func() { conn.Close(); serving.Wait() })
	serving.Go(func() {
		for packet := make([]byte, 1500); ; {
			n, from, err := conn.ReadFrom(packet)
			if err != nil {
				return
			}
			var m dnsmessage.Message
			if m.Unpack(packet[:n]) == nil && len(m.Questions) == 1 {
				reply, _ := s.answer(m).Pack() // The resolver would report an empty one.
				_, _ = conn.WriteTo(reply, from)
			}
		}
	})
	return s
}

func (s *dnsServer) answer(m dnsmessage.Message) *dnsmessage.Message {
	m.Response, m.Authoritative, m.Additionals = true, true, nil
	switch q, ips := m.Questions[0], s.ips.Load(); {
	case ips == nil:
		m.RCode = dnsmessage.RCodeServerFailure
	case q.Name.String() != name+".":
		m.RCode = dnsmessage.RCodeNameError
	case q.Type == dnsmessage.TypeA:
		for _, ip := range *ips {
			m.Answers = append(m.Answers, dnsmessage.Resource{
				Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class},
				Body:   &dnsmessage.AResource{A: netip.MustParseAddr(ip).As4()},
			})
		}
	}
	return &m
}

func (s *dnsServer) variable() string { return dnsVariable + "=" + s.LocalAddr().String() }

// byName returns b's address with its name for a host.
func (w *world) byName() string {
	_, port, _ := net.SplitHostPort(w.b.gateway.Config.Federation.Listen)
	return net.JoinHostPort(name, port)
}

func TestTheLastGoodAddressesOutlastADNSOutage(t *testing.T) {
	t.Parallel()
	dns := serveDNS(t, "127.0.0.1")
	w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b")}}, dns.variable())
	w.a.reach(w.byName())

	dns.ips.Store(nil)
	check(t, w.b.Stop())
	w.a.awaitLog("its last good addresses stay in use")
	check(t, w.b.Start())
	check(t, w.Settle(t.Context()))

	// A reload that makes a new link keeps them too.
	w.a.gateway.Config.Federation.HeartbeatInterval /= 2
	check(t, w.a.Reload(t.Context()))
	w.b.awaitJoin(w.a.call(emergency, role("medic")))
}

func TestEachAddressOfANameIsTriedAndAMoveIsFollowed(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has more than one loopback address")
	}
	dns := serveDNS(t, "127.0.0.2", "127.0.0.3", "127.0.0.4", "127.0.0.5", "127.0.0.6")
	w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b")}}, dns.variable())
	number, reservation, err := rig.ReservePort()
	check(t, err)
	defer reservation.Close()
	port := ":" + strconv.Itoa(number)
	var deposed atomic.Bool
	leadsIf := func(leads func() bool) meddle {
		return func(_ context.Context, _ string, pass func() (proto.Message, error)) (proto.Message, error) {
			if !leads() {
				return nil, refusal.New(refusal.Unavailable, "a standby")
			}
			return pass()
		}
	}
	w.front(t, listen(t, "127.0.0.2"+port), w.b, leadsIf(func() bool { return false }))
	listen(t, "127.0.0.3"+port) // It takes connections, and says nothing.
	w.front(t, listen(t, "127.0.0.4"+port), w.a, leadsIf(func() bool { return true }))
	w.front(t, listen(t, "127.0.0.6"+port), w.b, leadsIf(func() bool { return !deposed.Load() }))
	w.front(t, listen(t, "127.0.0.7"+port), w.b, leadsIf(deposed.Load))

	w.a.reach(name + port)
	w.b.awaitJoin(w.a.call(emergency, role("medic")))
	wantText(t, w.a.log(), name+port+" at 127.0.0.6")
	out, code := w.partnersCheck()
	wantText(t, out, "(127.0.0.2)", "stands by", "FAILED  certificate", "FAILED  connection", "(127.0.0.6)", "ok      agreement")
	if code != 0 {
		t.Errorf("the check ended with %d", code)
	}

	dns.ips.Store(&[]string{"127.0.0.7"})
	deposed.Store(true)
	w.a.awaitLog(name + port + " at 127.0.0.7")
	w.b.awaitJoin(w.a.call(emergency, role("medic")))
}
