// Package watch follows a gateway's events across lost connections and restarts.
package watch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
)

// retryPause is the time between attempts to regain the gateway.
const retryPause = 250 * time.Millisecond

// Watch hands on each event once and in order.
type Watch struct {
	Client *adminclient.Client
	// Session, if set, is the only one to follow.
	Session string
	// Cursor is that of the last event seen. If nil, the watch starts from now.
	Cursor *uint64
	// Silence is how long the gateway may send nothing before it counts as lost; 0 means for ever.
	Silence time.Duration
	// Event is given each event. An error from it ends the watch.
	Event func(*adminv1.Event) error
	// Notice is told when the gateway is gained or lost, and of a gap in the events.
	Notice func(string)

	// store is the ID of the store that gave the cursor, once one has.
	store     string
	connected bool
}

// Run watches until ctx is cancelled, and then returns nil. It waits for a gateway
// that it has lost, but not for one that it never reached.
func (w *Watch) Run(ctx context.Context) error {
	for {
		err := w.follow(ctx)
		switch {
		case errors.Is(ctx.Err(), context.Canceled):
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case w.store == "" || !passing(err):
			return err
		case w.connected:
			w.connected = false
			w.Notice(fmt.Sprintf("Lost the gateway (%v). Waiting for it to come back.", err))
		}
		wake.After(ctx, retryPause)
	}
}

func passing(err error) bool {
	_, unreachable := errors.AsType[*adminclient.UnreachableError](err)
	return unreachable || refusal.Is(err, refusal.Unavailable) || refusal.Is(err, refusal.LimitExceeded)
}

// follow reads one stream to its end.
func (w *Watch) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	status, err := w.Client.GetStatus(ctx, &adminv1.GetStatusRequest{})
	if err != nil {
		return err
	}
	if !status.GetReady() {
		return refusal.New(refusal.Unavailable, "the gateway does not serve: its state is %s", status.GetState())
	}
	stream, err := w.Client.WatchEvents(ctx, &adminv1.WatchEventsRequest{SessionId: w.Session, Cursor: w.Cursor})
	if err != nil {
		return err
	}
	for {
		batch, err := w.Client.Within(w.Silence, cancel, stream.Recv)
		if errors.Is(err, io.EOF) {
			err = refusal.New(refusal.Unavailable, "it ended the stream")
		}
		if err != nil {
			return err
		}
		if err := w.take(batch, status.GetEpoch().GetStoreId()); err != nil {
			return err
		}
	}
}

func (w *Watch) take(batch *adminv1.WatchEventsResponse, store string) error {
	if !w.connected {
		w.Notice("Watching " + w.Client.URL() + ".")
	}
	if w.store != "" && w.store != store {
		w.Notice("The gateway was restored or wiped meanwhile, so events may be missing.")
	} else if batch.GetMissed() {
		w.Notice("Some events are missing: the gateway no longer keeps them.")
	}
	w.connected, w.store = true, store
	for _, event := range batch.GetEvents() {
		if err := w.Event(event); err != nil {
			return err
		}
		w.Cursor = new(event.GetCursor())
	}
	w.Cursor = new(batch.GetCursor())
	return nil
}
