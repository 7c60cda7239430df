package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
)

func sessionsStartCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "start",
		Short: "Start a session from criteria, from a list, or for an alert",
		Long: `Start a session for one of this system's users, who is invited like the others.
Give criteria, or --invite, or the --group of a live alert.

` + criteriaHelp,
		Example: `  mcgw sessions start --circle 50.94,6.96,3km --attribute role=medic --preview
  mcgw sessions start --initiator sip:ann@a.example --type emergency --area flood.geojson
  mcgw sessions start --initiator sip:ann@a.example --invite sip:bob@b.example`,
		Args: cobra.NoArgs,
	}
	setup, flags := &adhocv1.Setup{Service: adhocv1.Service_SERVICE_MCPTT}, cmd.Flags()
	flags.StringVar(&setup.Initiator, "initiator", "", "the `user` for whom the session is started")
	enumFlag(cmd, &setup.Service, "service", "the service")
	enumFlag(cmd, &setup.CallType, "type", "the type, unless it is an ordinary session")
	flags.Int32Var(&setup.Priority, "priority", 0, "from 0 to 255, the highest")
	flags.StringVar(&setup.GroupId, "group", "", "an alert's group `ID`, or the one that the session should have")
	invite := flags.StringArray("invite", nil, "a `user` to invite; may be repeated")
	title := flags.String("title", "", "what this system's admins call the session, such as an incident number")
	requestID := flags.String("request-id", "", "a repeat with the same `ID` gives the same session")
	wait := flags.Duration("wait", 2*time.Second, "how long to wait for every system to answer the criteria")
	terms := criteriaFlags(cmd)
	cmd.MarkFlagsOneRequired("initiator", "preview")
	cmd.MarkFlagsMutuallyExclusive("invite", "preview")
	cmd.RunE = d.run(func(c call, _ []string) (err error) {
		if setup.Criteria, err = terms.criteria(c); err != nil {
			return err
		}
		switch {
		case setup.Criteria == nil && terms.preview:
			return errNoCriteria
		case setup.Criteria == nil && len(*invite) == 0 && setup.GroupId == "":
			return &exitError{exitUsage, fmt.Errorf("%w; or name users with --invite, or an alert with --group", errNoCriteria.err)}
		case terms.preview:
			return previewCriteria(c, &adminv1.PreviewCriteriaRequest{
				Service: setup.Service, CallType: setup.CallType, Criteria: setup.Criteria, Initiator: setup.Initiator,
			})
		}
		for _, user := range *invite {
			setup.Invitees = append(setup.Invitees, &adhocv1.Invitee{User: user})
		}
		return startSession(c,
			&adminv1.StartSessionRequest{RequestId: cmp.Or(*requestID, rand.Text()), Setup: setup, Title: *title}, *wait)
	})
	return cmd
}

func startSession(c call, request *adminv1.StartSessionRequest, wait time.Duration) error {
	started, err := c.client.StartSession(c.ctx, request)
	if _, unknown := errors.AsType[*adminclient.UnreachableError](err); unknown {
		return fmt.Errorf("%w; so as not to start two sessions, try again with --request-id %s", err, request.GetRequestId())
	} else if err != nil {
		return err
	}
	started.Session = awaitAnswers(c, started.GetSession(), wait)
	c.warn(slices.Concat(started.GetAreaWarnings(), started.GetWarnings()))
	warnOfBrokenLinks(c)
	if err := c.print(report.Started(started), started); err != nil {
		return err
	}
	shortfalls := report.Concerns(started.GetSession())
	if n := len(started.GetRefused()); n > 0 {
		shortfalls = append(shortfalls, fmt.Sprintf("%d of the invitees will not be asked", n))
	}
	return partly("session "+started.GetSession().GetSessionId()+" has started", shortfalls)
}

// awaitAnswers returns the latest that can be learnt of a new session in the
// time given. The session exists, so a failure to learn more is not an error.
func awaitAnswers(c call, session *adminv1.Session, wait time.Duration) *adminv1.Session {
	pending := func(s *adminv1.SessionSystem) bool { return s.GetResult().GetPending() && !s.GetStale() }
	request := &adminv1.GetSessionRequest{SessionId: session.GetSessionId(), IncludeCriteria: true}
	for deadline := time.Now().Add(wait); ; time.Sleep(50 * time.Millisecond) {
		latest, err := c.client.GetSession(c.ctx, request)
		if err != nil {
			return session
		}
		if session = latest; !slices.ContainsFunc(session.GetSystems(), pending) || time.Now().After(deadline) {
			return session
		}
	}
}

func sessionsAddCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add SESSION USER...",
		Short: "Add users by name",
		Long: `Add users of any system, also ones who declined, left or were removed. They are
marked to stay in, whatever the criteria say. A user who has not answered is rung
again. At a partner, this undoes the removal of that system's own users.`,
		Example: "  mcgw sessions add k3v7q2m4x6ab sip:ann@a.example sip:bob@b.example",
		Args:    cobra.MinimumNArgs(2),
	}
	noMark := cmd.Flags().Bool("no-mark", false, "let the criteria remove them again")
	cmd.RunE = d.run(func(c call, args []string) error {
		request := &adminv1.ModifyParticipantsRequest{SessionId: args[0]}
		for _, user := range distinct(args[1:]) {
			request.Add = append(request.Add, &adhocv1.Invitee{User: user, StayIn: new(!*noMark)})
		}
		return modifyParticipants(c, "Added", request)
	})
	return cmd
}

func sessionsRemoveCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove SESSION USER...",
		Short: "Remove users by name",
		Long: `Remove users of any system. They are marked, so that the criteria do not bring
them back. The initiator cannot be removed. A partner can always remove its own
users, also while the link to the primary is down.`,
		Example: "  mcgw sessions remove k3v7q2m4x6ab sip:bob@b.example",
		Args:    cobra.MinimumNArgs(2),
	}
	noMark := cmd.Flags().Bool("no-mark", false, "let the criteria bring them back")
	cmd.RunE = d.run(func(c call, args []string) error {
		request := &adminv1.ModifyParticipantsRequest{SessionId: args[0]}
		for _, user := range distinct(args[1:]) {
			request.Remove = append(request.Remove, &adhocv1.Removal{User: user, ManuallyRemove: new(!*noMark)})
		}
		return modifyParticipants(c, "Removed", request)
	})
	return cmd
}

// distinct drops repeats and keeps the order, in which a full session gives out its last places.
func distinct(users []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(users, func(user string) bool {
		repeat := seen[user]
		seen[user] = true
		return repeat
	})
}

func modifyParticipants(c call, did string, request *adminv1.ModifyParticipantsRequest) error {
	response, err := c.client.ModifyParticipants(c.ctx, request)
	if err != nil {
		return err
	}
	warnOfBrokenLinks(c)
	named, refused := len(request.GetAdd())+len(request.GetRemove()), len(response.GetRefused())
	if err := c.print(report.Changed(did, named, response), response); err != nil {
		return err
	}
	switch pending := len(response.GetPending()); {
	case refused == named:
		return errors.New("every user was refused")
	case refused == 0 && response.GetResult() != adhocv1.ModifyResult_MODIFY_RESULT_PARTIAL:
		return nil
	case refused == 0:
		return &exitError{exitPartly, fmt.Errorf("the change is recorded, and pending for %d of the %d users", pending, named)}
	}
	return &exitError{exitPartly, fmt.Errorf("the gateway refused %d of the %d users", refused, named)}
}

func sessionsCriteriaCommand(d desk) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "criteria SESSION",
		Short: "Replace a session's criteria",
		Long:  "Replace all of a session's criteria, or give it its first.\n\n" + criteriaHelp,
		Example: `  mcgw sessions criteria k3v7q2m4x6ab --area flood.geojson --attribute role=medic,diver --preview
  mcgw sessions criteria k3v7q2m4x6ab --label boats --system a --system b`,
		Args: cobra.ExactArgs(1),
	}
	terms := criteriaFlags(cmd)
	cmd.RunE = d.run(func(c call, args []string) error {
		criteria, err := terms.criteria(c)
		switch {
		case err != nil:
			return err
		case criteria == nil:
			return errNoCriteria
		case args[0] == "": // A preview would take it for no session.
			return &exitError{exitUsage, errors.New("the session ID is empty")}
		case terms.preview:
			return previewCriteria(c, &adminv1.PreviewCriteriaRequest{SessionId: args[0], Criteria: criteria})
		}
		modified, err := c.client.ModifyCriteria(c.ctx,
			&adminv1.ModifyCriteriaRequest{SessionId: args[0], Criteria: criteria})
		if err != nil {
			return err
		}
		c.warn(slices.Concat(modified.GetAreaWarnings(), modified.GetWarnings()))
		warnOfBrokenLinks(c)
		if err := c.print(report.Modified(modified), modified); err != nil {
			return err
		}
		return partly("the criteria have changed", report.Unanswered(modified.GetResults()...))
	})
	return cmd
}

func previewCriteria(c call, request *adminv1.PreviewCriteriaRequest) error {
	preview, err := c.client.PreviewCriteria(c.ctx, request)
	if err != nil {
		return err
	}
	c.warn(slices.Concat(preview.GetAreaWarnings(), preview.GetWarnings()))
	if err := c.print(report.Preview(preview), preview); err != nil {
		return err
	}
	var shortfalls []string
	for _, system := range preview.GetSystems() {
		shortfalls = append(shortfalls, report.Unanswered(system.GetResult())...)
	}
	if len(shortfalls) > 0 {
		return &exitError{exitPartly, errors.New("the preview is incomplete: " + strings.Join(shortfalls, ", and "))}
	}
	return nil
}

// warnOfBrokenLinks follows an action, which is recorded whether or not it can be delivered yet.
func warnOfBrokenLinks(c call) {
	if status, err := c.client.GetStatus(c.ctx, &adminv1.GetStatusRequest{}); err == nil && status.GetReady() {
		for _, fault := range report.BrokenLinks(status) {
			c.warn([]string{fault + "; its users hear nothing until it is back"})
		}
	}
}

func sessionsTitleCommand(d desk) *cobra.Command {
	return &cobra.Command{
		Use:     "title SESSION TITLE",
		Short:   "Give a live session a title, which stays in this system",
		Example: "  mcgw sessions title k3v7q2m4x6ab 'Flood 2291'",
		Args:    cobra.ExactArgs(2),
		RunE: d.run(func(c call, args []string) error {
			set, err := c.client.SetTitle(c.ctx, &adminv1.SetTitleRequest{SessionId: args[0], Title: args[1]})
			if err != nil {
				return err
			}
			return c.print("Set the title of "+args[0]+".\n", set)
		}),
	}
}

func sessionsReleaseCommand(d desk) *cobra.Command {
	return &cobra.Command{
		Use:     "release SESSION",
		Short:   "End a session, or cancel an alert, in every system",
		Example: "  mcgw sessions release k3v7q2m4x6ab",
		Args:    cobra.ExactArgs(1),
		RunE: d.run(func(c call, args []string) error {
			released, err := c.client.ReleaseSession(c.ctx, &adminv1.ReleaseSessionRequest{SessionId: args[0]})
			if err != nil {
				return err
			}
			warnOfBrokenLinks(c)
			return c.print("Released "+args[0]+".\n", released)
		}),
	}
}
