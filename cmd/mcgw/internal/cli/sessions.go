package cli

import (
	"fmt"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/watch"
)

func sessionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sessions",
		Short: "See who is in a session and why, and change that",
		Long: `See who is in a session and why, and change that. Times are in UTC. A user
can be named by the part of the ID before the @, if no other known user has it too.`,
		Example: `  mcgw sessions list --state active
  mcgw sessions explain k3v7q2m4x6ab sip:ann@a.example
  mcgw sessions add k3v7q2m4x6ab sip:ann@a.example
  mcgw sessions report k3v7q2m4x6ab`,
	}
	d := deskFlags(cmd)
	cmd.AddCommand(
		sessionsListCommand(d),
		sessionsShowCommand(d),
		sessionsExplainCommand(d),
		sessionsReportCommand(d),
		sessionsWatchCommand(d),
		sessionsStartCommand(d),
		sessionsAddCommand(d),
		sessionsRemoveCommand(d),
		sessionsCriteriaCommand(d),
		sessionsTitleCommand(d),
		sessionsReleaseCommand(d),
	)
	return cmd
}

func sessionsListCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List sessions and alerts, newest first",
		Long: `List the live sessions and alerts, and those released within storage.retention.
--past adds the older ones that the history has.

--user finds every session, live or past, that has had to do with a user. With
--state active it finds only those in which the user is joined, asked or waiting now.`,
		Example: "  mcgw sessions list --state active --partner b\n  mcgw sessions list --user sip:ann@a.example --output json",
		Args:    cobra.NoArgs,
	}
	request := &adminv1.ListSessionsRequest{PageSize: 1000}
	enumFlag(cmd, &request.Service, "service", "only this service")
	enumFlag(cmd, &request.State, "state", "only in this state")
	enumFlag(cmd, &request.Role, "role", "only where this system has this part")
	cmd.Flags().StringVar(&request.Partner, "partner", "", "only those shared with this `system`")
	cmd.Flags().StringVar(&request.User, "user", "", "only those that have had to do with this `user`, past ones too")
	past := cmd.Flags().Bool("past", false, "also those that only the history still has")
	cmd.RunE = d.run(func(c call, _ []string) error {
		request.IncludePast = *past || request.GetUser() != "" && request.GetState() != adminv1.SessionState_SESSION_STATE_ACTIVE
		list, err := c.client.AllSessions(c.ctx, request)
		if err == nil && len(list.GetSessions()) == 0 && request.GetIncludePast() && request.GetPartner() != "" {
			// A search of the past takes any name, as partners come and go. A misspelt one must not read as "none".
			_, err = c.client.ListSessions(c.ctx, &adminv1.ListSessionsRequest{Partner: request.GetPartner(), PageSize: 1})
		}
		if err != nil {
			return err
		}
		if list.GetWarning() != "" {
			c.warn([]string{list.GetWarning()})
		}
		return c.print(report.Sessions(list.GetSessions()), list)
	})
	return cmd
}

func sessionsShowCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show SESSION",
		Short: "Show a session's criteria and participants, or its messages",
		Long:  "Show a session's criteria and participants, or its messages.\n\n" + atHelp,
		Example: `  mcgw sessions show k3v7q2m4x6ab
  mcgw sessions show k3v7q2m4x6ab --state silent --system b
  mcgw sessions show k3v7q2m4x6ab --at 14:32 --state joined
  mcgw sessions show k3v7q2m4x6ab --events --all-users
  mcgw sessions show k3v7q2m4x6ab --mermaid --last 50 > trace.mmd`,
		Args: cobra.ExactArgs(1),
	}
	filter := &adminv1.ListParticipantsRequest{PageSize: 10_000}
	enumFlag(cmd, &filter.State, "state", "only participants in this state")
	cmd.Flags().StringVar(&filter.System, "system", "", "only this `system`'s participants")
	at, trace := atFlag(cmd), traceFlags(cmd)
	for _, filter := range []string{"state", "system"} {
		cmd.MarkFlagsMutuallyExclusive(filter, "events")
		cmd.MarkFlagsMutuallyExclusive(filter, "mermaid")
	}
	cmd.RunE = d.run(func(c call, args []string) (err error) {
		if err := trace.check(c); err != nil {
			return &exitError{exitUsage, err}
		}
		filter.SessionId = args[0]
		if filter.At, err = at.in(c, args[0]); err != nil {
			return err
		}
		session, err := c.client.GetSession(c.ctx,
			&adminv1.GetSessionRequest{SessionId: args[0], IncludeCriteria: !trace.wanted(), At: filter.GetAt()})
		if err != nil {
			return err
		}
		if trace.wanted() {
			return trace.show(c, session)
		}
		participants, err := adminclient.Collect(c.client.Participants(c.ctx, filter))
		if err != nil {
			return err
		}
		return c.print(report.Session(session, participants), session,
			&adminv1.ListParticipantsResponse{Participants: participants})
	})
	return cmd
}

func sessionsExplainCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain SESSION USER",
		Short: "Say why a user is in a session, or is not",
		Long: `Say why any user is in a session, or is not. The exit code is 0 if the user has
joined, and 6 otherwise, also for one who is asked or waiting.

` + atHelp,
		Example: `  mcgw sessions explain k3v7q2m4x6ab sip:ann@a.example
  mcgw sessions explain k3v7q2m4x6ab sip:ann@a.example --at 14:32`,
		Args: cobra.ExactArgs(2),
	}
	when := atFlag(cmd)
	cmd.RunE = d.run(func(c call, args []string) error {
		at, err := when.in(c, args[0])
		if err != nil {
			return err
		}
		x, err := c.client.ExplainUser(c.ctx, &adminv1.ExplainUserRequest{SessionId: args[0], User: args[1], At: at})
		if err != nil {
			return err
		}
		if err := c.print(report.Explanation(x), x); err != nil {
			return err
		}
		switch user := x.GetParticipant(); {
		case user.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_JOINED:
			return nil
		case user.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_UNSPECIFIED:
			return fmt.Errorf("this gateway does not know whether %s is in the session", user.GetUser())
		case at != nil:
			return &exitError{exitNotIn, fmt.Errorf("%s was not in the session then", user.GetUser())}
		default:
			return &exitError{exitNotIn, fmt.Errorf("%s is not in the session", user.GetUser())}
		}
	})
	return cmd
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
