package config

import (
	"net/url"
	"regexp"
	"strings"
)

func (a Admin) validate(p *problems) {
	switch {
	case a.TLS:
	case !isLoopback(a.Listen):
		p.add("admin.listen", "%q is not a loopback address, so tokens would cross the network in the clear; "+
			"set admin.tls to true", a.Listen)
	case len(a.Clients) > 0:
		p.add("admin.clients", "client certificates need TLS; set admin.tls to true")
	}
	names, files := map[string]string{}, map[string]string{}
	for i, token := range a.Tokens {
		key := index("admin.tokens", i)
		p.require(key+".name", token.Name, "what the audit log should call the holder")
		p.unique(names, key+".name", token.Name, "the audit log could not tell them apart")
		p.oneOf(key+".role", token.Role, RoleViewer, RoleOperator)
		p.require(key+".file", token.File, "the file that holds the token")
		p.unique(files, key+".file", token.File, "each holder needs a token of their own")
		if token.Expires != "" && token.Expiry().IsZero() {
			p.add(key+".expires", "%.80q is not a date such as 2030-01-31, or a time such as 2030-01-31T18:00:00Z", token.Expires)
		}
	}
	for i, client := range a.Clients {
		p.oneOf(index("admin.clients", i)+".role", client.Role, RoleViewer, RoleOperator)
	}
	a.Map.validate(p)
}

// tileHost is a host that a Content-Security-Policy can name, which an IPv6 address is not.
var tileHost = regexp.MustCompile(`^[A-Za-z0-9.-]+(:\d+)?$`)

func (m Map) validate(p *problems) {
	if m.TileURL == "" {
		return
	}
	const key = "admin.map.tile_url"
	rest, complete := m.TileURL, true
	for _, part := range []string{"{z}", "{x}", "{y}"} {
		rest, complete = strings.ReplaceAll(rest, part, "0"), complete && strings.Contains(rest, part)
	}
	u, err := url.Parse(m.TileURL)
	switch {
	case m.File != "":
		p.add(key, "admin.map.file is set too; give only one of them")
	case !complete || strings.ContainsAny(rest, "{}"):
		p.add(key, "%.200q must have {z}, {x} and {y} in it, and nothing else in braces", m.TileURL)
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || !tileHost.MatchString(u.Host):
		p.add(key, "it must be a URL such as https://tiles.example/{z}/{x}/{y}.png, with a name or an IPv4 address, and no password")
	}
}
