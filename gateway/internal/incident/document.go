package incident

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/words"
)

// document is a report as people read it. All of its text has been through [words.Text].
type document struct {
	Title    string
	Sections []section
}

// section is a heading, a note and a table. Without Columns, each row is a name and a value.
type section struct {
	ID, Heading, Note string
	// Alarm marks what a reader must not overlook.
	Alarm   bool
	Columns []string
	Rows    []row
}

type row struct {
	Cells []string
	// Users follow the cells, and may be thousands.
	Users []string
}

func (s *section) add(cells ...string) {
	for i, cell := range cells {
		cells[i] = words.Text(cell)
	}
	if len(s.Rows) == cap(s.Rows) { // append grows a long slice by a quarter, and would copy each row five times.
		s.Rows = slices.Grow(s.Rows, len(s.Rows))
	}
	s.Rows = append(s.Rows, row{Cells: cells})
}

// composer makes the sections of one report.
type composer struct {
	*adminv1.Report
	// day is the date on which the session started.
	day string
}

// compose puts what matters most first, and leaves out sections that have nothing to say.
func compose(r *adminv1.Report) document {
	c := composer{r, r.GetSession().GetStartTime().AsTime().Format(time.DateOnly)}
	return document{
		Title: words.Text("Incident report on session " + r.GetSession().GetSessionId()),
		Sections: slices.DeleteFunc([]section{
			c.gaps(), c.session(), c.totals(), c.missed(), c.notKnown(), c.shortfalls(), c.systems(),
			c.criteria(), c.reached(), c.spells(), c.timeline(),
		}, func(s section) bool { return len(s.Rows) == 0 && s.Note == "" }),
	}
}

func (c composer) gaps() section {
	s := section{ID: "gaps", Heading: "This record is incomplete", Alarm: true, Columns: []string{"From", "Until", "Cause"}}
	for _, gap := range c.GetSession().GetGaps() {
		s.Note = "Nothing was recorded during these gaps. What changed in one shows only as it stood at its end, " +
			"so users may be absent from this report, and its times and totals may be wrong."
		s.add(cmp.Or(dated(gap.GetStartTime()), "the start"), cmp.Or(dated(gap.GetEndTime()), "not over"), gap.GetCause())
	}
	return s
}

func (c composer) session() section {
	s := section{ID: "session", Heading: "The session"}
	for _, f := range facts(c.Report) {
		s.add(f.name, f.value)
	}
	s.add("Times", "in UTC, and on "+c.day+" unless they have a date")
	return s
}

func (c composer) totals() section {
	s, t := section{ID: "totals", Heading: "Totals"}, c.GetTotals()
	s.add("Missed", fmt.Sprint(t.GetMissed()))
	s.add("Reached", fmt.Sprint(t.GetReached()))
	if t.GetNotKnown() > 0 {
		s.add("Not known", fmt.Sprint(t.GetNotKnown()))
	}
	if t.GetMedianTimeToJoin() != nil {
		s.add("Median time to join", length(t.GetMedianTimeToJoin()))
		s.add("Longest time to join", length(t.GetLongestTimeToJoin()))
	}
	s.add("Shortfalls", fmt.Sprint(len(c.GetShortfalls())))
	s.add("Gaps in the record", fmt.Sprint(len(c.GetSession().GetGaps())))
	return s
}

func (c composer) missed() section {
	s := section{ID: "missed", Heading: "Who was missed", Columns: []string{"User", "System", "Wanted from", "Cause"}}
	for _, u := range usersWho(c.Report, adminv1.Reach_REACH_MISSED) {
		s.add(u.GetUser(), u.GetSystem(), c.clock(u.GetWantedTime()), cause(u))
	}
	switch s.Alarm = len(s.Rows) > 0; {
	case s.Alarm && c.GetSession().GetReleaseTime() == nil:
		s.Note = "The session has wanted these users, and they have not been in it so far."
	case s.Alarm:
		s.Note = "The session wanted these users, and they were never in it."
	case len(c.GetShortfalls())+len(c.GetSession().GetGaps()) > 0:
		s.Note = "Nobody of whom there is a record. Others may have been missed during a gap or a shortfall."
	default:
		s.Note = "Nobody. Every user whom the session wanted was in it at some time."
	}
	return s
}

func (c composer) notKnown() section {
	s := section{ID: "not-known", Heading: "Who may have been missed", Alarm: true, Columns: []string{"User", "System"}}
	for _, u := range usersWho(c.Report, adminv1.Reach_REACH_NOT_KNOWN) {
		s.Note = "The session wanted these users, and a gap in the record hides whether they were in it."
		s.add(u.GetUser(), u.GetSystem())
	}
	return s
}

func (c composer) shortfalls() section {
	s := section{ID: "shortfalls", Heading: "Shortfalls", Alarm: true, Columns: []string{"System", "From", "Until", "Cause"}}
	for _, f := range c.GetShortfalls() {
		s.Note = "At these times a system's users could not be found or called. " +
			"Users may have been missed then of whom this gateway never heard."
		s.add(f.GetSystem(), c.clock(f.GetStartTime()), cmp.Or(c.clock(f.GetEndTime()), "not over"), f.GetCause())
	}
	return s
}

func (c composer) systems() section {
	s := section{ID: "systems", Heading: "Systems that did not take the criteria as given", Columns: []string{"System", "Last answer"}}
	for _, system := range c.GetSession().GetSystems() {
		if note := systemNote(system); note != "" {
			s.add(system.GetSystem(), note)
		}
	}
	return s
}

func (c composer) criteria() section {
	s := section{ID: "criteria", Heading: "Criteria", Columns: []string{"Version", "From", "Given by", "Who matches"}}
	for _, v := range c.GetCriteria() {
		s.add(fmt.Sprint(v.GetVersion()), c.clock(v.GetCreateTime()), author(v), terms(v.GetCriteria()))
		if asked := v.GetAskedCriteria(); asked != nil {
			s.add("", "", "", "Asked for, before policy changed it: "+terms(asked))
		}
	}
	if len(s.Rows) == 0 {
		s.Note = "None are on record."
	}
	return s
}

func (c composer) reached() section {
	s := section{
		ID: "reached", Heading: "Who was reached", Note: "Those who took longest come first.",
		Columns: []string{"User", "System", "Wanted from", "First in", "Time to join", "Time in"},
	}
	for _, u := range usersWho(c.Report, adminv1.Reach_REACH_REACHED) {
		s.add(u.GetUser(), u.GetSystem(), c.clock(u.GetWantedTime()), c.clock(u.GetJoinTime()),
			length(u.GetTimeToJoin()), length(u.GetTimeJoined()))
	}
	if len(s.Rows) == 0 {
		s.Note = "Nobody."
	}
	return s
}

func (c composer) spells() section {
	s := section{ID: "spells", Heading: "Each user's spells", Columns: []string{"User", "From", "Until", "State", "Reason", "Note"}}
	for _, u := range c.GetUsers() {
		for _, spell := range u.GetSpells() {
			s.add(u.GetUser(), c.clock(spell.GetStartTime()), c.clock(spell.GetEndTime()),
				phrase(spell.GetState()), phrase(spell.GetReason()), spellNote(spell))
		}
	}
	return s
}

// spellNote leaves out what the state or the reason says already.
func spellNote(s *adminv1.Spell) string {
	obstacle, matches := phrase(s.GetObstacle()), ""
	if obstacle == phrase(s.GetState()) || obstacle == phrase(s.GetReason()) {
		obstacle = ""
	}
	if s.GetMatches() && phrase(s.GetReason()) != "matches" {
		matches = "matches"
	}
	return list("; ", obstacle, matches, led("as ", s.GetFunctionalAlias()), led("by ", s.GetMarkedBy()), led("at ", place(s.GetPosition())))
}

func (c composer) timeline() section {
	s := section{ID: "timeline", Heading: "Timeline", Columns: []string{"Time", "From", "To", "Clause", "Message"}}
	gaps := c.GetSession().GetGaps()
	gap := func() {
		s.add(c.clock(gaps[0].GetStartTime()), "", "", "",
			"GAP IN THE RECORD"+led(" until ", c.clock(gaps[0].GetEndTime()))+led(": ", gaps[0].GetCause()))
		gaps = gaps[1:]
	}
	for _, e := range c.GetEvents() {
		for len(gaps) > 0 && gaps[0].GetStartTime().AsTime().Before(e.GetEventTime().AsTime()) {
			gap()
		}
		message := spaced(e.GetType())
		if e.GetDetail() != "" {
			message += " (" + e.GetDetail() + ")"
		}
		s.add(c.clock(e.GetEventTime()), party(e.GetFrom()), party(e.GetTo()), e.GetClause(),
			message+led(" by ", e.GetActor())+led("; ", unnamed(e)))
		last := &s.Rows[len(s.Rows)-1]
		last.Users = make([]string, len(e.GetUsers()))
		for i, user := range e.GetUsers() {
			last.Users[i] = words.Text(user)
		}
	}
	for len(gaps) > 0 {
		gap()
	}
	return s
}

func (c composer) clock(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return strings.TrimPrefix(t.AsTime().Format(time.DateTime+".000"), c.day+" ")
}

func length(d *durationpb.Duration) string {
	switch {
	case d == nil:
		return ""
	case d.AsDuration() < time.Minute:
		return fmt.Sprintf("%.3fs", d.AsDuration().Seconds())
	}
	return d.AsDuration().Round(time.Second).String()
}
