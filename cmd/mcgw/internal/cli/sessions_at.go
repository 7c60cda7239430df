package cli

import (
	"fmt"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/moment"
)

const atHelp = `--at answers for a past moment, from the gateway's history. Write it as 14:32 or
14:32:05 for that time during the session, as "2026-12-20 14:32", in RFC 3339, or as
"10m ago" or -10m. It is in UTC unless a zone follows, such as +01:00 or Europe/Berlin.`

// atValue is the value of --at.
type atValue struct{ moment.Moment }

func atFlag(cmd *cobra.Command) *atValue {
	at := new(atValue)
	cmd.Flags().Var(at, "at", `answer for this past moment, such as 14:32 (UTC) or "10m ago"`)
	return at
}

func (v *atValue) Type() string { return "time" }

func (v *atValue) Set(text string) (err error) {
	v.Moment, err = moment.Parse(text)
	return err
}

// in returns the moment of a session that is meant, or nil for the present.
func (v *atValue) in(c call, id string) (*timestamppb.Timestamp, error) {
	if v.String() == "" {
		return nil, nil
	}
	session, err := c.client.GetSession(c.ctx, &adminv1.GetSessionRequest{SessionId: id})
	if err != nil {
		return nil, err
	}
	// The record goes by the gateway's clock, and this machine's may differ.
	status, err := c.client.GetStatus(c.ctx, &adminv1.GetStatusRequest{})
	if err != nil {
		return nil, err
	}
	ran := moment.Session{Start: session.GetStartTime().AsTime(), End: status.GetNowTime().AsTime(), Now: status.GetNowTime().AsTime()}
	if session.GetReleaseTime() != nil {
		ran.End = session.GetReleaseTime().AsTime()
	}
	at, err := v.In(ran)
	if err != nil {
		return nil, &exitError{exitUsage, fmt.Errorf("--at: %w", err)}
	}
	if c.json { // The other outputs begin with the moment.
		c.cmd.PrintErrf("This is as of %s.\n", moment.Format(at))
	}
	return timestamppb.New(at), nil
}
