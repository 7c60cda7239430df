package interoptest

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
)

// tone is the audio that SIPp plays.
const tone = "mcgw-rtp"

// tap stands at the address in an SDP answer, before SIPp's echo, and counts the RTP that passes.
type tap struct {
	*net.UDPConn
	caller atomic.Pointer[net.UDPAddr]
	echoed atomic.Int32
}

func newTap(t *testing.T, echo int) *tap {
	p := &tap{UDPConn: must(net.ListenUDP("udp", &net.UDPAddr{IP: loopback}))}
	t.Cleanup(func() { _ = p.Close() })
	go func() {
		packet := make([]byte, 2000)
		for {
			n, from, err := p.ReadFromUDP(packet)
			switch {
			case err != nil:
				return
			case packet[0]>>6 != 2 || !bytes.Contains(packet[:n], []byte(tone)):
			case from.Port == echo:
				p.echoed.Add(1)
				_, _ = p.WriteToUDP(packet[:n], p.caller.Load())
			default:
				p.caller.Store(from)
				_, _ = p.WriteToUDP(packet[:n], &net.UDPAddr{IP: from.IP, Port: echo})
			}
		}
	}()
	return p
}

func (p *tap) port() string { return strconv.Itoa(p.LocalAddr().(*net.UDPAddr).Port) }

func TestRTPFlowsBetweenTheAddressesThatEachLegNegotiated(t *testing.T) {
	for _, service := range services {
		t.Run(service.icsi, func(t *testing.T) {
			a, b := start(t, service)
			// One leg stays up, so that the others have offers that are not the session's.
			first := a.sends("hold", service.invitation("sip:dee@b.example"))
			b.answerAndVanish()
			for _, user := range []string{bob, cy} {
				echo := udpPort(t)
				tap := newTap(t, echo)
				called := b.play("answer", b.Calls, keys{"port": tap.port()}, "-rtp_echo", "-mp", strconv.Itoa(echo))
				caller := a.sends("call", service.invitation(user))
				a.until("RTP has gone both ways", func() bool { return tap.echoed.Load() >= 5 })
				caller.proceed()
				caller.end()
				contains(t, called.end(), fmt.Sprintf("m=audio %d ", tap.caller.Load().Port), user, service.marker, "isfocus", "icsi."+service.icsi)
			}
			a.release()
			first.end()
		})
	}
}

// answerAndVanish accepts a call, and frees the address for the next.
func (s *system) answerAndVanish() {
	p := s.play("answer", s.Calls, nil)
	s.until("the leg is up", func() bool {
		return s.status().GetServer().GetSip().GetEstablishedDialogs() == 1 && strings.Contains(read(s.file("kamailio.log")), ack)
	})
	must(0, p.process.Process.Kill())
	_ = p.process.Wait()
}

// ack is how an ACK starts in the proxy's log.
var ack = "WIRE " + base64.StdEncoding.EncodeToString([]byte("ACK si"))
