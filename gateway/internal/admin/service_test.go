package admin

import (
	"context"
	"log/slog"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/store"
)

// The rest of this package is tested over REST, in cmd/mcgw/internal/e2e/admintest.
// There, a difference can pass too quickly to be seen.
func TestOnlyAPartnerThatDiffersOnALiveSessionDisagrees(t *testing.T) {
	journal, _ := store.OpenMemory()
	s := store.New(journal, directory.New(config.Default().Policy, time.Now), slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	leading, ended := make(chan struct{}), make(chan error, 1)
	go func() { ended <- s.Run(ctx, func(context.Context) { close(leading) }) }()
	select {
	case <-leading:
		defer func() {
			stop()
			if err := <-ended; err != nil {
				t.Error(err)
			}
		}()
	case err := <-ended:
		t.Fatal(err)
	}
	if err := s.Do(ctx, 0, func(txn *store.Txn) error {
		for id, released := range map[mcid.Session]store.Instant{"live": 0, "over": 1} {
			session := store.Session{ID: id, Primary: "a", Order: txn.NewStamp(), Released: released}
			session.Description.Message = &adhocv1.Description{SessionId: string(id)}
			txn.PutSession(session)
		}
		txn.PutLeg(store.Leg{Session: "live", System: "b", Suspect: 1})
		txn.PutLeg(store.Leg{Session: "live", System: "c"})
		txn.PutLeg(store.Leg{Session: "over", System: "d", Suspect: 1})
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	for partner, want := range map[mcid.System]bool{"b": true, "c": false, "d": false} {
		if got := disagrees(s.View(), "a", partner); got != want {
			t.Errorf("%s: got %t", partner, got)
		}
	}
}
