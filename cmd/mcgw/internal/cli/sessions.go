package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/report"
	"mcgw.example/mcgw/cmd/mcgw/internal/watch"
)

func sessionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sessions",
		Short: "See who is in a session and why, and change that",
		Long: `See who is in a session and why, and change that. Times are in UTC.

Besides the exit codes of "mcgw --help":
  5  done in part: a user or a system refused, or a system has not answered
  6  explain: the user is not in the session`,
		Example: `  mcgw sessions list --state active
  mcgw sessions explain k3v7q2m4x6ab sip:ann@a.example
  mcgw sessions add k3v7q2m4x6ab sip:ann@a.example`,
	}
	d := deskFlags(cmd)
	cmd.AddCommand(
		sessionsListCommand(d),
		sessionsShowCommand(d),
		sessionsExplainCommand(d),
		sessionsWatchCommand(d),
		sessionsStartCommand(d),
		sessionsAddCommand(d),
		sessionsRemoveCommand(d),
		sessionsCriteriaCommand(d),
		sessionsReleaseCommand(d),
	)
	return cmd
}

func sessionsListCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List sessions and alerts, newest first",
		Example: "  mcgw sessions list --state active --partner b\n  mcgw sessions list --user sip:ann@a.example --output json",
		Args:    cobra.NoArgs,
	}
	request := &adminv1.ListSessionsRequest{PageSize: 1000}
	enumFlag(cmd, &request.Service, "service", "only this service")
	enumFlag(cmd, &request.State, "state", "only in this state")
	enumFlag(cmd, &request.Role, "role", "only where this system has this part")
	cmd.Flags().StringVar(&request.Partner, "partner", "", "only those shared with this `system`")
	cmd.Flags().StringVar(&request.User, "user", "", "only those in which this `user` is joined, asked or waiting")
	cmd.RunE = d.run(func(c call, _ []string) error {
		sessions, err := adminclient.Collect(c.client.Sessions(c.ctx, request))
		if err != nil {
			return err
		}
		return c.print(report.Sessions(sessions), &adminv1.ListSessionsResponse{Sessions: sessions})
	})
	return cmd
}

func sessionsShowCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show SESSION",
		Short: "Show a session's criteria and participants, or its messages",
		Example: `  mcgw sessions show k3v7q2m4x6ab
  mcgw sessions show k3v7q2m4x6ab --state silent --system b
  mcgw sessions show k3v7q2m4x6ab --events
  mcgw sessions show k3v7q2m4x6ab --mermaid > trace.mmd`,
		Args: cobra.ExactArgs(1),
	}
	filter := &adminv1.ListParticipantsRequest{PageSize: 10_000}
	enumFlag(cmd, &filter.State, "state", "only participants in this state")
	cmd.Flags().StringVar(&filter.System, "system", "", "only this `system`'s participants")
	events := cmd.Flags().Bool("events", false, "list the messages instead")
	mermaid := cmd.Flags().Bool("mermaid", false, "print the messages as a Mermaid sequence diagram")
	for _, filter := range []string{"state", "system"} {
		cmd.MarkFlagsMutuallyExclusive(filter, "events")
		cmd.MarkFlagsMutuallyExclusive(filter, "mermaid")
	}
	cmd.RunE = d.run(func(c call, args []string) error {
		if *mermaid && c.json {
			return &exitError{exitUsage, errors.New("a diagram is not JSON; for the messages as JSON, give --events")}
		}
		trace := *events || *mermaid
		session, err := c.client.GetSession(c.ctx, &adminv1.GetSessionRequest{SessionId: args[0], IncludeCriteria: !trace})
		if err != nil {
			return err
		}
		if trace {
			return showTrace(c, session, *mermaid)
		}
		filter.SessionId = args[0]
		participants, err := adminclient.Collect(c.client.Participants(c.ctx, filter))
		if err != nil {
			return err
		}
		return c.print(report.Session(session, participants), session,
			&adminv1.ListParticipantsResponse{Participants: participants})
	})
	return cmd
}

func showTrace(c call, session *adminv1.Session, mermaid bool) error {
	// One page holds all the events that a session keeps.
	trace, err := c.client.ListEvents(c.ctx, &adminv1.ListEventsRequest{SessionId: session.GetSessionId()})
	switch {
	case err != nil:
		return err
	case mermaid:
		return c.write(report.Mermaid(session.GetPrimary(), trace))
	}
	return c.print(report.Events(trace), trace)
}

func sessionsExplainCommand(d desk) *cobra.Command {
	return &cobra.Command{
		Use:   "explain SESSION USER",
		Short: "Say why a user is in a session, or is not",
		Long: `Say why any user is in a session, or is not. The exit code is 0 if the user has
joined, and 6 otherwise, also for one who is asked or waiting.`,
		Example: "  mcgw sessions explain k3v7q2m4x6ab sip:ann@a.example",
		Args:    cobra.ExactArgs(2),
		RunE: d.run(func(c call, args []string) error {
			x, err := c.client.ExplainUser(c.ctx, &adminv1.ExplainUserRequest{SessionId: args[0], User: args[1]})
			if err != nil {
				return err
			}
			if err := c.print(report.Explanation(x), x); err != nil {
				return err
			}
			switch user := x.GetParticipant(); user.GetState() {
			case adminv1.ParticipantState_PARTICIPANT_STATE_JOINED:
				return nil
			case adminv1.ParticipantState_PARTICIPANT_STATE_UNSPECIFIED:
				return fmt.Errorf("this gateway cannot speak for %s", user.GetUser())
			default:
				return &exitError{exitNotIn, fmt.Errorf("%s is not in the session", user.GetUser())}
			}
		}),
	}
}

func sessionsWatchCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch [SESSION]",
		Short: "Print messages as they happen, until interrupted",
		Long: `Print the messages of one session, or of all, as they happen. With --output json
each is one line.

If the gateway goes away, or sends nothing for --timeout, the watch says so on
standard error, waits, and resumes where it was. It also says if events are missing.`,
		Example: `  mcgw sessions watch
  mcgw sessions watch k3v7q2m4x6ab --cursor 0 --output json`,
		Args: cobra.MaximumNArgs(1),
	}
	cursor := cmd.Flags().Uint64("cursor", 0, "start after this cursor rather than now; 0 gives all that is kept")
	cmd.RunE = d.run(func(c call, args []string) error {
		w := &watch.Watch{
			Client: c.client, Silence: c.timeout,
			Event:  func(e *adminv1.Event) error { return printLine(c, report.Event(e), e) },
			Notice: func(text string) { cmd.PrintErrln(report.Text(text)) },
		}
		if len(args) > 0 {
			w.Session = args[0]
		}
		if cmd.Flags().Changed("cursor") {
			w.Cursor = cursor
		}
		err := w.Run(c.ctx)
		if w.Cursor != nil && err == nil {
			cmd.PrintErrf("To go on from here, give --cursor %d\n", *w.Cursor)
		}
		return err
	})
	return cmd
}

func printLine(c call, text string, message proto.Message) (err error) {
	if c.json {
		if text, err = report.JSONLine(message); err != nil {
			return err
		}
	}
	return c.write(text)
}
