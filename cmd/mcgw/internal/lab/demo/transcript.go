package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// transcript holds the cursor up to which each gateway's events have been told.
type transcript map[mcid.System]uint64

// news returns the events that have not been told, oldest first. Both gateways
// record what passes between them, so that is taken from the primary alone.
func (t transcript) news(ctx context.Context, systems []*rig.System, session string) ([]*adminv1.Event, error) {
	const server = adminv1.PartyKind_PARTY_KIND_SERVER
	var events []*adminv1.Event
	for _, system := range systems {
		for e, err := range system.Admin.Events(ctx, &adminv1.ListEventsRequest{SessionId: session}) {
			if err != nil {
				return nil, err
			}
			if e.GetCursor() <= t[system.ID] {
				continue
			}
			t[system.ID] = e.GetCursor()
			if system.ID == west || e.GetFrom().GetKind() == server || e.GetTo().GetKind() == server {
				events = append(events, e)
			}
		}
	}
	slices.SortStableFunc(events, func(a, b *adminv1.Event) int {
		return a.GetEventTime().AsTime().Compare(b.GetEventTime().AsTime())
	})
	return events, nil
}

// pageWidth is the most columns that a line of the story takes.
const pageWidth = 100

// row is how an event is printed. One without a message is left out.
type row struct{ clause, message string }

func printEvents(out io.Writer, events []*adminv1.Event, rowOf func(*adminv1.Event) row) {
	silent := true
	for _, e := range events {
		r := rowOf(e)
		if r.message == "" {
			continue
		}
		direction := fmt.Sprintf("%-12s -> %-12s", party(e.GetFrom()), party(e.GetTo()))
		if party(e.GetFrom()) == party(e.GetTo()) {
			direction = party(e.GetFrom()) + " decides"
		}
		lead := fmt.Sprintf("   %-28s ", direction)
		if r.clause != "" {
			lead += fmt.Sprintf(" %-20s ", r.clause)
		}
		printWrapped(out, lead, r.message)
		silent = false
	}
	if silent {
		fmt.Fprintln(out, "   No message leaves west's server.")
	}
}

// printWrapped prints text after lead, and goes on under its first word where a line is full.
func printWrapped(out io.Writer, lead, text string) {
	line := lead
	for word := range strings.FieldsSeq(text) {
		if len(line)+1+len(word) > pageWidth {
			fmt.Fprintln(out, line)
			line = strings.Repeat(" ", len(lead))
		}
		line += " " + word
	}
	fmt.Fprintln(out, line)
}

func inWords(e *adminv1.Event) string {
	message := strings.ReplaceAll(e.GetType(), "_", " ")
	if len(e.GetUsers()) > 0 {
		message += ": " + strings.Join(names(e.GetUsers()), ", ")
	}
	if e.GetDetail() != "" {
		message += " (" + e.GetDetail() + ")"
	}
	return message
}

func party(p *adminv1.Party) string {
	return p.GetSystem() + " " + strings.ToLower(strings.TrimPrefix(p.GetKind().String(), "PARTY_KIND_"))
}
