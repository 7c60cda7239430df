package local

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/store"
)

var errReplaced = refusal.New(refusal.Outdated, "a newer attachment has taken this one's place")

// attachment is one Attach stream. All that it knows dies with it: the next one
// starts from the rows.
type attachment struct {
	*engine.Engine
	id      string
	origin  origin
	end     context.CancelCauseFunc
	watcher *store.Watcher

	// These are guarded by the service's mutex.
	complete  bool
	pulse     pulse
	silent    bool
	successor origin

	sequence atomic.Uint64
	// postponed counts the sessions that the watcher has let go of with more to send.
	postponed      atomic.Int32
	invitations    invitations
	determinations determinations
}

// Attach implements LocalService.
func (s *Service) Attach(req *localv1.AttachRequest, stream localv1.LocalService_AttachServer) error {
	from := originOf(stream.Context())
	if s.engine.Terms().Config().SIP.Listen != "" && from.address != sipOrigin {
		return refusal.New(refusal.NotSupported,
			"this gateway's MC server attaches over SIP; other clients can send profiles and positions without attaching")
	}
	if err := s.engine.HearOfTerm(stream.Context(), req.GetEpoch()); err != nil {
		return err
	}
	held, rejects := s.engine.Terms().ParseHeld(req.GetSessions())
	s.engine.Complain("on attaching", rejects)
	ctx, end := context.WithCancelCause(stream.Context())
	a := &attachment{
		Engine: s.engine, id: strings.ToLower(rand.Text()[:12]), origin: from,
		end: end, watcher: s.engine.Store.Watch(),
	}
	a.invitations.added = make(chan struct{}, 1)
	defer a.watcher.Close()
	s.begin(a, req)
	defer s.finish(a)

	var timing sync.WaitGroup
	defer timing.Wait()
	defer end(nil)
	timing.Go(func() { a.timeInvitations(ctx) })
	if !a.origin.pinged {
		timing.Go(func() { s.watchPulse(ctx, a) })
	}
	var ended []*localv1.Delivery
	err := a.reconcile(ctx, held, req.GetKeepsAlerts())
	if err == nil {
		ended, err = a.reconcileLegs(ctx, req.GetLegs())
	}
	if err == nil {
		err = newSender(a, req, ended, func(message *localv1.AttachResponse) error {
			s.sending(a, message.GetDeliveries())
			return stream.Send(message)
		}).run(ctx)
	}
	if errors.Is(context.Cause(ctx), errReplaced) {
		s.judgeEviction(a, stream.Context().Done())
	}
	return cmp.Or(context.Cause(ctx), err)
}

func (s *Service) begin(a *attachment, req *localv1.AttachRequest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old := s.current; old != nil {
		s.endSilence(old)
		old.successor = a.origin
		old.end(errReplaced)
	}
	s.current = a
	a.pulse.call(time.Now())
	s.engine.Questions.Expect(req.GetAnswersQuestions())
	s.engine.SetServerAttached(true)
	s.log.Info("the MC server has attached", "from", a.origin.address)
}

func (s *Service) finish(a *attachment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == a {
		s.endSilence(a)
		s.current, s.rivalry = nil, rivalry{}
		s.engine.NoteAttachment(a.complete)
		s.engine.SetServerAttached(false)
		s.log.Warn("the MC server has detached", "from", a.origin.address)
	}
}

// reconcile compares each session with what the server says that it holds.
func (a *attachment) reconcile(ctx context.Context, held map[mcid.Session]adhoc.Held, keepsAlerts bool) error {
	for session := range a.Store.View().Sessions() {
		if _, listed := held[session.ID]; !listed && session.Released == 0 && (!keepsAlerts || !session.Description.Message.GetAlert()) {
			held[session.ID] = adhoc.Held{Session: session.ID}
		}
	}
	for id, h := range held {
		if err := a.Apply(ctx, id, func(t adhoc.Tx, _ mcid.Session) { t.Attach(h) }); err != nil {
			return err
		}
	}
	return nil
}

// CompleteAttach implements LocalService.
func (s *Service) CompleteAttach(
	ctx context.Context, req *localv1.CompleteAttachRequest,
) (*localv1.CompleteAttachResponse, error) {
	a := s.attachment()
	if a == nil || a.id != req.GetAttachmentId() {
		return nil, refusal.New(refusal.Outdated,
			"%.40q is not the current attachment; attach again", req.GetAttachmentId())
	}
	s.heard()
	if err := s.engine.Prime(ctx); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != a {
		return nil, errReplaced
	}
	s.engine.Directory.SetFeed(true)
	a.watcher.Rewind() // Criteria may have been waiting for the store to be primed.
	a.complete = true
	s.engine.NoteAttachment(true)
	return &localv1.CompleteAttachResponse{}, nil
}

func (s *Service) attachment() *attachment {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

// Status returns the state of the link to the MC server.
func (s *Service) Status() *adminv1.Server {
	server, r := &adminv1.Server{}, s.engine.Read()
	for session := range r.Sessions() {
		if n := r.Summary(session.ID).Of(r.Self).Pending; n > 0 {
			server.UnansweredRequests += int32(n)
			server.OwedSessions++
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if a := s.current; a != nil {
		server.Attached, server.Complete, server.AttachmentId = !a.silent, a.complete && !a.silent, a.id
		server.OwedSessions = int32(a.watcher.Pending())
		server.OwedSessions += a.postponed.Load()
		server.Sequence = a.sequence.Load()
	}
	return server
}
