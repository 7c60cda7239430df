// Package setup writes what a new gateway needs: a commented config, an
// authority, certificates and tokens.
package setup

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/pki"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/tokens"
	"mcgw.example/mcgw/gateway/config"
)

// ConfigName is the name of the config file that Write makes.
const ConfigName = "mcgw.yaml"

//go:embed mcgw.yaml.tmpl
var configTemplate string

// plan is a config with relative file names, and the name in its identity.
type plan struct {
	config.Config

	GatewayName string
}

// Write sets up a gateway in dir, with the system, storage folder and listeners
// of choices. If anything that it would write exists, or fails, it writes nothing.
func Write(dir string, choices config.Config) error {
	p, err := newPlan(choices)
	if err != nil {
		return err
	}
	var targets []string
	for _, name := range []string{ConfigName, pki.DirName, tokens.DirName} {
		target := filepath.Join(dir, name)
		if _, err := os.Lstat(target); err == nil {
			return fmt.Errorf("%s exists, and init never overwrites; choose another folder with --dir", target)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		targets = append(targets, target)
	}
	if err = p.write(dir); err != nil {
		for _, target := range targets {
			err = errors.Join(err, os.RemoveAll(target))
		}
	}
	return err
}

func newPlan(c config.Config) (plan, error) {
	c.System = c.Resolved().System
	// A domain that is missing or malformed is Validate's to report, once.
	host := "invalid"
	if len(c.System.Domains) > 0 {
		if domain, err := mcid.ParseDomain(c.System.Domains[0]); err == nil {
			host = strings.NewReplacer("[", "", "]", "", ":", "-").Replace(domain)
		}
	}
	file := func(name string) string { return path.Join(pki.DirName, name) }
	c.Identity = config.Identity{Certificate: file("gateway.crt"), Key: file("gateway.key")}
	c.Local.Trust = config.Trust{Name: "server." + host, Roots: file("ca.crt"), Revocations: file("revoked.crl")}
	c.Admin.TLS = NeedsTLS(c.Admin.Listen)
	if s := &c.SIP; s.Listen != "" {
		s.TLS = s.TLS || NeedsTLS(s.Listen) || NeedsTLS(s.Server)
		s.Identity, s.Participating = cmp.Or(s.Identity, "sip:gateway@"+host), cmp.Or(s.Participating, "sip:pf@"+host)
		c.Evaluator = config.EvaluatorServer
	}
	for _, role := range []config.Role{config.RoleOperator, config.RoleViewer} {
		token := config.Token{Name: string(role), Role: role, File: tokens.FileOf(string(role))}
		c.Admin.Tokens = append(c.Admin.Tokens, token)
	}
	return plan{c, "gateway." + host}, c.Validate()
}

// NeedsTLS reports whether Write turns TLS on for an address.
func NeedsTLS(address string) bool { return !isLoopback(hostOf(address)) }

func (p plan) write(dir string) error {
	configFile := filepath.Join(dir, ConfigName)
	if err := owner.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	folder := pki.Beside(configFile)
	if err := folder.Create(string(p.System.ID) + " root"); err != nil {
		return err
	}
	if err := folder.Issue("gateway", certs.Request{Names: p.gatewayNames()}); err != nil {
		return err
	}
	if err := folder.Issue("server", certs.Request{Names: []string{p.Local.Trust.Name}}); err != nil {
		return err
	}
	for _, token := range p.Admin.Tokens {
		if _, err := tokens.Write(filepath.Join(dir, token.File)); err != nil {
			return err
		}
	}
	var text bytes.Buffer
	page := template.Must(template.New(ConfigName).Funcs(template.FuncMap{"yaml": inlineYAML}).Parse(configTemplate))
	if err := page.Execute(&text, p); err != nil {
		return err
	}
	return owner.WriteFile(configFile, text.Bytes(), 0o644)
}

// gatewayNames adds every host at which curl or a browser may find the
// gateway. Partners go by the first name alone.
func (p plan) gatewayNames() []string {
	names := []string{p.GatewayName, "localhost", "127.0.0.1", "::1"}
	addresses := []string{p.Federation.Listen, p.Local.Listen, p.Local.RESTListen, p.Admin.Listen, p.SIP.Listen, p.SIP.Advertise}
	for _, address := range append(addresses, p.Federation.Advertise...) {
		host := strings.ToLower(strings.TrimSuffix(hostOf(address), "."))
		// With the server's name in it, the gateway's certificate would open the local API.
		if host != "" && host != p.Local.Trust.Name && !net.ParseIP(host).IsUnspecified() && !slices.Contains(names, host) {
			names = append(names, host)
		}
	}
	return names
}

func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address)
	return host
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}

// inlineYAML writes a value on one line, quoted where YAML needs it.
func inlineYAML(value any) (string, error) {
	var node yaml.Node
	if err := node.Encode(value); err != nil {
		return "", err
	}
	node.Style |= yaml.FlowStyle
	text, err := yaml.Marshal(&node)
	return strings.TrimSpace(string(text)), err
}
