package config

import (
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"time"

	"mcgw.example/mcgw/api/mcid"
)

// Validate reports everything that is wrong with c, by key path. It reads no
// files. Derived defaults may be empty, and listeners may use port 0.
func (c Config) Validate() error {
	var p problems
	c.validate(&p)
	return p.err()
}

func (c Config) validate(p *problems) {
	c.validateSystems(p)
	p.require("identity.certificate", c.Identity.Certificate, "the PEM file of this gateway's certificate")
	p.require("identity.key", c.Identity.Key, "the PEM file of this gateway's private key")
	p.oneOf("evaluator", c.Evaluator, EvaluatorGateway, EvaluatorServer)
	c.Storage.validate(p)
	p.atLeast("history.retention", c.History.Retention, 0)
	p.atLeast("history.max_megabytes", c.History.MaxMegabytes, 0)
	c.validateListeners(p)
	c.validateTrusts(p)
	c.SIP.validate(p)
	c.Admin.validate(p)
	for i, partner := range c.Partners {
		partner.validate(p, index("partners", i))
	}
	c.Policy.validate(p)
	if c.Policy.Lease <= c.Federation.HeartbeatInterval {
		p.add("policy.lease", "must be longer than federation.heartbeat_interval, which renews it")
	}
	validateLabels(p, c.Labels)
	c.Limits.validate(p)
	p.oneOf("log.level", c.Log.Level, "debug", "info", "warn", "error")
	p.oneOf("log.format", c.Log.Format, "text", "json")
	c.Tracing.validate(p)
	p.atLeast("shutdown_timeout", c.ShutdownTimeout, 0)
}

// validateSystems checks that each ID and domain names exactly one system.
func (c Config) validateSystems(p *problems) {
	ids, domains := map[string]string{}, map[string]string{}
	validate := func(key string, s System) {
		if p.require(key+".id", string(s.ID), "the system's short name, such as rhine-rescue") {
			id, err := mcid.ParseSystem(string(s.ID))
			p.check(key+".id", err)
			p.unique(ids, key+".id", string(id), "each system has its own ID")
		}
		p.require(key+".domains", strings.Join(s.Domains, ""), "the hosts of its users' IDs, such as [a.example]")
		for i, written := range s.Domains {
			domain, err := mcid.ParseDomain(written)
			p.check(index(key+".domains", i), err)
			p.unique(domains, index(key+".domains", i), domain, "a domain belongs to one system")
		}
	}
	validate("system", c.System)
	for i, partner := range c.Partners {
		validate(index("partners", i), System{partner.ID, partner.Domains})
	}
}

func (c Config) validateListeners(p *problems) {
	addresses := map[string]string{}
	validate := func(key, address string) {
		p.address(key, address, true)
		if !strings.HasSuffix(address, ":0") {
			p.unique(addresses, key, address, "each listener needs its own port")
		}
	}
	validate("federation.listen", c.Federation.Listen)
	validate("local.listen", c.Local.Listen)
	if c.Local.RESTListen != "" {
		validate("local.rest_listen", c.Local.RESTListen)
	}
	validate("admin.listen", c.Admin.Listen)
	if c.SIP.Listen != "" {
		validate("sip.listen", c.SIP.Listen)
	}
	for i, address := range c.Federation.Advertise {
		if address != c.Federation.Listen {
			p.address(index("federation.advertise", i), address, false)
		}
	}
	p.positive("federation.heartbeat_interval", c.Federation.HeartbeatInterval)
}

// validateTrusts checks that a certificate's name says which peer holds it. In
// particular, a partner's must open neither the local nor the admin API.
func (c Config) validateTrusts(p *problems) {
	const why = "one certificate would pass for both"
	names := map[string]string{}
	validate := func(key string, t Trust) {
		if p.require(key+".name", t.Name, "the DNS or URI name in the peer's certificate") {
			if _, err := netip.ParseAddr(t.Name); err == nil || !certificateName.MatchString(t.Name) {
				p.add(key+".name", "%.80q is not a DNS or URI name; an IP address or a wildcard will not do", t.Name)
			}
			p.unique(names, key+".name", strings.ToLower(t.Name), why)
		}
		p.require(key+".roots", t.Roots, "the PEM file of the authorities that vouch for the peer")
	}
	validate("local.trust", c.Local.Trust)
	for i, client := range c.Admin.Clients {
		validate(index("admin.clients", i)+".trust", client.Trust)
	}
	for i, partner := range c.Partners {
		validate(index("partners", i)+".trust", partner.Trust)
	}
}

var certificateName = regexp.MustCompile(`^([\w-]+(\.[\w-]+)*|[a-z][a-z0-9+.-]*:[[:graph:]]+)$`)

func (s Storage) validate(p *problems) {
	p.atLeast("storage.retention", s.Retention, 0)
	if len(s.Etcd.Endpoints) == 0 {
		p.require("storage.dir", s.Dir, "a folder for the journal, or storage.etcd.endpoints")
		return
	}
	for i, endpoint := range s.Etcd.Endpoints {
		address := strings.TrimPrefix(strings.TrimPrefix(endpoint, "http://"), "https://")
		p.address(index("storage.etcd.endpoints", i), strings.TrimSuffix(address, "/"), false)
	}
	p.atLeast("storage.etcd.lease", s.Etcd.Lease, time.Second)
	if s.Etcd.Certificate != "" || s.Etcd.Key != "" {
		p.require("storage.etcd.certificate", s.Etcd.Certificate, "the certificate that goes with the key")
		p.require("storage.etcd.key", s.Etcd.Key, "the key that goes with the certificate")
	}
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

func (partner Partner) validate(p *problems, key string) {
	p.require(key+".addresses", strings.Join(partner.Addresses, ""), "the host and port of its gateway")
	for i, address := range partner.Addresses {
		p.address(index(key+".addresses", i), address, false)
	}
	a, key := partner.Agreement, key+".agreement"
	p.eachOneOf(key+".services", a.Services, allServices()...)
	p.eachOneOf(key+".rights", a.Rights, "modify_participants", "modify_criteria", "release")
	for i, attribute := range a.Attributes {
		p.require(index(key+".attributes", i), attribute, `an attribute's key, or "*"`)
	}
	p.between(key+".max_priority", a.MaxPriority, 0, 255)
	p.atLeast(key+".max_sessions", a.MaxSessions, 1)
	p.atLeast(key+".max_participants", a.MaxParticipants, 1)
	p.atLeast(key+".requests_per_second", a.RequestsPerSecond, 1)
	p.between(key+".max_matches", a.MaxMatches, 0, largestBudget)
	p.between(key+".max_rows", a.MaxRows, 0, largestBudget)
	p.between(key+".max_vertices", a.MaxVertices, 0, largestBudget)
	p.atLeast(key+".max_connections", a.MaxConnections, 0)
}

// largestBudget is beyond any machine, and keeps the sums from overflowing.
const largestBudget = 1_000_000_000

func (l Limits) validate(p *problems) {
	p.between("limits.message_bytes", l.MessageBytes, 1<<10, 1<<30)
	p.atLeast("limits.sessions", l.Sessions, 1)
	p.atLeast("limits.released_sessions", l.ReleasedSessions, 0)
	p.atLeast("limits.streams", l.Streams, 1)
	p.atLeast("limits.admin_requests_per_second", l.AdminRequestsPerSecond, 1)
	p.between("limits.matches", l.Matches, 0, largestBudget)
	p.between("limits.rows", l.Rows, 0, largestBudget)
	p.between("limits.vertices", l.Vertices, 0, largestBudget)
}

func (t Tracing) validate(p *problems) {
	p.between("tracing.sample_ratio", t.SampleRatio, 0, 1)
	if t.Endpoint == "" {
		return
	}
	if u, err := url.Parse(t.Endpoint); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		p.add("tracing.endpoint", "%.80q is not a URL such as http://127.0.0.1:4317", t.Endpoint)
	}
}
