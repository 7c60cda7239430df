package admintest

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
)

type stream struct {
	adminv1.AdminService_WatchEventsClient
	w world
}

func (w world) watch(session string, cursor *uint64) stream {
	w.Helper()
	ctx, cancel := context.WithTimeout(w.Context(), 30*time.Second)
	w.Cleanup(cancel)
	s, err := w.a.Admin.WatchEvents(ctx, &adminv1.WatchEventsRequest{SessionId: session, Cursor: cursor})
	w.must(err)
	return stream{s, w}
}

// upTo joins the messages that come until the cursor has reached an event, and at least one.
func (s stream) upTo(last *adminv1.Event) *adminv1.WatchEventsResponse {
	s.w.Helper()
	for all := new(adminv1.WatchEventsResponse); ; {
		next, err := s.Recv()
		s.w.must(err)
		all.Events, all.Missed = append(all.Events, next.GetEvents()...), all.GetMissed() || next.GetMissed()
		if all.Cursor = next.GetCursor(); all.GetCursor() >= last.GetCursor() {
			return all
		}
	}
}

func TestTheStreamStartsFromNowAndResumesAfterARestartWithEachEventOnce(t *testing.T) {
	w := newWorld(t, nil)
	w.start(w.a, mcptt, nil, "near@a")
	live := w.watch("", nil)
	w.equal("events from before the watch", live.upTo(nil).GetEvents(), []*adminv1.Event{})

	session := w.start(w.a, mcptt, medicsWithin(3), "")
	early := w.events(session)
	seen := live.upTo(early[len(early)-1])
	w.equal("live events", seen.GetEvents(), early)

	w.remove(session, "near@b", true)
	w.did(nil, w.a.Restart())
	other := w.start(w.a, mcptt, nil, "far@a")
	w.release(session)
	late := w.events(session)[len(early):]
	last := late[len(late)-1]

	resumed := w.watch(session, &seen.Cursor).upTo(last)
	w.equal("one session's events, resumed", resumed.GetEvents(), late)
	w.equal("missed", resumed.GetMissed(), false)
	both := slices.SortedFunc(slices.Values(append(w.events(other), late...)), func(a, b *adminv1.Event) int {
		return int(a.GetCursor()) - int(b.GetCursor())
	})
	w.equal("all events, resumed", w.watch("", &seen.Cursor).upTo(last).GetEvents(), both)
}

func TestAnIdleStreamStillSpeaks(t *testing.T) {
	w := newWorld(t, nil)
	idle := w.watch("", nil)
	for range 3 {
		w.equal("events", idle.upTo(nil).GetEvents(), []*adminv1.Event{})
	}
	_, err := w.a.Admin.WatchEvents(t.Context(), &adminv1.WatchEventsRequest{SessionId: "none"})
	w.refused("no such session", err, refusal.UnknownSession)
}

func TestWithoutAHistoryAGapInTheEventsIsReported(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.History.Disabled = true })
	session := w.start(w.a, mcptt, nil, "near@a")
	early := w.events(session)
	for i := range 1010 {
		_, err := w.a.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{
			SessionId: session, Remove: []*adhocv1.Removal{{User: id(fmt.Sprint(i, "@a"))}},
		})
		w.must(err)
	}
	page, err := w.a.Admin.ListEvents(t.Context(), &adminv1.ListEventsRequest{SessionId: session})
	w.must(err)
	kept := page.GetEvents()
	w.equal("kept and dropped", []int{len(kept), int(page.GetDroppedCount())}, []int{1000, len(early) + 10})
	paged, err := adminclient.Collect(w.a.Admin.Events(t.Context(),
		&adminv1.ListEventsRequest{SessionId: session, PageSize: 300}))
	w.must(err)
	cursors := func(events []*adminv1.Event) []uint64 { return each(events, (*adminv1.Event).GetCursor) }
	w.equal("in pages", cursors(paged), cursors(kept))

	overtaken := w.watch("", &early[len(early)-1].Cursor).upTo(kept[999])
	w.equal("missed, from before the oldest that is kept", overtaken.GetMissed(), true)
	w.equal("what is kept still comes", cursors(overtaken.GetEvents()), cursors(kept))
	w.equal("missed, from the oldest that is kept", w.watch("", &kept[0].Cursor).upTo(kept[999]).GetMissed(), false)

	w.did(nil, w.a.Wipe())
	w.equal("missed, from a wiped store's cursor", w.watch("", &kept[999].Cursor).upTo(nil).GetMissed(), true)
}
