package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/words"
)

const eventClock = "15:04:05.000Z"

// EventTable shows a session's messages, a page at a time.
type EventTable struct {
	Session *adminv1.Session
	// Abridged is set once a message has had more users than it names.
	Abridged bool
	begun    bool
}

// Page shows the next page. Only the first has headings.
func (t *EventTable) Page(trace *adminv1.ListEventsResponse) string {
	rows := [][]string{{"TIME", "FROM", "TO", "CLAUSE", "MESSAGE"}}
	for _, e := range trace.GetEvents() {
		t.Abridged = t.Abridged || len(e.GetUsers()) < int(e.GetUserCount())
		rows = append(rows, []string{
			e.GetEventTime().AsTime().Format(eventClock), party(e.GetFrom()), party(e.GetTo()),
			cmp.Or(e.GetClause(), "-"), message(e),
		})
	}
	var p page
	if t.begun {
		p.table(rows)
		_, rest, _ := strings.Cut(p.String(), "\n")
		return rest
	}
	t.begun = true
	p.lines(traceNotes(t.Session, trace))
	p.table(rows)
	return p.String()
}

// traceNotes say what a list of messages leaves out.
func traceNotes(s *adminv1.Session, trace *adminv1.ListEventsResponse) []string {
	notes := pastWords(s.GetAsOfTime(), s.GetGaps())
	if n := trace.GetDroppedCount(); n > 0 {
		notes = append(notes, "No longer kept: "+count(n, "earlier message"))
	}
	return notes
}

// Event shows one message of a live stream, on one line.
func Event(e *adminv1.Event) string {
	var p page
	p.line("%s  %s  %s -> %s  %s", e.GetEventTime().AsTime().Format(eventClock), e.GetSessionId(),
		party(e.GetFrom()), party(e.GetTo()), message(e))
	return p.String()
}

func party(p *adminv1.Party) string { return p.GetSystem() + " " + words.Enum(p.GetKind()) }

func message(e *adminv1.Event) string {
	if e.GetUserCount() == 0 {
		return heading(e)
	}
	return heading(e) + ": " + some(e.GetUsers(), e.GetUserCount())
}

func heading(e *adminv1.Event) string {
	text := strings.ReplaceAll(e.GetType(), "_", " ")
	if e.GetDetail() != "" {
		text += " (" + e.GetDetail() + ")"
	}
	if e.GetActor() != "" {
		text += " by " + e.GetActor()
	}
	return text
}

// Mermaid draws a session's messages as a sequence diagram. As in 3GPP's
// figures, the primary is on the left and the servers are on the outside.
func Mermaid(s *adminv1.Session, trace *adminv1.ListEventsResponse) string {
	var out strings.Builder
	out.WriteString("sequenceDiagram\n")
	// Lifelines go by number, since a system may be named like a keyword.
	lifelines := map[string]int{}
	for _, p := range parties(s.GetPrimary(), trace.GetEvents()) {
		if lifelines[party(p)] == 0 {
			lifelines[party(p)] = len(lifelines) + 1
			fmt.Fprintf(&out, "    participant p%d as %s\n", len(lifelines), mermaidText(party(p)))
		}
	}
	for _, note := range traceNotes(s, trace) {
		fmt.Fprintf(&out, "    Note over p1: %s\n", mermaidText(note))
	}
	for _, e := range trace.GetEvents() {
		from, to := lifelines[party(e.GetFrom())], lifelines[party(e.GetTo())]
		switch {
		case from == to:
			fmt.Fprintf(&out, "    Note over p%d: %s\n", from, mermaidLabel(e))
		case strings.HasSuffix(e.GetType(), "_response"), e.GetType() == "user_list":
			fmt.Fprintf(&out, "    p%d-->>p%d: %s\n", from, to, mermaidLabel(e))
		default:
			fmt.Fprintf(&out, "    p%d->>p%d: %s\n", from, to, mermaidLabel(e))
		}
	}
	return out.String()
}

// parties returns both ends of every event, from left to right.
func parties(primary string, events []*adminv1.Event) (all []*adminv1.Party) {
	for _, e := range events {
		all = append(all, e.GetFrom(), e.GetTo())
	}
	place := func(p *adminv1.Party) (string, adminv1.PartyKind) {
		if p.GetSystem() == primary {
			return "", -p.GetKind()
		}
		return p.GetSystem(), p.GetKind()
	}
	slices.SortFunc(all, func(a, b *adminv1.Party) int {
		systemA, kindA := place(a)
		systemB, kindB := place(b)
		return cmp.Or(cmp.Compare(systemA, systemB), cmp.Compare(kindA, kindB))
	})
	return all
}

func mermaidLabel(e *adminv1.Event) string {
	const mostNames = 3
	var names []string
	for _, user := range e.GetUsers()[:min(len(e.GetUsers()), mostNames)] {
		names = append(names, strings.TrimPrefix(user, "sip:"))
	}
	var lines []string
	for _, line := range []string{heading(e), some(names, e.GetUserCount()), e.GetClause()} {
		if line != "" {
			lines = append(lines, mermaidText(line))
		}
	}
	return strings.Join(lines, "<br/>")
}

// mermaidText writes all but a few harmless characters as entity codes.
func mermaidText(s string) string {
	var out strings.Builder
	for _, r := range Text(s) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" .,@()_-", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	return out.String()
}
