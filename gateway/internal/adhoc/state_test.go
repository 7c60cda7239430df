package adhoc

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store"
)

// inEachState returns, for each state, a row of Bea's in the session "s".
func inEachState() map[State]store.Participant {
	join, leave := store.Request{Generation: 1, Kind: kindJoin}, store.Request{Generation: 1, Kind: kindLeave}
	rows := map[State]store.Participant{
		stateOut:     {Request: join, Answer: store.Answer{Outcome: barred}},
		stateWaiting: {Request: leave, Answer: store.Answer{Outcome: done}, Queued: 1},
		stateAsked:   {Request: join},
		stateSilent:  {Request: join, Answer: store.Answer{Outcome: silent}},
		stateJoined:  {Request: join, Answer: store.Answer{Outcome: accepted}},
		stateLeaving: {Request: leave},
	}
	for state, p := range rows {
		p.Session, p.User, p.System = "s", bea, "b"
		rows[state] = p
	}
	return rows
}

func TestEveryTriggerLeadsWhereTheTableSays(t *testing.T) {
	n := newSession(t)
	answers := map[trigger][]adhocv1.Outcome{
		accepts: {accepted}, timesOut: {silent}, dropsOut: {lost, barred, declined, left}, isGone: {done},
	}
	for from, row := range inEachState() {
		check(t, "the state of the row", StateOf(&row), from)
		for _, line := range transitions {
			want, _ := next(&row, line.on)
			if slices.Contains(line.from, from) {
				check(t, "the one line for a state and a trigger", want, line.to)
			}
			n.a.apply(func(tx Tx) {
				s := tx.lead(tx.Session("s"))
				if p := row; answers[line.on] == nil {
					s.move(&p, line.on)
					check(t, fmt.Sprintf("one who is %s and %s", Word(from), line.on), StateOf(&p), want)
				}
				for _, outcome := range answers[line.on] {
					if p := row; triggerOf(p.Request, outcome) == line.on {
						s.record(&p, report{Outcome: outcome, generation: 1}, s.server())
						check(t, fmt.Sprintf("one who is %s and is %s", Word(from), Word(outcome)), StateOf(&p), want)
					}
				}
			})
		}
	}
}

func TestTheManualDrawsTheTableOfTransitions(t *testing.T) {
	drawing := "stateDiagram-v2\n    [*] --> out\n"
	for _, line := range transitions {
		for _, from := range line.from {
			drawing += fmt.Sprintf("    %s --> %s: %s\n", Word(from), Word(line.to), line.on)
		}
	}
	page, err := os.ReadFile("../../../docs/architecture.md")
	if err != nil || !strings.Contains(string(page), drawing+"```") {
		t.Errorf("docs/architecture.md (%v) should have:\n%s", err, drawing)
	}
}
