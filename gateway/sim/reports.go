package sim

import (
	"slices"

	"golang.org/x/sync/errgroup"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
)

// matchCalls is how many match reports may be under way.
const matchCalls = 64

// answer is an answer on its way, with the seat that gave it, if one did.
type answer struct {
	seat    *seat
	message *localv1.Answer
}

// answers wait their turn. Urgent sessions have a queue of their own, so that
// theirs never wait for a call full of others.
type answers struct {
	queue []answer
	due   chan struct{}
}

func (s *Server) queue(seat *seat, message *localv1.Answer) {
	q := &s.routine
	if seat != nil && seat.urgent {
		q = &s.urgent
	}
	if q.queue = append(q.queue, answer{seat, message}); len(q.queue) == 1 {
		wake.Up(q.due)
	}
}

// sendAnswers sends whatever has gathered during the last call as one batch.
// It has its own goroutine, so that reading the stream never waits on sending.
func (s *Server) sendAnswers(a *attachment, q *answers) error {
	for {
		s.mu.Lock()
		batch := q.queue[:min(len(q.queue), batchSize)]
		s.mu.Unlock()
		if len(batch) == 0 {
			if err := a.await(q.due); err != nil {
				return err
			}
			continue
		}
		request := &localv1.ReportAnswersRequest{Answers: make([]*localv1.Answer, len(batch))}
		for i, answer := range batch {
			request.Answers[i] = answer.message
		}
		response, err := a.client.ReportAnswers(a.ctx, request)
		if err != nil {
			return err
		}
		s.mu.Lock()
		for _, refused := range response.GetRefused() {
			if i := int(refused.GetIndex()); 0 <= i && i < len(batch) {
				s.takeBack(batch[i], refused.GetRefusal())
			}
		}
		q.queue = q.queue[len(batch):]
		s.mu.Unlock()
	}
}

// takeBack deals with a refused answer. A user who accepted under an alias that
// is not active is not in, and may try again.
func (s *Server) takeBack(a answer, why *adhocv1.Refusal) {
	s.cfg.Log.Warn("the gateway refused an answer", "request", a.message.GetRequestId(), "error", why.GetMessage())
	if refusal.Reason(why.GetReason()) == refusal.AliasNotActive &&
		a.seat != nil && a.seat.state == in && a.seat.requestID == a.message.GetRequestId() {
		a.seat.state = ringing
	}
}

// sendMatches sends each session's reports in order, since each builds on the
// last, and those of different sessions together, so that they share a commit.
func (s *Server) sendMatches(a *attachment) error {
	for {
		reports := s.nextMatches()
		if len(reports) == 0 {
			if err := a.await(s.matchesDue); err != nil {
				return err
			}
			continue
		}
		var calls errgroup.Group
		calls.SetLimit(matchCalls)
		for _, report := range reports {
			calls.Go(func() error { return s.sendMatch(a, report) })
		}
		if err := calls.Wait(); err != nil {
			return err
		}
	}
}

// nextMatches returns the oldest report of each session. They change no more.
func (s *Server) nextMatches() map[string]*localv1.ReportMatchesRequest {
	s.mu.Lock()
	defer s.mu.Unlock()
	oldest := map[string]*localv1.ReportMatchesRequest{}
	for _, report := range slices.Backward(s.matches) {
		oldest[report.GetSessionId()] = report
	}
	for id, report := range oldest {
		if d := s.determinations[id]; d != nil && d.unsent == report {
			d.unsent = nil
		}
	}
	return oldest
}

func (s *Server) sendMatch(a *attachment, report *localv1.ReportMatchesRequest) error {
	_, err := a.client.ReportMatches(a.ctx, report)
	if unreached(err) {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.matches = slices.DeleteFunc(s.matches, func(queued *localv1.ReportMatchesRequest) bool { return queued == report })
	if d := s.determinations[report.GetSessionId()]; err != nil && d != nil && d.id == report.GetDeterminationId() {
		// Either the session is over, or a new Determine follows.
		s.cfg.Log.Info("the gateway refused matches", "session", report.GetSessionId(), "error", err)
		delete(s.determinations, report.GetSessionId())
	}
	return nil
}

func (a *attachment) await(due <-chan struct{}) error {
	select {
	case <-due:
		return nil
	case <-a.ctx.Done():
		return a.ctx.Err()
	}
}
