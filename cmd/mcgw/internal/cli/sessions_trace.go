package cli

import (
	"errors"
	"fmt"
	"iter"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
)

// mermaidLimit is the length of text beyond which Mermaid draws nothing, unless it is configured to.
const mermaidLimit = 50_000

// traceOptions are the flags of `sessions show` for a session's messages.
type traceOptions struct {
	events, mermaid, allUsers bool
	last                      uint32
}

func traceFlags(cmd *cobra.Command) *traceOptions {
	o, flags := new(traceOptions), cmd.Flags()
	flags.BoolVar(&o.events, "events", false, "list the messages instead")
	flags.BoolVar(&o.mermaid, "mermaid", false, "print the messages as a Mermaid sequence diagram")
	flags.BoolVar(&o.allUsers, "all-users", false, "with --events, name all the users of each message, and not only 20")
	flags.Uint32Var(&o.last, "last", 0, "with --events or --mermaid, only the last `N` messages")
	return o
}

func (o *traceOptions) wanted() bool { return o.events || o.mermaid }

func (o *traceOptions) check(c call) error {
	switch {
	case o.mermaid && c.json:
		return errors.New("a diagram is not JSON; for the messages as JSON, give --events")
	case o.allUsers && (!o.events || o.mermaid):
		return errors.New("--all-users goes with --events")
	case o.last > 0 && !o.wanted():
		return errors.New("--last goes with --events or --mermaid")
	}
	return nil
}

// show prints the messages up to the moment that the session is of.
func (o *traceOptions) show(c call, session *adminv1.Session) error {
	if session.GetAsOfTime() == nil && session.GetReleaseTime() == nil {
		session.Gaps = gapsSoFar(c, session)
	}
	pages := c.client.EventPages(c.ctx,
		&adminv1.ListEventsRequest{SessionId: session.GetSessionId(), At: session.GetAsOfTime(), AllUsers: o.allUsers, Whole: true})
	if !o.mermaid && !c.json && o.last == 0 {
		return o.printTable(c, session, pages)
	}
	trace := new(adminv1.ListEventsResponse)
	for page, err := range pages {
		if err != nil {
			return err
		}
		trace.Events, trace.DroppedCount = o.tail(append(trace.Events, page.GetEvents()...)), max(trace.GetDroppedCount(), page.GetDroppedCount())
	}
	switch {
	case o.mermaid:
		diagram := report.Mermaid(session, trace)
		if len(diagram) > mermaidLimit {
			warn(c.cmd, fmt.Sprintf("%d messages are more than Mermaid draws by default; choose some with --last and --at", len(trace.GetEvents())))
		}
		return c.write(diagram)
	case c.json:
		c.warn(report.Gaps(session))
		return c.print("", trace)
	}
	return o.printTable(c, session, func(yield func(*adminv1.ListEventsResponse, error) bool) { yield(trace, nil) })
}

// gapsSoFar asks the history, as a live session comes without its gaps. The
// messages are worth showing even if it does not answer.
func gapsSoFar(c call, live *adminv1.Session) []*adminv1.Gap {
	status, err := c.client.GetStatus(c.ctx, &adminv1.GetStatusRequest{})
	if err == nil && status.GetHistory().GetGapCount() == 0 {
		return nil
	}
	if err == nil {
		live, err = c.client.GetSession(c.ctx, &adminv1.GetSessionRequest{SessionId: live.GetSessionId(), At: status.GetNowTime()})
	}
	if err != nil {
		c.warn([]string{"the record may have gaps: " + err.Error()})
	}
	return live.GetGaps()
}

// printTable prints each page as it comes, since there may be hundreds.
func (o *traceOptions) printTable(c call, session *adminv1.Session, pages iter.Seq2[*adminv1.ListEventsResponse, error]) error {
	table := report.EventTable{Session: session}
	for page, err := range pages {
		if err == nil {
			err = c.write(table.Page(page))
		}
		if err != nil {
			return err
		}
	}
	if table.Abridged && !o.allUsers {
		c.cmd.PrintErrln("To name all the users of each message, give --all-users.")
	}
	return nil
}

func (o *traceOptions) tail(events []*adminv1.Event) []*adminv1.Event {
	if o.last == 0 {
		return events
	}
	return events[max(0, len(events)-int(o.last)):]
}
