package watch

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
)

func TestAWatchResumesWhereItWasAndOwnsUpToAWipe(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	r, err := rig.Start(ctx, rig.Options{Dir: t.TempDir(), Systems: []rig.Spec{{ID: "a"}}})
	must(err)
	defer r.Close()
	a := r.System("a")

	// The watch stands still at each notice until the test has taken it.
	notices, cursors := make(chan string), make(chan uint64, 1000)
	w := &Watch{
		Client: a.Admin,
		Event:  func(e *adminv1.Event) error { cursors <- e.GetCursor(); return nil },
		Notice: func(text string) {
			select {
			case notices <- text:
			case <-ctx.Done():
			}
		},
	}
	var watching sync.WaitGroup
	defer watching.Wait()
	defer cancel()
	watching.Go(func() {
		defer close(notices)
		defer close(cursors)
		if err := w.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	told := func(starts ...string) {
		t.Helper()
		for _, want := range starts {
			if got := <-notices; !strings.HasPrefix(got, want) {
				t.Fatalf("told %q, want %q", got, want)
			}
		}
	}
	call := func() []*adminv1.Event {
		started, err := a.Admin.StartSession(ctx, &adminv1.StartSessionRequest{Setup: &adhocv1.Setup{
			Service: adhocv1.Service_SERVICE_MCPTT, Initiator: "sip:ann@a.example",
			Invitees: []*adhocv1.Invitee{{User: "sip:bob@a.example"}},
		}})
		must(err)
		must(r.Settle(ctx))
		events, err := adminclient.Collect(a.Admin.Events(ctx,
			&adminv1.ListEventsRequest{SessionId: started.GetSession().GetSessionId()}))
		must(err)
		return events
	}

	told("Watching")
	before := call()
	must(a.Restart())
	must(r.Settle(ctx))
	meanwhile := call()
	told("Lost the gateway", "Watching")
	for _, e := range slices.Concat(before, meanwhile) {
		if got := <-cursors; got != e.GetCursor() {
			t.Fatalf("got the event at %d, want %v", got, e)
		}
	}
	must(a.Wipe())
	told("Lost the gateway", "Watching", "The gateway was restored or wiped")
}
