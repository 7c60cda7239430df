package servertest

import (
	"slices"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

const (
	bob  = "sip:bob@a.example"
	join = adhocv1.RequestKind_REQUEST_KIND_JOIN
)

var nearBasel = &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{
	Circle: &adhocv1.Circle{Latitude: new(47.59), Longitude: new(7.59), RadiusMeters: 3000},
}}}}

func TestANewAttachmentEndsTheOldAndGetsWhatIsUnansweredUnderTheSameID(t *testing.T) {
	r := start(t, rig.Spec{ID: "a", Users: []sim.User{dispatcher, {Profile: &adhocv1.Profile{User: bob, Attributes: medic}}}})
	s := takeOver(t, r.System("a"))
	must(call(t.Context(), s, &adhocv1.Criteria{Attributes: medic}))
	first := await(s, toBob(join))

	old, oldID := s.stream, s.id
	s.attach()
	equal(t, "request ID", await(s, toBob(join)).GetRequestId(), first.GetRequestId())
	var err error
	for err == nil {
		_, err = old.Recv()
	}
	_, completeErr := s.CompleteAttach(t.Context(), &localv1.CompleteAttachRequest{AttachmentId: oldID})
	if !refusal.Is(err, refusal.Outdated) || !refusal.Is(completeErr, refusal.Outdated) {
		t.Errorf("the old stream ended with %v, and completing it gave %v", err, completeErr)
	}
}

func TestCriteriaWithAreasArePendingUntilTheServerHasSentItsPositions(t *testing.T) {
	s := takeOver(t, start(t, rig.Spec{ID: "a", Users: []sim.User{dispatcher}}).System("a"))
	id := must(call(t.Context(), s, nearBasel)).GetSessionId()
	must(s.UpdatePositions(t.Context(), &localv1.UpdatePositionsRequest{Positions: []*adhocv1.Position{at(bob, 47.6, 7.59)}}))
	if session := s.session(id); !session.GetSystems()[0].GetResult().GetPending() || session.GetNoMatch() {
		t.Errorf("before the attachment is complete: %v", session)
	}
	s.complete()
	equal(t, "reason", await(s, toBob(join)).GetReason(), adhocv1.Reason_REASON_MATCHES)
}

func TestABadRecordIsReportedByItsIndexAndTheRestOfItsBatchIsTaken(t *testing.T) {
	s := takeOver(t, start(t, rig.Spec{ID: "a", Users: []sim.User{dispatcher}}).System("a"))
	s.complete()
	id := must(call(t.Context(), s, nearBasel)).GetSessionId()
	indexes := func(records []*adhocv1.RefusedRecord) (all []int32) {
		for _, r := range records {
			all = append(all, r.GetIndex())
		}
		return all
	}

	positions, vague := must(s.StreamPositions(t.Context())), at("sip:cy@a.example", 47.6, 7.59)
	vague.AccuracyMeters = 17_000
	must(0, positions.Send(&localv1.StreamPositionsRequest{Positions: []*adhocv1.Position{
		at("bob", 47.6, 7.59), {User: bob, Latitude: new(47.6)}, at(bob, 47.6, 7.59), at("sip:eve@b.example", 47.6, 7.59),
		at(bob, 120, 0), vague,
	}}))
	reply := must(positions.Recv())
	equal(t, "refused positions", indexes(reply.GetRefused()), []int32{0, 1, 3, 4})
	equal(t, "ignored positions", reply.GetIgnoredCount(), 1)

	// More answers than one command takes, so that indexes must carry over.
	good := &localv1.Answer{RequestId: await(s, toBob(join)).GetRequestId(), Outcome: adhocv1.Outcome_OUTCOME_ACCEPTED}
	answers := slices.Repeat([]*localv1.Answer{good}, 700)
	answers[3], answers[650] = &localv1.Answer{RequestId: "nonsense"}, &localv1.Answer{RequestId: good.GetRequestId()}
	equal(t, "refused answers", indexes(must(s.ReportAnswers(t.Context(), &localv1.ReportAnswersRequest{Answers: answers})).GetRefused()), []int32{3, 650})
	equal(t, "joined", s.session(id).GetCounts().GetJoined(), 2)

	equal(t, "refused profiles", indexes(must(s.UpdateProfiles(t.Context(), &localv1.UpdateProfilesRequest{
		Profiles: []*adhocv1.Profile{{User: "sip:cy@a.example"}, {User: "sip:eve@b.example"}}, Delete: []string{"nobody", bob},
	})).GetRefused()), []int32{1, 2})
	await(s, toBob(adhocv1.RequestKind_REQUEST_KIND_LEAVE))
}

func TestAUserWhoAcceptsWhatAWipedGatewayHasForgottenIsReleased(t *testing.T) {
	silent := sim.User{Profile: &adhocv1.Profile{User: bob, Attributes: medic}, Answers: sim.Silent}
	r := start(t, rig.Spec{ID: "a", Users: []sim.User{dispatcher, silent}})
	a := r.System("a")
	id := must(call(t.Context(), a.Server.Client(), &adhocv1.Criteria{Attributes: medic})).GetSessionId()
	settle(t, r)
	must(0, a.Wipe())
	settle(t, r)

	silent.Answers = sim.Accept
	must(0, a.Server.Put(t.Context(), silent))
	settle(t, r)
	equal(t, "in at the server", len(a.Server.Joined(id)), 0)
	state := must(a.Admin.ExplainUser(t.Context(), &adminv1.ExplainUserRequest{SessionId: id, User: bob})).GetParticipant()
	equal(t, "the gateway has dealt with the user", state.GetUpdateTime() != nil, true)
}
