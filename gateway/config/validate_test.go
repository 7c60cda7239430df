package config

import (
	"math"
	"testing"
	"time"
)

func TestAConfigBuiltInGoNeedsNoDerivedDefaultsOrPorts(t *testing.T) {
	c := Default()
	c.System, c.Identity = System{"a", []string{"A.example"}}, Identity{"missing.crt", "missing.key"}
	c.Local = Local{"127.0.0.1:0", "127.0.0.1:0", Trust{Name: "server", Roots: "missing.crt"}}
	c.Federation.Listen, c.Admin.Listen = ":0", "[::1]:0"
	for _, c := range []Config{c, c.Resolved()} {
		if err := c.Validate(); err != nil {
			t.Error(err)
		}
	}
	wantEqual(t, c.System.Domains[0], "A.example") // Resolved worked on a copy.
}

func TestTheDefaultsLackOnlyWhatHasNoDefault(t *testing.T) {
	wantProblems(t, Default().Validate(), "6 problems", "system.id", "system.domains",
		"identity.certificate", "identity.key", "local.trust.name", "local.trust.roots")
}

func TestValidateNamesTheKeyAtFault(t *testing.T) {
	admin := func(name string) []Client {
		return []Client{{Role: RoleViewer, Trust: Trust{Name: name, Roots: "ca.crt"}}}
	}
	for _, test := range []struct {
		want  string
		spoil func(c *Config)
	}{
		{`partners[0].id: "a" is already used by system.id`, func(c *Config) { c.Partners[0].ID = "A" }},
		{"partners[0].id: ", func(c *Config) { c.Partners[0].ID = "../b" }},
		{"already used by system.domains[0]", func(c *Config) { c.Partners[0].Domains[0] = "A.EXAMPLE." }},
		{"already used by partners[0].domains[0]", func(c *Config) { c.Partners[1].Domains[0] = "b.example" }},
		{"already used by local.trust.name", func(c *Config) { c.Partners[0].Trust.Name = "Server.a.example" }},
		{"already used by partners[0].trust.name", func(c *Config) { c.Partners[1].Trust = c.Partners[0].Trust }},
		{"already used by admin.clients[0]", func(c *Config) {
			c.Admin.TLS, c.Admin.Clients = true, admin("gateway.c.example")
		}},
		{"partners[0].trust.name: ", func(c *Config) { c.Partners[0].Trust.Name = "*.b.example" }},
		{"partners[0].trust.name: ", func(c *Config) { c.Partners[0].Trust.Name = "192.0.2.1" }},
		{"partners[0].addresses: is missing", func(c *Config) { c.Partners[0].Addresses = nil }},
		{"is not a host and port", func(c *Config) { c.Partners[0].Addresses[0] = "https://b.example:7443" }},
		{"cannot be dialled", func(c *Config) { c.Partners[0].Addresses[0] = "0.0.0.0:7443" }},
		{"agreement.services[0]: ", func(c *Config) { c.Partners[0].Agreement.Services[0] = "voice" }},
		{"agreement.max_priority: is 256", func(c *Config) { c.Partners[0].Agreement.MaxPriority = 256 }},
		{"set admin.tls to true", func(c *Config) { c.Admin.Listen = ":7446" }},
		{"set admin.tls to true", func(c *Config) { c.Admin.Listen = "localhost.example:7446" }},
		{"client certificates need TLS", func(c *Config) { c.Admin.Clients = admin("console") }},
		{"admin.tokens[0].role: ", func(c *Config) { c.Admin.Tokens[0].Role = "" }},
		{"admin.tokens[0].expires: ", func(c *Config) { c.Admin.Tokens[0].Expires = "31.1.2030" }},
		{"admin.map.tile_url: ", func(c *Config) { c.Admin.Map.TileURL = "https://{s}.tiles.example/{z}/{x}/{y}.png" }},
		{"admin.map.tile_url: ", func(c *Config) { c.Admin.Map.TileURL = "https://tiles.example/{z}/{x}.png" }},
		{"admin.map.tile_url: ", func(c *Config) { c.Admin.Map.TileURL = "https://tiles.example;script-src/{z}/{x}/{y}" }},
		{"admin.map.tile_url: ", func(c *Config) { c.Admin.Map = Map{TileURL: "https://tiles.example/{z}/{x}/{y}", File: "f"} }},
		{"already used by federation.listen", func(c *Config) { c.Local.Listen = c.Federation.Listen }},
		{"policy.lease: must be longer", func(c *Config) { c.Policy.Lease = time.Second }},
		{"policy.exit_delay: is -1s", func(c *Config) { c.Policy.ExitDelay = -time.Second }},
		{"policy.preconfigured_group: ", func(c *Config) { c.Policy.PreconfiguredGroup = "group" }},
		{"labels[0]: would match everybody", func(c *Config) { c.Labels[0] = Label{Name: "all"} }},
		{"areas[0]: must have exactly one", func(c *Config) { c.Labels[0].Areas[0].File = "x" }},
		{"circle.latitude: is NaN", func(c *Config) { c.Labels[0].Areas[0].Circle.Latitude = math.NaN() }},
		{"areas[2].geojson: is not JSON", func(c *Config) { c.Labels[0].Areas[2].GeoJSON = "north.geojson" }},
		{"storage.etcd.key: is missing", func(c *Config) {
			c.Storage.Etcd.Endpoints, c.Storage.Etcd.Certificate = []string{"https://etcd:2379"}, "etcd.crt"
		}},
		{"sip.listen: is missing", func(c *Config) { c.SIP.Listen, c.SIP.Server = "", "127.0.0.1:5060" }},
		{"sip.server: is missing", withSIP(func(s *SIP) { s.Server = "" })},
		{"sip.advertise: is missing", withSIP(func(s *SIP) { s.Listen, s.TLS = ":5070", true })},
		{"set sip.tls to true", withSIP(func(s *SIP) { s.Listen = "192.0.2.1:5070" })},
		{"set sip.tls to true", withSIP(func(s *SIP) { s.Server = "mc.a.example:5060" })},
		{"sip.identity: is missing", withSIP(func(s *SIP) { s.Identity = "" })},
		{"sip.participating: ", withSIP(func(s *SIP) { s.Participating = "sip:pf@a.example>\r\nRoute: <sip:x" })},
		{"sip.services[1].service: ", withSIP(func(s *SIP) { s.Services = []SIPService{{Service: "mcdata"}, {Service: "mcdata"}} })},
		{"sip.session_expires: is 1m0s", withSIP(func(s *SIP) { s.SessionExpires = time.Minute })},
		{"already used by ", func(c *Config) { withSIP(func(s *SIP) { s.Listen, s.TLS = c.Local.Listen, true })(c) }},
		{"tracing.endpoint: ", func(c *Config) { c.Tracing.Endpoint = "collector:4317" }},
	} {
		c := must(parse(full(), nil))
		test.spoil(&c)
		wantProblems(t, c.Validate(), test.want)
	}
}

// withSIP gives a config a sound SIP link, and then spoils that.
func withSIP(spoil func(*SIP)) func(*Config) {
	return func(c *Config) {
		c.SIP = Default().SIP
		c.SIP.Listen, c.SIP.Server, c.SIP.TLS = "127.0.0.1:5070", "127.0.0.1:5060", false
		c.SIP.Identity, c.SIP.Participating = "sip:gateway@a.example", "sip:pf@a.example"
		spoil(&c.SIP)
	}
}
