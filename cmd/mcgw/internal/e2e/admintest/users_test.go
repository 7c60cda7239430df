package admintest

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

func (w world) importUsers(users ...sim.User) {
	w.Helper()
	w.did(w.a.Admin.ImportUsers(w.Context(), &adminv1.ImportUsersRequest{Users: each(users, func(u sim.User) *adminv1.User {
		return &adminv1.User{Profile: u.Profile, Position: u.Position}
	})}))
}

func TestAShortNameWorksUnlessItCouldBeTwoUsers(t *testing.T) {
	w := newWorld(t, nil)
	w.importUsers(user("j%C3%B6rg@a", "cook", 9), user("nearer@a", "cook", 9))
	started, err := w.a.Admin.StartSession(t.Context(), &adminv1.StartSessionRequest{Setup: &adhocv1.Setup{
		Service: mcptt, Initiator: "chief", Invitees: []*adhocv1.Invitee{{User: " near@b.example"}, {User: "jörg"}},
	}})
	w.did(started, err)
	session := started.GetSession().GetSessionId()
	explained := func(name string) string {
		x, err := w.a.Admin.ExplainUser(t.Context(), &adminv1.ExplainUserRequest{SessionId: session, User: name})
		if err != nil {
			return err.Error()
		}
		return x.GetParticipant().GetUser()
	}
	w.equal("the one in the session", explained("near"), id("near@b"))
	w.equal("one who is not in it", explained("far"), id("far@a"))
	w.equal("an escaped name", explained("j%C3%B6rg"), id("j%C3%B6rg@a"))
	if got := explained("nea"); !strings.Contains(got, `"nea" is not the name of a user`) {
		t.Errorf("a name that nobody has gives %s", got)
	}
	w.equal("sessions of a short name", w.listed(w.a, &adminv1.ListSessionsRequest{User: "jörg"}), []string{session})

	_, err = w.a.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{SessionId: session, Add: []*adhocv1.Invitee{{User: "near"}}})
	if !refusal.Is(err, refusal.Invalid) || !strings.Contains(err.Error(), id("near@a")+" or "+id("near@b")) {
		t.Errorf("adding one of two namesakes gives %v", err)
	}
	w.did(w.a.Admin.ModifyParticipants(t.Context(), &adminv1.ModifyParticipantsRequest{
		SessionId: session, Add: []*adhocv1.Invitee{{User: "far"}}, Remove: []*adhocv1.Removal{{User: "near"}},
	}))
	w.equal("the partner's users", w.b.Server.Joined(session), []string{})
	w.equal("whether far is in", strings.Contains(strings.Join(w.inCall(session), " "), id("far@a")), true)

	w.release(session)
	w.equal("a name in the history", explained("near"), id("near@b"))
}

func TestKeysValuesLabelsAndUsersAreSuggested(t *testing.T) {
	w := newWorld(t, func(c *config.Config) {
		c.Labels = []config.Label{{Name: "all medics", FunctionalAliases: []string{"sip:*@a.example"}}}
	})
	w.importUsers(user("nina@a", "Paramedic", 9))
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	for _, c := range []struct {
		request *adminv1.SuggestRequest
		want    []string
	}{
		{&adminv1.SuggestRequest{Kind: adminv1.SuggestionKind_SUGGESTION_KIND_KEY}, []string{"role"}},
		{&adminv1.SuggestRequest{Kind: adminv1.SuggestionKind_SUGGESTION_KIND_VALUE, Key: "role", Text: "MED"}, []string{"medic", "Paramedic"}},
		{&adminv1.SuggestRequest{Kind: adminv1.SuggestionKind_SUGGESTION_KIND_VALUE, Key: "unit"}, nil},
		{&adminv1.SuggestRequest{Kind: adminv1.SuggestionKind_SUGGESTION_KIND_LABEL, Text: "med"}, []string{"all medics"}},
		{&adminv1.SuggestRequest{Kind: adminv1.SuggestionKind_SUGGESTION_KIND_USER, Text: "n"}, ids("near@a nina@a")},
		{&adminv1.SuggestRequest{Kind: adminv1.SuggestionKind_SUGGESTION_KIND_USER, Text: "sip:ne", SessionId: session}, ids("near@a near@b")},
	} {
		got, err := w.a.Admin.Suggest(t.Context(), c.request)
		w.must(err)
		w.equal(c.request.String(), got.GetSuggestions(), c.want)
	}
	_, err := w.a.Admin.Suggest(t.Context(), &adminv1.SuggestRequest{})
	w.refused("no kind", err, refusal.Invalid)
}

func TestADeletedUserLeavesAndASlipDeletesNobody(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	_, err := w.a.Admin.DeleteUsers(t.Context(), &adminv1.DeleteUsersRequest{Users: []string{"near", id("nobody@a")}})
	w.refused("an unknown user", err, refusal.Invalid)
	w.equal("in the call", w.a.Server.Joined(session), ids("chief@a near@a"))

	w.did(w.a.Admin.DeleteUsers(t.Context(), &adminv1.DeleteUsersRequest{Users: []string{"near"}}))
	w.equal("in the call", w.a.Server.Joined(session), ids("chief@a"))
	got, err := w.a.Admin.GetUser(t.Context(), &adminv1.GetUserRequest{User: id("near@a")})
	w.must(err)
	w.equal("the user", got, &adminv1.GetUserResponse{User: &adminv1.User{Profile: &adhocv1.Profile{User: id("near@a")}}, System: "a"})
}

func TestAPreviewPlacesOurOwnUsersByWhatItWouldDoToThem(t *testing.T) {
	w := newWorld(t, nil)
	old, vague, lost := user("old@a", "medic", 5), user("vague@a", "medic", 7.3), user("lost@a", "medic", 0)
	old.Position.FixTime, vague.Position.AccuracyMeters, lost.Position = timestamppb.New(time.Now().Add(-time.Hour)), 1500, nil
	w.importUsers(old, vague, lost)
	session, north := w.start(w.a, mcptt, medicsWithin(3), ""), medicsWithin(1)
	north.GetAreas()[0].GetCircle().Latitude = old.Position.Latitude

	preview, err := w.a.Admin.PreviewCriteria(t.Context(), &adminv1.PreviewCriteriaRequest{SessionId: session, Criteria: north})
	w.must(err)
	got := map[string]string{}
	for _, u := range preview.GetUsers() {
		got[u.GetUser()] = strings.TrimPrefix(u.GetEffect().String(), "PREVIEW_EFFECT_")
		w.equal("whether "+u.GetUser()+" has a position", u.GetPosition() != nil, u.GetUser() != id("lost@a"))
	}
	w.equal("the effects", got, map[string]string{
		id("far@a"): "ADDED", id("chief@a"): "STAYS", id("near@a"): "DROPPED",
		id("old@a"): "MISSED_OLD", id("vague@a"): "MISSED_INACCURATE", id("lost@a"): "MISSED_UNPLACED",
	})
}

func TestATitleIsKeptByTheSystemThatGaveIt(t *testing.T) {
	w := newWorld(t, nil)
	session := w.start(w.a, mcptt, medicsWithin(3), "")
	titles := func() (both []string) {
		for _, admin := range []adminv1.AdminServiceClient{w.a.Admin, w.b.Admin} {
			got, err := admin.GetSession(t.Context(), &adminv1.GetSessionRequest{SessionId: session})
			w.must(err)
			both = append(both, got.GetTitle())
		}
		return both
	}
	w.did(w.a.Admin.SetTitle(t.Context(), &adminv1.SetTitleRequest{SessionId: session, Title: " Flood 2291 "}))
	w.equal("the titles", titles(), []string{"Flood 2291", ""})
	w.did(w.b.Admin.SetTitle(t.Context(), &adminv1.SetTitleRequest{SessionId: session, Title: "=Hochwasser"}))
	for _, bad := range []string{"two\nlines", strings.Repeat("ü", 101)} {
		_, err := w.a.Admin.SetTitle(t.Context(), &adminv1.SetTitleRequest{SessionId: session, Title: bad})
		w.refused("a bad title", err, refusal.Invalid)
	}
	w.did(nil, w.a.Restart())
	w.equal("the titles after a restart and a resync", titles(), []string{"Flood 2291", "=Hochwasser"})

	w.release(session)
	w.equal("the title in the report", w.report(w.a, session).GetSession().GetTitle(), "Flood 2291")
	if csv := w.exported(w.b, session, adminv1.ReportFormat_REPORT_FORMAT_CSV); !strings.Contains(csv, "'=Hochwasser") {
		t.Errorf("the CSV lacks the title as text:\n%s", csv)
	}
}
