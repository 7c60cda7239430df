package admin

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/history"
	"mcgw.example/mcgw/store"
)

// watchBatch is how many events one message of WatchEvents carries.
const watchBatch = 500

// ListEvents implements AdminService.
func (s *Service) ListEvents(ctx context.Context, req *adminv1.ListEventsRequest) (*adminv1.ListEventsResponse, error) {
	sub, subjectErr := s.subject(req.GetSessionId(), req.GetAt())
	size, token, pageErr := numberedPage(req, 1000, 1000)
	if err := cmp.Or(subjectErr, pageErr); err != nil {
		return nil, err
	}
	response, after := &adminv1.ListEventsResponse{}, store.Stamp(token)
	add := func(e *store.Event) (more bool) {
		if len(response.Events) == size && e.At <= sub.at {
			response.NextPageToken = pageToken(response.Events[size-1].GetCursor())
			return false
		}
		if e.At <= sub.at {
			response.Events = append(response.Events, history.ShowEvent(e, req.GetAllUsers()))
		}
		return true
	}
	kept := sub.Summary(sub.key.Session).Events
	// Memory will do if it has the event before the page, or the session's very first.
	enough := sub.inMemory() && !req.GetAllUsers() && len(kept) > 0 &&
		(after >= kept[0].Cursor && after <= sub.Meta().Stamp || kept[0].Number == 1 && kept[0].At <= sub.row.Started)
	if !enough {
		switch extent, err := s.engine.History.Events(ctx, sub.key, after, add); {
		case err == nil:
			if response.DroppedCount = extent.Lost; extent.StoreID == sub.Meta().StoreID {
				after = max(after, extent.Through) // Memory has those that the journal does not have yet.
			}
		case sub.row == nil || sub.row.Retired || req.GetAllUsers():
			return nil, err
		default:
			if response.Events, response.NextPageToken = nil, ""; len(kept) > 0 {
				response.DroppedCount = kept[0].Number - 1
			}
		}
	}
	for _, e := range eventsAfter(kept, after) {
		if response.NextPageToken != "" || !add(e) {
			break
		}
	}
	return response, nil
}

// WatchEvents implements AdminService.
func (s *Service) WatchEvents(req *adminv1.WatchEventsRequest, stream adminv1.AdminService_WatchEventsServer) error {
	only := mcid.Session(req.GetSessionId())
	if only != "" {
		if _, err := s.GetSession(stream.Context(), &adminv1.GetSessionRequest{SessionId: req.GetSessionId()}); err != nil {
			return err
		}
	}
	cursor := s.engine.Read().Meta().Stamp
	missed := req.GetCursor() > uint64(cursor) // It is another store's.
	if req.Cursor != nil && !missed {
		cursor = store.Stamp(req.GetCursor())
	}
	watcher := s.engine.Store.Watch()
	defer watcher.Close()
	idle := time.NewTimer(0)
	defer idle.Stop()
	for due := true; ; {
		view, changed := watcher.Take()
		if only != "" {
			changed = []mcid.Session{only}
		}
		events, dropped := newEvents(view, changed, cursor)
		run := history.Run{Events: events, Through: view.Meta().Stamp, Missed: dropped || cursor < view.Meta().Purged}
		if run.Missed {
			since := store.At(time.Now()).Add(-s.engine.Terms().Config().Storage.Retention)
			if past, err := s.engine.History.After(stream.Context(), view.Meta().StoreID, cursor, only, since); err == nil && past.Through > cursor {
				run = past
				watcher.Rewind()
			}
		}
		if cursor, missed = run.Through, missed || run.Missed; due || len(run.Events) > 0 {
			if err := sendEvents(stream, run.Events, cursor, missed); err != nil {
				return err
			}
			idle.Reset(s.engine.Terms().Config().Federation.HeartbeatInterval)
			missed = false
		}
		select {
		case <-stream.Context().Done():
			return stream.Context().Err()
		case <-watcher.Ready():
			due = false
		case <-idle.C:
			due = true
		}
	}
}

// newEvents returns some sessions' events after a cursor, oldest first, and
// whether there may have been others that are no longer kept.
func newEvents(view *store.View, sessions []mcid.Session, cursor store.Stamp) (events []*store.Event, dropped bool) {
	for _, id := range sessions {
		kept := view.Summary(id).Events
		dropped = dropped || len(kept) > 0 && kept[0].Number > 1 && kept[0].Cursor > cursor
		events = append(events, eventsAfter(kept, cursor)...)
	}
	slices.SortFunc(events, func(a, b *store.Event) int { return cmp.Compare(a.Cursor, b.Cursor) })
	return events, dropped
}

func sendEvents(stream adminv1.AdminService_WatchEventsServer, events []*store.Event, end store.Stamp, missed bool) error {
	for ; len(events) > watchBatch; events, missed = events[watchBatch:], false {
		if err := stream.Send(&adminv1.WatchEventsResponse{
			Events: eventProtos(events[:watchBatch]), Cursor: uint64(events[watchBatch-1].Cursor), Missed: missed,
		}); err != nil {
			return err
		}
	}
	return stream.Send(&adminv1.WatchEventsResponse{Events: eventProtos(events), Cursor: uint64(end), Missed: missed})
}

func eventsAfter(events []*store.Event, cursor store.Stamp) []*store.Event {
	return events[sort.Search(len(events), func(i int) bool { return events[i].Cursor > cursor }):]
}

func eventProtos(events []*store.Event) []*adminv1.Event {
	out := make([]*adminv1.Event, len(events))
	for i, e := range events {
		out[i] = history.ShowEvent(e, false)
	}
	return out
}
