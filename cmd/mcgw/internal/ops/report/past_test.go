package report

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

func minute(n int) *timestamppb.Timestamp {
	return timestamppb.New(time.Date(2026, 12, 20, 14, n, 0, 0, time.UTC))
}

func TestEveryAnswerAboutThePastBeginsWithItsMomentAndItsGaps(t *testing.T) {
	gaps := []*adminv1.Gap{
		{EndTime: minute(10), Cause: "it was off"},
		{StartTime: minute(30), EndTime: minute(40), Cause: "the disk was full"},
		{StartTime: minute(50), Cause: "it is damaged"},
	}
	const want = `As of 2026-12-20 14:32:00Z, from the history.
Gap: there is no record from the start to 2026-12-20 14:10:00Z (it was off).
Gap: there is no record from 2026-12-20 14:30:00Z to 2026-12-20 14:40:00Z (the disk was full).
This moment is in that gap, so what follows may not be how things stood.
Gap: there is no record from 2026-12-20 14:50:00Z on (it is damaged).

`
	session := &adminv1.Session{SessionId: "s1", AsOfTime: minute(32), Gaps: gaps}
	for name, text := range map[string]string{
		"Session":    Session(session, nil),
		"EventTable": (&EventTable{Session: session}).Page(nil),
	} {
		if !strings.HasPrefix(text, want) {
			t.Errorf("%s:\n%s", name, text)
		}
	}
	if text := Explanation(&adminv1.Explanation{Gaps: gaps}); strings.Count(text, "Gap: ") != len(gaps) {
		t.Errorf("Explanation:\n%s", text)
	}
	if diagram := Mermaid(session, nil); strings.Count(diagram, "Note over") != 5 {
		t.Errorf("Mermaid:\n%s", diagram)
	}
	for at, inGap := range map[int]bool{5: true, 10: false, 30: false, 40: false, 55: true} {
		if text := strings.Join(pastWords(minute(at), gaps), "\n"); strings.Contains(text, "in that gap") != inGap {
			t.Errorf("at minute %d:\n%s", at, text)
		}
	}
}

func TestTheStatusShowsTheHistoryTheBudgetsAndEachTrouble(t *testing.T) {
	budget := &adminv1.Budget{
		Matches: &adminv1.Allowance{Used: 1, Limit: 10}, Rows: &adminv1.Allowance{Used: 2, Limit: 20}, Vertices: &adminv1.Allowance{Used: 3},
	}
	text := Status(&adminv1.Status{
		Ready: true, Budget: budget,
		History:  &adminv1.History{SizeBytes: 3 << 19, WrittenTime: minute(30), GapCount: 1},
		Troubles: []*adminv1.Trouble{{Kind: "history", System: "a", Detail: "the disk is full", StartTime: minute(31)}},
		Partners: []*adminv1.Partner{{System: "b", Address: "b:7443", Proxy: "http://proxy:3128", Connections: 4, Budget: budget}},
	})
	var got []string
	for line := range strings.Lines(text) {
		switch words := strings.Fields(line + " ."); words[0] {
		case "Budget", "History", "Trouble", "b":
			got = append(got, strings.Join(words[:len(words)-1], " "))
		}
	}
	if diff := cmp.Diff([]string{
		"Budget 1 of 10 matches, 2 of 20 rows, 3 vertices",
		"History not recording since 2026-12-20 14:30:00Z; 1.5 MiB, 1 gap",
		"Trouble history (a), since 2026-12-20 14:31:00Z: the disk is full",
		"b down 0 b:7443 via http://proxy:3128 - -",
		"b 4 1 of 10 2 of 20 3",
	}, got); diff != "" {
		t.Error(diff)
	}
}

func TestTheStatusShowsWhyTheSIPServerIsDownAndItsLegs(t *testing.T) {
	text := Status(&adminv1.Status{Ready: true, Server: &adminv1.Server{Sip: &adminv1.SipServer{
		Listen: "gw:5071", Address: "mc:5061", Tls: true, Error: "connection refused", EstablishedDialogs: 1, RingingDialogs: 2, EndingDialogs: 3,
	}}})
	for _, want := range []string{
		"TLS on gw:5071; the server at mc:5061 does not answer: connection refused", "1 leg established, 2 ringing, 3 ending; 0 subscriptions",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in\n%s", want, text)
		}
	}
	if text := Status(&adminv1.Status{Ready: true}); strings.Contains(text, "SIP") {
		t.Errorf("a gateway without SIP shows it:\n%s", text)
	}
}
