package sim

import (
	"cmp"
	"context"

	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
)

// order is a call to the gateway that must not overtake those before it. It is safe to repeat.
type order struct {
	call func(*attachment) error
	// done is closed once the gateway has answered, with err.
	done chan struct{}
	err  error
}

// order queues a call. The caller holds the mutex.
func (s *Server) order(call func(*attachment) error) {
	s.orders = append(s.orders, &order{call: call, done: make(chan struct{})})
	wake.Up(s.ordersDue)
}

// decide runs a decision under the mutex, and returns the first refusal of the orders that it gives.
func (s *Server) decide(ctx context.Context, decision func()) (err error) {
	s.mu.Lock()
	before := len(s.orders)
	decision()
	given := s.orders[before:]
	s.mu.Unlock()
	for _, o := range given {
		select {
		case <-o.done:
			err = cmp.Or(err, o.err)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return err
}

// sendOrders makes the calls one by one. One that did not get through is left for the next attachment.
func (s *Server) sendOrders(a *attachment) error {
	for {
		s.mu.Lock()
		queued := s.orders
		s.mu.Unlock()
		for _, o := range queued {
			if o.err = o.call(a); unreached(o.err) {
				return o.err
			} else if o.err != nil {
				s.cfg.Log.Warn("the gateway refused a decision", "error", o.err)
			}
			s.mu.Lock()
			s.orders = s.orders[1:]
			s.mu.Unlock()
			close(o.done)
		}
		if err := a.await(s.ordersDue); err != nil {
			return err
		}
	}
}

// unreached reports whether a call has failed without the gateway's verdict.
func unreached(err error) bool {
	refused := refusal.From(err)
	return err != nil && (refused == nil || refused.Reason == refusal.Unavailable)
}
