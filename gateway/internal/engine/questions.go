package engine

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// questionTimeout is how long the MC server has to answer a question.
const questionTimeout = 10 * time.Second

// Questions are the requests of other systems that wait for the MC server's word. Somebody
// is waiting on each, so they are not stored: that one is refused, and asks again.
type Questions struct {
	posted chan struct{}

	mu       sync.Mutex
	answered bool
	unsent   []*localv1.Delivery
	waiting  map[string]*question
}

type question struct {
	*localv1.Question
	// agreed draws the consequences of a yes, before either side goes on.
	agreed func(context.Context, *localv1.AnswerQuestionRequest) error
	done   chan error
}

func newQuestions() *Questions {
	return &Questions{posted: make(chan struct{}, 1), waiting: map[string]*question{}}
}

// Expect says whether the server that has just attached answers questions.
func (qs *Questions) Expect(answers bool) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	qs.answered = answers
}

func (qs *Questions) expected() bool {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	return qs.answered
}

// Posted receives when there may be something to take.
func (qs *Questions) Posted() <-chan struct{} { return qs.posted }

// Take returns the questions that have yet to be sent.
func (qs *Questions) Take() (deliveries []*localv1.Delivery) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	for _, d := range qs.unsent {
		if qs.waiting[d.GetQuestions()[0].GetQuestionId()] != nil {
			deliveries = append(deliveries, d)
		}
	}
	qs.unsent = nil
	return deliveries
}

// Answer takes the server's answer.
func (qs *Questions) Answer(ctx context.Context, a *localv1.AnswerQuestionRequest) error {
	q := qs.claim(a.GetQuestionId())
	if q == nil {
		return refusal.New(refusal.Outdated, "nobody waits for an answer to the question %.40q", a.GetQuestionId())
	}
	err := adhoc.CheckAnswer(q.Question, a)
	if err == nil && a.GetRefusal() != nil {
		q.done <- adhoc.ServerRefusal(a.GetRefusal())
		return nil
	}
	if err == nil && q.agreed != nil {
		err = q.agreed(ctx, a)
	}
	q.done <- err
	return err
}

// claim removes a question, so that either its answer or its timeout ends it.
func (qs *Questions) claim(id string) *question {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	q := qs.waiting[id]
	delete(qs.waiting, id)
	return q
}

// askServer puts a question to the MC server, and returns its refusal if the answer is no.
func (e *Engine) askServer(
	ctx context.Context, row *store.Session, asked *localv1.Question, agreed func(context.Context, *localv1.AnswerQuestionRequest) error,
) error {
	qs, self := e.Questions, e.Terms().Self
	switch {
	case !e.ServerAttached():
		return refusal.New(refusal.NotSupported, "the MC server of %s is not attached; try again", self)
	case !qs.expected():
		return adhoc.Warn(row.Description.Message.GetService(),
			refusal.New(refusal.NotSupported, "the MC server of %s does not take such requests from other systems", self))
	}
	q, d := &question{asked, agreed, make(chan error, 1)}, adhoc.NewDelivery(row)
	asked.QuestionId, d.Description, d.Questions = rand.Text(), row.Description.Message, []*localv1.Question{asked}
	qs.mu.Lock()
	qs.waiting[asked.QuestionId], qs.unsent = q, append(qs.unsent, d)
	qs.mu.Unlock()
	wake.Up(qs.posted)

	select {
	case err := <-q.done:
		return err
	case <-ctx.Done():
	case <-time.After(questionTimeout):
	}
	if qs.claim(asked.QuestionId) == nil {
		return <-q.done // The answer is being taken.
	}
	return refusal.New(refusal.Outdated, "the MC server of %s did not answer in time; try again", self)
}

// serverPatience is how long to wait for another system that may have to ask its MC server.
func (e *Engine) serverPatience() time.Duration {
	return questionTimeout + e.Terms().Policy.PartnerTimeout
}
