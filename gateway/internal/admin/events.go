package admin

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// watchBatch is how many events one message of WatchEvents carries.
const watchBatch = 500

// ListEvents implements AdminService.
func (s *Service) ListEvents(_ context.Context, req *adminv1.ListEventsRequest) (*adminv1.ListEventsResponse, error) {
	r := s.engine.Read()
	session, findErr := r.Find(req.GetSessionId())
	size, after, pageErr := numberedPage(req, 1000, 1000)
	if err := cmp.Or(findErr, pageErr); err != nil {
		return nil, err
	}
	response := &adminv1.ListEventsResponse{}
	kept := r.Summary(session.ID).Events
	if len(kept) > 0 {
		response.DroppedCount = kept[0].Number - 1
	}
	events := eventsAfter(kept, store.Stamp(after))
	if len(events) > size {
		events = events[:size]
		response.NextPageToken = pageToken(events[size-1].Cursor)
	}
	response.Events = eventProtos(events)
	return response, nil
}

// WatchEvents implements AdminService.
func (s *Service) WatchEvents(req *adminv1.WatchEventsRequest, stream adminv1.AdminService_WatchEventsServer) error {
	only := mcid.Session(req.GetSessionId())
	if only != "" {
		if _, err := s.engine.Read().Find(req.GetSessionId()); err != nil {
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
		cursor, missed = view.Meta().Stamp, missed || dropped || cursor < view.Meta().Purged
		if due || len(events) > 0 {
			if err := sendEvents(stream, events, cursor, missed); err != nil {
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
	party := func(p store.Party) *adminv1.Party { return &adminv1.Party{System: string(p.System), Kind: p.Kind} }
	out := make([]*adminv1.Event, len(events))
	for i, e := range events {
		out[i] = &adminv1.Event{
			Cursor: uint64(e.Cursor), EventTime: timestamp(e.At), SessionId: string(e.Session), Type: e.Type,
			From: party(e.From), To: party(e.To), Clause: e.Clause, Users: adhoc.Texts(e.Users), UserCount: int32(e.Count),
			Actor: e.Actor, Detail: e.Detail,
		}
	}
	return out
}
