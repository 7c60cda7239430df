package admintest

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
)

// showSession runs `mcgw sessions show` against system a.
func (w world) showSession(args ...string) (stdout, stderr string) {
	w.Helper()
	var out, errs strings.Builder
	root := cli.Root()
	root.SetOut(&out)
	root.SetErr(&errs)
	root.SetArgs(append([]string{"sessions", "show", "--config", filepath.Join(w.a.Dir, "mcgw.yaml")}, args...))
	w.must(root.ExecuteContext(w.Context()))
	return out.String(), errs.String()
}

func TestTheCommandLineShowsEveryPageOfMessagesAndEveryUserOnRequest(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, nil, "near@a")
	for i := range 1010 {
		request := &adminv1.ModifyParticipantsRequest{SessionId: session}
		for j := range map[bool]int{false: 1, true: 25}[i == 1009] {
			request.Remove = append(request.Remove, &adhocv1.Removal{User: id(fmt.Sprintf("u%d-%d@a", i, j))})
		}
		_, err := w.a.Admin.ModifyParticipants(t.Context(), request)
		w.must(err)
	}
	events := w.events(session)

	table, hint := w.showSession(session, "--events")
	w.equal("lines", strings.Count(table, "\n"), 1+len(events))
	w.equal("the first and the last", strings.Contains(table, "session request") && strings.HasSuffix(table, " and 5 more\n"), true)
	w.equal("hint", hint, "To name all the users of each message, give --all-users.\n")

	table, hint = w.showSession(session, "--events", "--all-users", "--last", "2")
	w.equal("lines and users", []int{strings.Count(table, "\n"), strings.Count(table, "sip:u1009-")}, []int{3, 25})
	w.equal("hint", hint, "")

	text, _ := w.showSession(session, "--events", "--output", "json")
	asJSON := new(adminv1.ListEventsResponse)
	w.must(protojson.Unmarshal([]byte(text), asJSON))
	w.equal("as JSON", asJSON, &adminv1.ListEventsResponse{Events: events})

	_, warning := w.showSession(session, "--mermaid")
	w.equal("a warning of too large a diagram", strings.Contains(warning, "--last"), true)
	diagram, warning := w.showSession(session, "--mermaid", "--last", "30")
	w.equal("arrows", strings.Count(diagram, "->>"), 30)
	w.equal("warning", warning, "")
}
