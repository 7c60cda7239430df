package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/card"
)

func partnersRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove ID",
		Short: "Stop trusting a partner",
		Long: `Take a partner out of the config, whose comments are kept, and delete its roots
from the folder partners. A running gateway cuts it off at once: the partner's
users leave our sessions, and ours leave the partner's. So while a live session
is shared with it, this needs --force.`,
		Example: "  mcgw partners remove rhine-rescue",
		Args:    cobra.ExactArgs(1),
	}
	configFlag(cmd)
	force := cmd.Flags().Bool("force", false, "remove it although live sessions are shared with it")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := loadConfig(cmd)
		if err != nil {
			return err
		}
		partners, err := namedPartners(cfg, args)
		if err != nil {
			return &exitError{exitNotFound, err}
		}
		id := partners[0].ID
		if shared := sharedSession(cmd, id); shared != "" && !*force {
			return fmt.Errorf("the live session %s is shared with %s, and nothing was changed; "+
				"`mcgw sessions list --state active --partner %[2]s` shows all such, and --force cuts them", shared, id)
		}
		if err := card.Remove(configPath(cmd), id); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(cmd.OutOrStdout(), "Removed partner %s from %s.\n", id, configPath(cmd)); err != nil {
			return err
		}
		return awaitReload(cmd, "", "still trusts the partner", func(r statusReply) bool {
			return r.err == nil && !slices.ContainsFunc(r.GetPartners(), func(p *adminv1.Partner) bool { return p.GetSystem() == string(id) })
		})
	}
	return cmd
}

// sharedSession returns a live session that the running gateway shares with a partner, or "".
func sharedSession(cmd *cobra.Command, id mcid.System) string {
	client, err := ownGateway(cmd, "")
	if err != nil {
		return "" // The wait for the reload reports it.
	}
	defer client.Close()
	list, _ := client.ListSessions(cmd.Context(),
		&adminv1.ListSessionsRequest{Partner: string(id), State: adminv1.SessionState_SESSION_STATE_ACTIVE, PageSize: 1})
	if len(list.GetSessions()) == 0 {
		return ""
	}
	return list.GetSessions()[0].GetSessionId()
}
