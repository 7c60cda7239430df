package demo

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
)

func TestAWrongOutcomeIsAnError(t *testing.T) {
	r, err := rig.Start(t.Context(), rig.Options{Dir: t.TempDir(), Systems: []rig.Spec{
		{ID: west, Users: castOf(west)},
		{ID: east, Users: castOf(east), Configure: func(c *config.Config) { c.Partners[0].Agreement.AcceptCriteria = false }},
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	d := &demo{rig: r, west: r.System(west), east: r.System(east), out: io.Discard}
	const want = "part 1 of the story: the call should hold [dispatcher medic-1 medic-2 medic-3]"
	if err := d.tell(t.Context(), &grpcServers{demo: d}); err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

// tardyServers make a drive known only after the story has first looked for its outcome.
type tardyServers struct {
	servers
	pending func()
}

func (s *tardyServers) drive(ctx context.Context, name string, to place) error {
	s.pending = func() { _ = s.servers.drive(ctx, name, to) } // The story notices a failure.
	return nil
}

func (s *tardyServers) joined() (all, known []string) {
	all, known = s.servers.joined()
	if s.pending != nil {
		s.pending()
		s.pending = nil
	}
	return all, known
}

func TestTheStoryWaitsForAnOutcomeThatComesAfterTheSystemsLookSettled(t *testing.T) {
	r, err := rig.Start(t.Context(), rig.Options{Dir: t.TempDir(), Systems: []rig.Spec{grpcSystem(west), grpcSystem(east)}})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var out strings.Builder
	d := &demo{rig: r, west: r.System(west), east: r.System(east), out: &out, patience: time.Minute}
	if err := d.tell(t.Context(), &tardyServers{servers: &grpcServers{demo: d}}); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`join response: medic-4.*\n\n +In the call`).MatchString(out.String()) {
		t.Errorf("the late messages are not told in their part:\n%s", &out)
	}
	if !regexp.MustCompile(`west server +- {21}admit request`).MatchString(out.String()) {
		t.Errorf("a message without a clause is not in the messages' column:\n%s", &out)
	}
}

func TestHoldKeepsAnEmergencyThatUsersDriveInto(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	dir, ended := t.TempDir(), make(chan error)
	go func() {
		err := Run(ctx, io.Discard, Options{Dir: dir, Hold: true})
		stop()
		ended <- err
	}()
	defer func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}()

	var index struct{ Systems []map[string]string }
	for tick := time.Tick(20 * time.Millisecond); len(index.Systems) == 0; <-tick {
		data, err := os.ReadFile(filepath.Join(dir, "demo.json"))
		if ctx.Err() != nil || err == nil && json.Unmarshal(data, &index) != nil {
			t.Fatalf("demo.json is %q: %v", data, err)
		}
	}
	first := index.Systems[0]
	client, err := adminclient.New(adminclient.Options{URL: first["admin_url"], Token: first["admin_token"]})
	if err != nil {
		t.Fatal(err)
	}
	active := &adminv1.ListSessionsRequest{State: adminv1.SessionState_SESSION_STATE_ACTIVE}
	live, err := adminclient.Collect(client.Sessions(ctx, active))
	if err != nil || len(live) != 3 || live[0].GetCallType() != adhocv1.CallType_CALL_TYPE_EMERGENCY {
		t.Fatalf("the live sessions are %v: %v", live, err)
	}
	events, err := client.WatchEvents(ctx, &adminv1.WatchEventsRequest{SessionId: live[0].GetSessionId()})
	for err == nil {
		var message *adminv1.WatchEventsResponse
		message, err = events.Recv()
		for _, event := range message.GetEvents() {
			if event.GetType() == "join_request" {
				return
			}
		}
	}
	t.Errorf("nobody drove in: %v", err)
}
