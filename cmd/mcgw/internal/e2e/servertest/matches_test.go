package servertest

import (
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// evaluating is a server that has been handed one session's criteria.
type evaluating struct {
	*server
	sessionID, determinationID string
}

func startEvaluating(t *testing.T, users ...sim.User) *evaluating {
	r := start(t, rig.Spec{ID: "a", Users: append(users, dispatcher), Configure: func(c *config.Config) { c.Evaluator = config.EvaluatorServer }})
	e := &evaluating{server: takeOver(t, r.System("a"))}
	e.sessionID = must(call(t.Context(), e, &adhocv1.Criteria{Attributes: medic})).GetSessionId()
	e.awaitCriteria()
	return e
}

func (e *evaluating) awaitCriteria() {
	e.determinationID = await(e.server, (*localv1.Delivery).GetDetermine).GetDeterminationId()
}

func (e *evaluating) report(sequence uint64, complete bool, add ...string) error {
	_, err := e.ReportMatches(e.t.Context(), &localv1.ReportMatchesRequest{
		SessionId: e.sessionID, DeterminationId: e.determinationID, Sequence: sequence, Add: add, Complete: complete,
	})
	return err
}

func (e *evaluating) asked() int32 { return e.session(e.sessionID).GetCounts().GetAsked() }

func TestAServersAnswerTakesEffectWholeAndARepeatChangesNothing(t *testing.T) {
	e := startEvaluating(t)
	must(0, e.report(1, false, bob))
	equal(t, "asked after the first piece", e.asked(), 0)
	must(0, e.report(2, true, "sip:cy@a.example"))
	equal(t, "asked after the last", e.asked(), 2)
	must(0, e.report(2, true, "sip:dee@a.example"))
	equal(t, "asked after a repeat", e.asked(), 2)
	must(0, e.report(3, false, "sip:dee@a.example"))
	equal(t, "asked after a later report", e.asked(), 3)

	must(0, e.report(4, false, "sip:fay@a.example", "sip:eve@b.example", "nobody"))
	equal(t, "asked after a report with two bad records", e.asked(), 4)
}

func TestAGapInAServersReportsBringsTheCriteriaAgain(t *testing.T) {
	e := startEvaluating(t)
	must(0, e.report(1, true, bob))
	if err := e.report(3, false, "sip:cy@a.example"); !refusal.Is(err, refusal.OutOfSequence) {
		t.Fatalf("a gap: %v", err)
	}
	stale := *e
	e.awaitCriteria()
	if err := stale.report(2, false); !refusal.Is(err, refusal.Outdated) {
		t.Errorf("a report for the earlier request: %v", err)
	}
	must(0, e.report(1, true, bob, "sip:cy@a.example"))
	equal(t, "asked", e.asked(), 2)
}

func TestAMatchThatCameBeforeTheRightToParticipateIsNotLost(t *testing.T) {
	e := startEvaluating(t, sim.User{Profile: &adhocv1.Profile{User: bob, Rights: &adhocv1.Rights{}}})
	must(0, e.report(1, true, bob))
	equal(t, "asked without the right", e.asked(), 0)
	must(e.UpdateProfiles(t.Context(), &localv1.UpdateProfilesRequest{Profiles: []*adhocv1.Profile{{User: bob}}}))
	e.awaitCriteria()
	must(0, e.report(1, true, bob))
	equal(t, "asked with it", e.asked(), 1)
}
