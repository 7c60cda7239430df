package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/setup"
	"mcgw.example/mcgw/gateway/config"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write a working config, certificates and tokens",
		Long: `Write a commented mcgw.yaml, a certificate authority, certificates for the
gateway and your MC server, and admin tokens. Nothing is ever overwritten.`,
		Example: `  mcgw init
  mcgw init --dir b --id b --port 8443
  mcgw init --sip --sip.listen 10.0.0.5:5071 --sip.server 10.0.0.7:5061
  mcgw init --id rhine-rescue --domain rescue.example \
    --federation.listen 0.0.0.0:7443 --federation.advertise gw.rescue.example:7443`,
		Args: cobra.NoArgs,
	}
	c, flags := config.Default(), cmd.Flags()
	flags.SortFlags = false
	dir := flags.String("dir", ".", "the `folder` to write to")
	id := flags.String("id", "", `the system's short name (default: the start of its domain, or "a")`)
	flags.StringSliceVar(&c.System.Domains, "domain", nil,
		"a `host` of the users' IDs; may be repeated (default ID.example)")
	port := flags.Uint16("port", 7443, "the first of four loopback ports: federation, local gRPC, local REST, admin")
	listeners := []struct {
		key, purpose string
		address      *string
	}{
		{"federation.listen", "other gateways", &c.Federation.Listen},
		{"local.listen", "the MC server's gRPC", &c.Local.Listen},
		{"local.rest_listen", "the MC server's REST", &c.Local.RESTListen},
		{"admin.listen", "admins, with TLS unless it is loopback", &c.Admin.Listen},
	}
	for _, l := range listeners {
		flags.StringVar(l.address, l.key, "", "the `address` for "+l.purpose)
	}
	flags.StringSliceVar(&c.Federation.Advertise, "federation.advertise", nil, "the `address` that partners dial")
	flags.StringVar(&c.Storage.Dir, "storage.dir", c.Storage.Dir, "the journal's `folder`, relative to the config")
	sip := flags.Bool("sip", false, "attach an MC server that speaks SIP; any --sip. flag implies it")
	flags.StringVar(&c.SIP.Listen, "sip.listen", "", "the `address` for the server's SIP (default 127.0.0.1:5070, moved as far as --port is)")
	flags.StringVar(&c.SIP.Advertise, "sip.advertise", "", "the `address` at which the server reaches that listener")
	flags.StringVar(&c.SIP.Server, "sip.server", "", "the `address` of the server or its proxy (default 127.0.0.1:5060)")
	flags.StringVar(&c.SIP.Identity, "sip.identity", "", "the gateway's public service identity, a `URI` (default sip:gateway@DOMAIN)")
	flags.StringVar(&c.SIP.Participating, "sip.participating", "", "the `URI` of the server's participating function (default sip:pf@DOMAIN)")
	flags.BoolVar(&c.SIP.TLS, "sip.tls", false, "use TLS also if both SIP addresses are loopback")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if len(c.System.Domains) == 0 {
			c.System.Domains = []string{strings.ReplaceAll(cmp.Or(*id, "a"), "_", "-") + ".example"}
		}
		firstLabel, _, _ := strings.Cut(c.System.Domains[0], ".")
		c.System.ID = mcid.System(cmp.Or(*id, firstLabel))
		for i, l := range listeners {
			if !flags.Changed(l.key) {
				*l.address = fmt.Sprintf("127.0.0.1:%d", int(*port)+i*min(int(*port), 1)) // Port 0 is any, for all four.
			}
		}
		if s := &c.SIP; *sip || s.TLS || cmp.Or(s.Listen, s.Advertise, s.Server, s.Identity, s.Participating) != "" {
			s.Listen, s.Server = cmp.Or(s.Listen, fmt.Sprint("127.0.0.1:", max(5070+int(*port)-7443, 0))), cmp.Or(s.Server, "127.0.0.1:5060")
		}
		if err := setup.Write(*dir, c); err != nil {
			return err
		}
		return printNextSteps(cmd, *dir, c.Resolved())
	}
	return cmd
}

func printNextSteps(cmd *cobra.Command, dir string, c config.Config) error {
	where, enter := "this folder", ""
	if filepath.Clean(dir) != "." {
		where, enter = dir, ", from "+dir
	}
	c.Admin.TLS = setup.NeedsTLS(c.Admin.Listen)
	_, err := fmt.Fprintf(cmd.OutOrStdout(), `Set up the system %[1]s (%[2]s) in %[3]s:
  mcgw.yaml                     the config
  certs/ca.crt, ca.key          your authority; keep the key safe
  certs/gateway.crt, .key       the gateway's identity
  certs/server.crt, .key        for your MC server, with ca.crt
  tokens/operator.token         for admins who act
  tokens/viewer.token           for admins who only read

Next%[4]s:
  mcgw serve                          run the gateway
  mcgw partners export > ours.card    make the card to send to a partner
  mcgw partners add theirs.card       trust the one that they send you
  mcgw partners check                 test the link

While it runs, the console is at %[5]s. Sign in with one of the tokens.
`, c.System.ID, strings.Join(c.System.Domains, ", "), where, enter, adminURL(c.Admin))
	if folder, _ := filepath.Abs(dir); err == nil && folder == filepath.Dir(installedConfig) {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), `
With the Debian package, run "sudo systemctl enable --now mcgw" in place of "mcgw serve".
Run the other commands with sudo and --config %s.
`, installedConfig)
		if !filepath.IsAbs(c.Storage.Dir) {
			warn(cmd, "the systemd unit cannot write under "+folder+"; before you start it, set storage.dir to /var/lib/mcgw in "+installedConfig)
		}
	}
	if err == nil && c.SIP.Listen != "" {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), `
At the MC server (docs/sip.md has the details):
  route partners' domains to %s, and take the gateway's requests at %s
  set allow-signalling-protection to false for the gateway
Then `+"`mcgw status`"+` shows whether the server answers.
`, cmp.Or(c.SIP.Advertise, c.SIP.Listen), c.SIP.Server)
	}
	return err
}
