package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/rig"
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

func printEvents(out io.Writer, events []*adminv1.Event, line func(*adminv1.Event) string) {
	silent := true
	for _, e := range events {
		direction := fmt.Sprintf("%-12s -> %-12s", party(e.GetFrom()), party(e.GetTo()))
		if party(e.GetFrom()) == party(e.GetTo()) {
			direction = party(e.GetFrom()) + " decides"
		}
		if text := line(e); text != "" {
			fmt.Fprintf(out, "   %-28s  %s\n", direction, text)
			silent = false
		}
	}
	if silent {
		fmt.Fprintln(out, "   No message leaves west's server.")
	}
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
