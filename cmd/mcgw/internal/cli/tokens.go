package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/tokens"
	"mcgw.example/mcgw/gateway/config"
)

func tokensCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tokens",
		Short: "Add, list and revoke the tokens of the admin API and the console",
		Long: `Add, list and revoke the tokens in admin.tokens. The config keeps its comments.
If the gateway is running, add and revoke wait until it has taken up the change,
and exit with 5 if it does not.`,
		Example: `  mcgw tokens add night-shift --role operator --expires 90d
  mcgw tokens list
  mcgw tokens revoke night-shift`,
	}
	configFlag(cmd)
	cmd.AddCommand(tokensAddCommand(), tokensListCommand(), tokensRevokeCommand())
	return cmd
}

func tokensAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "add NAME",
		Short:   "Make a token, and print it",
		Example: "  mcgw tokens add night-shift --role operator --expires 90d\n  mcgw tokens add wall --hide-positions",
		Args:    cobra.ExactArgs(1),
	}
	token := config.Token{Role: config.RoleViewer}
	cmd.Flags().StringVar((*string)(&token.Role), "role", string(token.Role), "viewer, who reads, or operator, who also acts")
	cmd.Flags().BoolVar(&token.HidePositions, "hide-positions", false, "deny it the sight of users' positions")
	cmd.Flags().Func("expires", "`when` it stops working: 12h, 90d, 2030-01-31 or 2030-01-31T18:00:00Z (default never)", func(text string) (err error) {
		token.Expires, err = parseExpiry(text, time.Now())
		return err
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if token.Role != config.RoleViewer && token.Role != config.RoleOperator {
			return &exitError{exitUsage, fmt.Errorf("--role: %.40q is neither viewer nor operator", token.Role)}
		}
		if _, err := loadConfig(cmd); err != nil {
			return err
		}
		token.Name = args[0]
		secret, err := tokens.Add(configPath(cmd), token)
		if err != nil {
			return err
		}
		cmd.PrintErrf("Added the %s %s. The token is in %s too.\n", token.Role, token.Name, tokens.FileOf(token.Name))
		if _, err := fmt.Fprintln(cmd.OutOrStdout(), secret); err != nil {
			return err
		}
		return awaitReload(cmd, secret, "does not accept the token yet", func(r statusReply) bool { return r.err == nil })
	}
	return cmd
}

// parseExpiry returns a moment in the future as the config has it.
func parseExpiry(text string, now time.Time) (string, error) {
	at := config.Token{Expires: text}.Expiry()
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && strings.HasSuffix(text, "d") {
		at = now.AddDate(0, 0, int(days))
	} else if length, err := time.ParseDuration(text); err == nil {
		at = now.Add(length)
	}
	switch {
	case at.IsZero():
		return "", errors.New("write a length such as 12h or 90d, a date such as 2030-01-31, or an RFC 3339 time")
	case !at.After(now):
		return "", errors.New("that is not in the future")
	}
	return at.UTC().Format(time.RFC3339), nil
}

func expired(t config.Token) bool { return t.Expires != "" && !time.Now().Before(t.Expiry()) }

func tokensListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the tokens' holders, roles and expiries, without the secrets",
		Example: "  mcgw tokens list",
		Args:    cobra.NoArgs,
	}
	format := outputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := loadAdminConfig(cmd)
		if err != nil {
			return err
		}
		type listed struct {
			Name          string      `json:"name"`
			Role          config.Role `json:"role"`
			Expires       time.Time   `json:"expires,omitzero"`
			Expired       bool        `json:"expired"`
			HidePositions bool        `json:"hide_positions"`
			File          string      `json:"file"`
		}
		list, rows := []listed{}, [][]string{{"NAME", "ROLE", "POSITIONS", "EXPIRES", "FILE"}}
		for _, t := range cfg.Admin.Tokens {
			positions, expires := "shown", "never"
			if t.HidePositions {
				positions = "hidden"
			}
			if t.Expires != "" {
				expires = t.Expiry().UTC().Format(time.DateTime + " UTC")
			}
			if expired(t) {
				expires += " (expired)"
			}
			list = append(list, listed{t.Name, t.Role, t.Expiry(), expired(t), t.HidePositions, t.File})
			rows = append(rows, []string{t.Name, string(t.Role), positions, expires, t.File})
		}
		if *format == outputJSON {
			return writeJSON(cmd.OutOrStdout(), map[string][]listed{"tokens": list})
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), report.Table(rows))
		return err
	}
	return cmd
}

func tokensRevokeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "revoke NAME",
		Short:   "Take a token out of the config, and cut off whoever is using it",
		Example: "  mcgw tokens revoke night-shift",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, err := loadConfig(cmd); err != nil {
				return err
			}
			secret, err := tokens.Revoke(configPath(cmd), args[0])
			if errors.Is(err, tokens.ErrUnknown) {
				return &exitError{exitNotFound, err}
			} else if err != nil {
				return err
			}
			if _, err := fmt.Fprintf(cmd.OutOrStdout(), "Revoked the token of %s.\n", report.Text(args[0])); err != nil {
				return err
			}
			if secret == "" {
				warn(cmd, "its file could not be read, so the running gateway was not asked; check `mcgw status` for a refused reload")
				return nil
			}
			return awaitReload(cmd, secret, "still accepts the token", func(r statusReply) bool { return refusal.Is(r.err, refusal.Unauthenticated) })
		},
	}
}
