package local

import (
	"cmp"
	"context"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// answerBatch is how many answers go to the writer in one command.
const answerBatch = 200

// ReportAnswers takes those about urgent sessions first, so that an emergency's
// session response does not wait for the rest of the batch.
func (s *Service) ReportAnswers(
	ctx context.Context, req *localv1.ReportAnswersRequest,
) (*localv1.ReportAnswersResponse, error) {
	s.heard()
	all := req.GetAnswers()
	var urgent, routine []int
	var session mcid.Session
	var isUrgent bool
	for i, a := range all {
		if id := adhoc.SessionOfAnswer(a); id != session {
			session, isUrgent = id, s.engine.Urgent(string(id))
		}
		if isUrgent {
			urgent = append(urgent, i)
		} else {
			routine = append(routine, i)
		}
	}
	first, err := s.takeAnswers(ctx, true, all, urgent)
	if err != nil {
		return nil, err
	}
	refused, err := s.takeAnswers(ctx, false, all, routine)
	if err != nil {
		return nil, err
	}
	refused = append(refused, first...)
	slices.SortFunc(refused, func(a, b *adhocv1.RefusedRecord) int { return cmp.Compare(a.GetIndex(), b.GetIndex()) })

	// A user who was ringing when the store was wiped or restored may since have
	// accepted. The server's next attachment is what tells us of that user.
	if a := s.attachment(); a != nil && slices.ContainsFunc(refused, func(r *adhocv1.RefusedRecord) bool {
		reason := refusal.Reason(r.GetRefusal().GetReason())
		return all[r.GetIndex()].GetOutcome() == adhocv1.Outcome_OUTCOME_ACCEPTED &&
			(reason == refusal.UnknownSession || reason == refusal.Outdated)
	}) {
		a.end(refusal.New(refusal.Outdated, "the MC server has accepted a request that this gateway does not know; attach again, and list who is in"))
	}
	return &localv1.ReportAnswersResponse{Refused: refused}, nil
}

// takeAnswers takes the answers that have the given indexes.
func (s *Service) takeAnswers(
	ctx context.Context, urgent bool, all []*localv1.Answer, indexes []int,
) (refused []*adhocv1.RefusedRecord, err error) {
	for indexes := range slices.Chunk(indexes, answerBatch) {
		batch := make([]*localv1.Answer, len(indexes))
		for i, index := range indexes {
			batch[i] = all[index]
		}
		var records []*adhocv1.RefusedRecord
		if err := s.engine.Do(ctx, urgent, func(t adhoc.Tx) error {
			records = t.ServerAnswers(batch)
			return nil
		}); err != nil {
			return nil, err
		}
		for _, record := range records {
			record.Index = int32(indexes[record.GetIndex()])
		}
		refused = append(refused, records...)
	}
	return refused, nil
}
