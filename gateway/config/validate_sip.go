package config

import (
	"net"
	"net/netip"
	"regexp"
	"time"
)

// serviceIdentity is a SIP URI that can stand in a request line and between angle brackets.
var serviceIdentity = regexp.MustCompile(`^sips?:([\w.!~*'()&=+$,;?/%-]+@)?[\w.:\[\]-]+(;[\w.=%:+-]+)*$`)

func (s SIP) validate(p *problems) {
	if s.Listen == "" {
		if s.Server != "" || s.Identity != "" || s.Participating != "" {
			p.require("sip.listen", "", "the address on which the gateway takes SIP, such as 127.0.0.1:5070")
		}
		return
	}
	if p.require("sip.server", s.Server, "the host and port of the MC server, or of the proxy before it") {
		p.address("sip.server", s.Server, false)
	}
	host, _, _ := net.SplitHostPort(s.Listen)
	if ip, err := netip.ParseAddr(host); s.Advertise != "" {
		p.address("sip.advertise", s.Advertise, false)
	} else if host == "" || err == nil && ip.IsUnspecified() {
		p.require("sip.advertise", "", "the host and port at which the server reaches this process, since sip.listen names no host")
	}
	if !s.TLS && (!isLoopback(s.Listen) || s.Server != "" && !isLoopback(s.Server)) {
		p.add("sip.tls", "plain TCP is allowed only if sip.listen and sip.server are loopback addresses; set sip.tls to true")
	}
	uri := func(key, value string) {
		if value != "" && !serviceIdentity.MatchString(value) {
			p.add(key, "%.80q is not a SIP URI such as sip:gateway@a.example", value)
		}
	}
	p.require("sip.identity", s.Identity, "the gateway's public service identity, such as sip:gateway@a.example")
	p.require("sip.participating", s.Participating, "the identity of the server's participating function, such as sip:pf@a.example")
	uri("sip.identity", s.Identity)
	uri("sip.participating", s.Participating)
	seen := map[string]string{}
	for i, service := range s.Services {
		key := index("sip.services", i)
		p.oneOf(key+".service", service.Service, allServices()...)
		p.unique(seen, key+".service", service.Service, "each service has one entry")
		uri(key+".identity", service.Identity)
		uri(key+".participating", service.Participating)
	}
	p.atLeast("sip.session_expires", s.SessionExpires, 90*time.Second) // The least that RFC 4028 allows.
	p.positive("sip.ask_again", s.AskAgain)
	p.positive("sip.finding_expiry", s.FindingExpiry)
}
