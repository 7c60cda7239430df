package admin

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/history"
	"mcgw.example/mcgw/store"
)

// subject is the session and the moment that a request is about. Memory answers
// for the present of a session that is whole there, and the history for all else.
type subject struct {
	adhoc.Reader
	key history.Key
	// row is nil if only the history can have the session.
	row *store.Session
	at  store.Instant
}

func (s *Service) subject(id string, at *timestamppb.Timestamp) (subject, error) {
	sub := subject{Reader: s.engine.Read(), key: history.Key{Session: mcid.Session(id)}, at: history.Latest}
	row, err := sub.Find(id)
	if err == nil {
		sub.row, sub.key.Primary = row, row.Primary
	} else if !refusal.Is(err, refusal.UnknownSession) || s.engine.History.Disabled() {
		return sub, err
	}
	if at == nil {
		return sub, nil
	}
	switch now := time.Now(); {
	case !at.IsValid() || at.GetSeconds() <= 0:
		return sub, refusal.New(refusal.Invalid, "at: it is not a time after 1970")
	case at.AsTime().After(now.Add(clockAllowance)):
		return sub, refusal.New(refusal.Invalid, "at: %s is in the future; the gateway's clock says %s",
			at.AsTime().Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	sub.at = store.At(at.AsTime())
	return sub, nil
}

// clockAllowance is how far a caller's "now" may be ahead of ours.
const clockAllowance = 5 * time.Second

func (sub subject) inMemory() bool {
	return sub.row != nil && !sub.row.Retired && sub.at == history.Latest
}

// unrecorded returns the gap to answer with if an error says that the history lacks a
// session of which memory still has the marker.
func (sub subject) unrecorded(err error) []*adminv1.Gap {
	if sub.row == nil || !refusal.Is(err, refusal.UnknownSession) {
		return nil
	}
	return []*adminv1.Gap{{Cause: "this process's history has deleted the session's record, or never had it"}}
}

// GetReport implements AdminService.
func (s *Service) GetReport(ctx context.Context, req *adminv1.GetReportRequest) (*adminv1.Report, error) {
	sub, err := s.subject(req.GetSessionId(), nil)
	if err != nil {
		return nil, err
	}
	return s.engine.History.Report(ctx, sub.key)
}
