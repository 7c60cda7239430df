package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
)

// reloadPatience is how long a running gateway gets to notice that its config has changed.
const reloadPatience = 5 * time.Second

type statusReply struct {
	*adminv1.Status
	err error
}

// ownGateway returns a client for the config's gateway. An empty token stands for the config's strongest.
func ownGateway(cmd *cobra.Command, token string) (*adminclient.Client, error) {
	return (&adminOptions{token: token, timeout: reloadPatience}).client(cmd)
}

// awaitReload follows an edit of the config. It waits until the running gateway's status, asked
// for with a token, shows the edit to be in force. lacking says what it means if that never happens.
func awaitReload(cmd *cobra.Command, token, lacking string, inForce func(statusReply) bool) error {
	client, err := ownGateway(cmd, token)
	if err != nil {
		warn(cmd, "the running gateway could not be asked whether it has taken up the change: "+err.Error())
		return nil
	}
	defer client.Close()
	for deadline := time.Now().Add(reloadPatience); ; time.Sleep(250 * time.Millisecond) {
		var r statusReply
		r.Status, r.err = client.GetStatus(cmd.Context(), &adminv1.GetStatusRequest{})
		switch _, unreachable := errors.AsType[*adminclient.UnreachableError](r.err); {
		case inForce(r):
			return nil
		case unreachable:
			cmd.PrintErrf("note: no gateway answers at %s, so the change holds from the next start\n", client.URL())
			return nil
		case time.Now().After(deadline) || cmd.Context().Err() != nil:
			why := cmp.Or(r.GetReloadError(), "`mcgw status` says whether it has refused the reload")
			return &exitError{exitPartly, printableError{fmt.Errorf("the config has changed, but the running gateway %s: %s", lacking, why)}}
		}
	}
}
