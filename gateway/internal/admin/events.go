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

const (
	// watchBatch is how many events one message of WatchEvents carries.
	watchBatch = 500
	// lastEvents is how many of a session's events are listed, unless all are asked for.
	lastEvents = 1000
)

// ListEvents implements AdminService.
func (s *Service) ListEvents(ctx context.Context, req *adminv1.ListEventsRequest) (*adminv1.ListEventsResponse, error) {
	sub, subjectErr := s.subject(req.GetSessionId(), req.GetAt())
	size, after, pageErr := numberedPage(req, 1000, 1000)
	if err := cmp.Or(subjectErr, pageErr); err != nil {
		return nil, err
	}
	response := &adminv1.ListEventsResponse{}
	add := func(e *store.Event) (more bool) {
		switch {
		case e.At > sub.at:
		case len(response.Events) == size:
			response.NextPageToken = pageToken(response.Events[size-1].GetCursor())
		default:
			response.Events = append(response.Events, history.ShowEvent(e, req.GetAllUsers()))
		}
		return response.NextPageToken == ""
	}
	var events []*store.Event
	var extent history.Extent
	var err error
	if req.GetWhole() && s.engine.History.Recording() || req.GetAllUsers() || req.GetAt() != nil {
		extent, err = s.engine.History.Events(ctx, sub.key, store.Stamp(after), add)
		events = eventsAfter(sub.beyond(extent), store.Stamp(after))
	} else {
		events, extent, err = s.lastEvents(ctx, sub)
		if i := slices.IndexFunc(events, func(e *store.Event) bool { return uint64(e.Cursor) == after }); i >= 0 {
			events = events[i+1:]
		} else if after != 0 {
			events = eventsAfter(events, store.Stamp(after))
		}
	}
	if response.DroppedCount, response.Gaps = extent.Earlier, extent.Gaps; sub.unrecorded(err) != nil {
		response.Gaps = sub.unrecorded(err)
	} else if err != nil {
		return nil, err
	}
	for _, e := range events {
		if !add(e) {
			break
		}
	}
	return response, nil
}

// lastEvents returns a session's last events.
func (s *Service) lastEvents(ctx context.Context, sub subject) ([]*store.Event, history.Extent, error) {
	kept, inMemory := sub.Summary(sub.key.Session).Events, history.Extent{}
	if len(kept) > 0 {
		inMemory.Earlier = kept[0].Number - 1
	}
	if sub.inMemory() && (len(kept) == lastEvents || len(kept) > 0 && inMemory.Earlier == 0 && kept[0].At <= sub.row.Started) {
		return kept, inMemory, nil
	}
	events, extent, err := s.engine.History.LastEvents(ctx, sub.key, lastEvents)
	if err != nil && sub.inMemory() {
		return kept, inMemory, nil
	}
	events = append(events, sub.beyond(extent)...)
	surplus := max(0, len(events)-lastEvents)
	extent.Earlier += uint64(surplus)
	return events[surplus:], extent, err
}

// beyond returns the events that only memory has: the journal gets some only with its next record.
func (sub subject) beyond(extent history.Extent) []*store.Event {
	if extent.StoreID != sub.Meta().StoreID {
		extent.Through = 0
	}
	return eventsAfter(sub.Summary(sub.key.Session).Events, extent.Through)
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
