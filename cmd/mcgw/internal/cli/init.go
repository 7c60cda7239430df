package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/setup"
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
		if err := setup.Write(*dir, c); err != nil {
			return err
		}
		return printNextSteps(cmd, *dir, c.Resolved().System)
	}
	return cmd
}

func printNextSteps(cmd *cobra.Command, dir string, system config.System) error {
	where, enter := "this folder", ""
	if filepath.Clean(dir) != "." {
		where, enter = dir, ", from "+dir
	}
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
`, system.ID, strings.Join(system.Domains, ", "), where, enter)
	return err
}
