package cli

import (
	"fmt"
	"io"
	"iter"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/roster"
)

func usersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "users",
		Short: "Import, list, export and delete this system's users",
		Example: `  mcgw users import roster.csv --dry-run
  mcgw users list
  mcgw users export > roster.csv`,
	}
	admin, output := adminFlags(cmd), outputFlag(cmd)
	cmd.AddCommand(
		usersImportCommand(admin, output),
		usersDeleteCommand(desk{admin, output}),
		&cobra.Command{
			Use:     "list",
			Short:   "Show every user, with rights, aliases, attributes and position",
			Example: "  mcgw users list\n  mcgw users list --output json",
			Args:    cobra.NoArgs,
			RunE:    admin.run(writeUsers(output, roster.WriteTable)),
		},
		&cobra.Command{
			Use:   "export",
			Short: "Print every user as a roster",
			Long: `Print every user as CSV, or as JSON with --output json. The CSV is safe to open
in a spreadsheet, and both import back unchanged.`,
			Example: "  mcgw users export > roster.csv\n  mcgw users export --output json > roster.json",
			Args:    cobra.NoArgs,
			RunE:    admin.run(writeUsers(output, roster.WriteCSV)),
		},
	)
	return cmd
}

func usersDeleteCommand(d desk) *cobra.Command {
	return &cobra.Command{
		Use:   "delete USER...",
		Short: "Forget users' profiles and positions",
		Long: `Forget users' profiles and positions. They stop matching criteria, and leave the
sessions that they were in for that reason. If one is not known, none is deleted.

This does not bar a user: one without a profile has policy.default_rights, and the
MC server can send the user again. To bar one, import the user with the rights "none".`,
		Example: "  mcgw users delete sip:ann@a.example bob",
		Args:    cobra.MinimumNArgs(1),
		RunE: d.run(func(c call, args []string) error {
			deleted, err := c.client.DeleteUsers(c.ctx, &adminv1.DeleteUsersRequest{Users: args})
			if err != nil {
				return err
			}
			return c.print("Deleted "+strings.Join(deleted.GetUsers(), ", ")+".\n", deleted)
		}),
	}
}

// writeUsers fetches all users before it writes any, so that a failure leaves
// nothing that looks like a whole roster.
func writeUsers(output *outputFormat, forPeople func(io.Writer, []*adminv1.User) error) adminRun {
	return func(cmd *cobra.Command, _ []string, client *adminclient.Client) error {
		users, err := adminclient.Collect(allUsers(cmd, client))
		if err != nil {
			return err
		}
		// A failure here costs only the warning.
		if status, _ := client.GetStatus(cmd.Context(), &adminv1.GetStatusRequest{}); status.GetPositionsHidden() {
			warn(cmd, "positions are hidden from "+report.Text(status.GetCaller())+", so every user is shown without one")
		}
		if *output == outputJSON {
			return roster.WriteJSON(cmd.OutOrStdout(), users)
		}
		return forPeople(cmd.OutOrStdout(), users)
	}
}

func usersImportCommand(admin *adminOptions, output *outputFormat) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Add or replace users from a CSV, .xlsx or JSON roster",
		Long: `Add or replace the users of a roster; other users stay. If anything in the file
is wrong, nothing is imported. FILE may be - for standard input.

A CSV file or a sheet has the column user, and may have rights, unacknowledged,
functional_aliases, latitude, longitude, accuracy_meters and fix_time. Any other
column is an attribute, whose key is the heading in lower case, with _ between
words. Join several values with |. Empty rights mean the default ones, and "none"
means none.

  user,role,rights
  sip:ann@a.example,medic|driver,participate|initiate`,
		Example: `  mcgw users import roster.csv --dry-run
  mcgw users import roster.csv --encoding windows-1250
  mcgw users import roster.xlsx --sheet North --sheet South`,
		Args: cobra.ExactArgs(1),
	}
	dryRun := cmd.Flags().Bool("dry-run", false, "check the file, also with the gateway, and store nothing")
	var options roster.Options
	cmd.Flags().StringVar(&options.Encoding, "encoding", "", "the code page of a file that is not Unicode (default windows-1252)")
	cmd.Flags().StringArrayVar(&options.Sheets, "sheet", nil, "the `name` of a sheet to read (default all that are shown and have users)")
	cmd.Flags().Func("time-zone", "the `zone` of a fix_time that names none, such as UTC or Europe/Berlin", func(name string) (err error) {
		options.Zone, err = time.LoadLocation(name)
		return err
	})
	cmd.RunE = admin.run(func(cmd *cobra.Command, args []string, client *adminclient.Client) error {
		r, err := readRoster(cmd, args[0], options)
		if err != nil {
			return err
		}
		warn(cmd, r.Warnings...)
		positions, err := r.Check(cmd.Context(), client, rosterProgress(cmd, "Checked", len(r.Users)))
		if err == nil {
			warn(cmd, storedSpellings(cmd, client, r)...)
		}
		if err == nil && !*dryRun {
			positions, err = r.Store(cmd.Context(), client, rosterProgress(cmd, "Stored", len(r.Users)))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		warn(cmd, positions.Warnings()...)
		return printImported(cmd.OutOrStdout(), *output, r, positions, *dryRun)
	})
	return cmd
}

// storedSpellings only warns, so its own failure stops no import.
func storedSpellings(cmd *cobra.Command, client *adminclient.Client, r *roster.Roster) []string {
	warnings, err := r.CompareSpellings(allUsers(cmd, client))
	if err != nil {
		return []string{fmt.Sprintf("spellings were not compared with those of the stored users: %v", err)}
	}
	return warnings
}

func allUsers(cmd *cobra.Command, client *adminclient.Client) iter.Seq2[*adminv1.User, error] {
	return client.Users(cmd.Context(), &adminv1.ListUsersRequest{PageSize: 10_000})
}

func readRoster(cmd *cobra.Command, file string, options roster.Options) (*roster.Roster, error) {
	data, err := readFileOrStdin(cmd, file)
	if err != nil {
		return nil, err
	}
	if megabytes := len(data) >> 20; megabytes >= 10 {
		cmd.PrintErrf("Reading %d MiB\n", megabytes)
	}
	r, err := roster.Read(data, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return r, nil
}

func readFileOrStdin(cmd *cobra.Command, file string) ([]byte, error) {
	if file == "-" {
		return io.ReadAll(cmd.InOrStdin())
	}
	return os.ReadFile(file)
}

// rosterProgress reports once a second, and at the end of a long roster.
func rosterProgress(cmd *cobra.Command, did string, total int) func(done int) {
	last := time.Now()
	return func(done int) {
		if time.Since(last) >= time.Second || done == total && total >= 10_000 {
			cmd.PrintErrf("%s %d of %d users\n", did, done, total)
			last = time.Now()
		}
	}
}

func printImported(w io.Writer, output outputFormat, r *roster.Roster, positions roster.Positions, dryRun bool) error {
	summary := struct {
		Users      int      `json:"users"`
		Positions  int      `json:"positions"`
		Doubtful   int      `json:"doubtful_positions"`
		Ignored    int      `json:"ignored_positions"`
		Attributes []string `json:"attributes"`
		Stored     bool     `json:"stored"`
	}{
		Users: len(r.Users), Positions: positions.Taken(), Doubtful: positions.Doubtful(), Ignored: positions.Ignored(),
		Attributes: append([]string{}, roster.Keys(r.Users)...), Stored: !dryRun,
	}
	if output == outputJSON {
		return writeJSON(w, summary)
	}
	did, users := "Imported", "users"
	if dryRun {
		did = "Would import"
	}
	if summary.Users == 1 {
		users = "user"
	}
	text := fmt.Sprintf("%s %d %s, %d with a position", did, summary.Users, users, summary.Positions)
	if summary.Doubtful > 0 {
		text += fmt.Sprintf(", %d with a doubtful one", summary.Doubtful)
	}
	if summary.Ignored > 0 {
		text += fmt.Sprintf(", %d whose position is not taken", summary.Ignored)
	}
	text += ".\n"
	if len(summary.Attributes) > 0 {
		for i, key := range summary.Attributes {
			summary.Attributes[i] = strconv.Quote(key)
		}
		text += "Attributes: " + strings.Join(summary.Attributes, ", ") + "\n"
	}
	_, err := io.WriteString(w, text)
	return err
}
