package admintest

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
)

func TestAnOperatorsActionsReachBothSystemsUnderTheOperatorsName(t *testing.T) {
	w := newWorld(t, nil)
	start := &adminv1.StartSessionRequest{
		RequestId: "once", Setup: &adhocv1.Setup{Service: mcptt, Initiator: id("chief@a"), Criteria: medicsWithin(3)},
	}
	started, err := w.a.Admin.StartSession(t.Context(), start)
	w.did(started, err)
	session := started.GetSession().GetSessionId()
	again, err := w.a.Admin.StartSession(t.Context(), start)
	w.did(again, err)
	w.equal("the session of a retry", again.GetSession().GetSessionId(), session)
	w.equal("at the start", w.inCall(session), ids("chief@a near@a near@b"))

	changed, err := w.a.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{
		SessionId: session,
		Add:       []*adhocv1.Invitee{{User: id("chief@b")}, {User: id("ann@c")}},
		Remove:    []*adhocv1.Removal{{User: id("near@b")}, {User: id("chief@a")}},
	})
	w.did(changed, err)
	w.equal("refused", each(changed.GetRefused(), (*adhocv1.RefusedUser).GetUser), ids("chief@a ann@c"))
	w.equal("after the changes by name", w.inCall(session), ids("chief@a near@a chief@b"))

	modified, err := w.a.Admin.ModifyCriteria(t.Context(),
		&adminv1.ModifyCriteriaRequest{SessionId: session, Criteria: medicsWithin(9)})
	w.did(modified, err)
	w.equal("the answer", modified, &adminv1.ModifyCriteriaResponse{
		CriteriaVersion: 2, ResultingCriteria: medicsWithin(9),
		Results: []*adhocv1.SystemResult{{System: "a", MatchCount: 2}, {System: "b", MatchCount: 2}},
	})
	w.equal("under wider criteria", w.inCall(session), ids("chief@a far@a near@a chief@b far@b"))

	w.release(session)
	w.equal("after the release", w.inCall(session), ids(""))
	var trail []string
	for _, e := range w.events(session) {
		if e.GetFrom().GetKind() == adminv1.PartyKind_PARTY_KIND_OPERATOR {
			trail = append(trail, e.GetActor()+" "+e.GetType())
		}
	}
	w.equal("the trail", trail, []string{
		"operator session_request", "operator modify_participants_request", "operator modify_participants_request",
		"operator modify_criteria_request", "operator release_session_request",
	})
}

func TestNeitherAViewerNorAPartnersOperatorCanChangeASession(t *testing.T) {
	w := newWorld(t, nil)
	s, ctx := w.start(w.a, mcptt, medicsWithin(3), ""), t.Context()
	viewer, err := adminclient.New(adminclient.Options{URL: w.a.Admin.URL(), Token: w.a.ViewerToken})
	w.must(err)
	defer viewer.Close()
	for who, client := range map[string]*adminclient.Client{"a's viewer": viewer, "b's operator": w.b.Admin} {
		_, err = client.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: s})
		w.must(err)
		_, err = client.ModifyParticipants(ctx, &adminv1.ModifyParticipantsRequest{
			SessionId: s, Remove: []*adhocv1.Removal{{User: id("near@a")}},
		})
		w.refused(who+" removes", err, refusal.NotAuthorized)
		_, err = client.ModifyCriteria(ctx, &adminv1.ModifyCriteriaRequest{SessionId: s, Criteria: medicsWithin(9)})
		w.refused(who+" changes the criteria", err, refusal.NotAuthorized)
		_, err = client.ReleaseSession(ctx, &adminv1.ReleaseSessionRequest{SessionId: s})
		w.refused(who+" releases", err, refusal.NotAuthorized)
	}
	_, err = viewer.StartSession(ctx, &adminv1.StartSessionRequest{
		Setup: &adhocv1.Setup{Service: mcptt, Initiator: id("chief@a"), Criteria: medicsWithin(3)},
	})
	w.refused("a viewer starts", err, refusal.NotAuthorized)
	w.did(nil, nil)
	w.equal("in the call", w.inCall(s), ids("chief@a near@a near@b"))
}

func TestAPartnersOperatorRemovesItsOwnUserAndBothSidesSeeWhy(t *testing.T) {
	w := newWorld(t, nil)
	s := w.start(w.a, mcptt, medicsWithin(3), "")
	reply, err := w.b.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{
		SessionId: s, Remove: []*adhocv1.Removal{{User: id("near@b")}, {User: id("near@a")}},
	})
	w.did(reply, err)
	w.equal("the result", reply.GetResult(), adhocv1.ModifyResult_MODIFY_RESULT_PARTIAL)
	w.equal("refused", each(reply.GetRefused(), (*adhocv1.RefusedUser).GetUser), ids("near@a"))
	w.explains(w.b, s, "near@b", 0, isOut+"They were taken out here by operator at TIME. To undo that, add them.")
	w.explains(w.a, s, "near@b", 1, isOut+"They are withheld: system b has taken its user out. "+
		"When that changes, they are asked if the session still wants them.")
}

func (w world) preview(session string, criteria *adhocv1.Criteria) []*adminv1.SystemPreview {
	w.Helper()
	preview, err := w.a.Admin.PreviewCriteria(w.Context(),
		&adminv1.PreviewCriteriaRequest{Service: mcptt, SessionId: session, Criteria: criteria})
	w.did(preview, err)
	return preview.GetSystems()
}

func matches(system string, n int32) *adhocv1.SystemResult {
	return &adhocv1.SystemResult{System: system, MatchCount: n}
}

func TestAPreviewNamesWhoWouldBeAddedAndDroppedAndChangesNothing(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Partners[0].Agreement.AcceptPreviews = true })
	w.equal("with no session", w.preview("", medicsWithin(9)), []*adminv1.SystemPreview{
		{Result: matches("a", 2), AddCount: 2, Add: ids("far@a near@a")},
		{Result: matches("b", 2), AddCount: 2},
	})
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	before := w.events(session)
	w.equal("wider", w.preview(session, medicsWithin(9)), []*adminv1.SystemPreview{
		{Result: matches("a", 2), AddCount: 1, Add: ids("far@a")},
		{Result: matches("b", 2), AddCount: 1},
	})
	w.equal("narrower", w.preview(session, medicsWithin(0.5)), []*adminv1.SystemPreview{
		{Result: matches("a", 0), RemoveCount: 1, Remove: ids("near@a")},
		{Result: matches("b", 0), RemoveCount: 1, Remove: ids("near@b")},
	})
	onlyA := medicsWithin(3)
	onlyA.Systems = []string{"a"}
	w.equal("without b", w.preview(session, onlyA), []*adminv1.SystemPreview{
		{Result: matches("a", 1)},
		{Result: matches("b", 0), RemoveCount: 1, Remove: ids("near@b")},
	})
	w.equal("events", w.events(session), before)

	w.add(session, "near@b", true)
	w.remove(session, "far@a", true)
	w.equal("one who is marked stay-in", w.preview(session, medicsWithin(0.5))[1],
		&adminv1.SystemPreview{Result: matches("b", 0)})
	w.equal("one who is marked removed", w.preview(session, medicsWithin(9))[0],
		&adminv1.SystemPreview{Result: matches("a", 2)})
}

func TestAPartnerThatGivesNoPreviewIsNeverShownAsHavingNobody(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	check := func(want refusal.Reason) {
		t.Helper()
		systems := w.preview(session, medicsWithin(0.5))
		w.equal("a's drops", systems[0].GetRemove(), ids("near@a"))
		w.equal("b's drops", systems[1].GetRemoveCount(), int32(0))
		w.equal("b's refusal", systems[1].GetResult().GetRefusal().GetReason(), string(want))
	}
	check(refusal.NotInterconnected)
	w.cut()
	check(refusal.Unavailable)
}

func TestOpenAPIDescribesEveryRouteAndNeedsNoToken(t *testing.T) {
	w := newWorld(t, nil)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, w.a.Admin.URL()+"/openapi.json", nil)
	w.must(err)
	response, err := http.DefaultClient.Do(request)
	w.must(err)
	defer response.Body.Close()
	var document struct {
		Paths map[string]map[string]struct{ OperationID string }
	}
	w.must(json.NewDecoder(response.Body).Decode(&document))
	methods := adminv1.File_mcgw_admin_v1_admin_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		rule := proto.GetExtension(methods.Get(i).Options(), annotations.E_Http).(*annotations.HttpRule)
		got := document.Paths[rule.GetGet()]["get"].OperationID + document.Paths[rule.GetPost()]["post"].OperationID
		if name := string(methods.Get(i).Name()); !strings.HasSuffix(got, name) {
			t.Errorf("the route of %s is described as %q", name, got)
		}
	}
}
