package linktest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

// awaitTrouble waits until a trouble is in the status, the log and the metrics.
func (s *system) awaitTrouble(kind string, with *system, text string) {
	s.t.Helper()
	eventually(s.t, "the status showed "+kind, func() bool {
		return slices.ContainsFunc(s.status().GetTroubles(), func(t *adminv1.Trouble) bool {
			return t.GetKind() == kind && strings.Contains(t.GetDetail(), text)
		})
	})
	s.awaitLog("kind=" + kind)
	wantText(s.t, s.metrics(), fmt.Sprintf(`mcgw_trouble{kind=%q,system=%q} 1`, kind, with.ID))
}

// editUserLists changes b's replies to GetUserList on their way.
func (w *world) editUserLists(t *testing.T, edit func([]string) []string) {
	w.meddleWithB(t, func(_ context.Context, method string, pass func() (proto.Message, error)) (proto.Message, error) {
		passed, err := pass()
		if err != nil || method != "GetUserList" {
			return passed, err
		}
		response := new(federationv1.GetUserListResponse)
		err = proto.Unmarshal(passed.ProtoReflect().GetUnknown(), response)
		response.Users = edit(response.GetUsers())
		return response, err
	})
}

func TestABadIDInAPartnersListLosesOnlyItselfAndBothSidesHear(t *testing.T) {
	t.Parallel()
	byPhone := sim.User{Profile: &adhocv1.Profile{User: user("+491701234", "b") + ";user=phone", Attributes: role("medic").GetAttributes()}}
	w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b", byPhone)}})
	w.editUserLists(t, func(users []string) []string { return slices.Insert(users, 0, user("x", "b")+";lr") })
	session := w.a.call(routine, role("medic"))
	eventually(t, "the others joined", func() bool {
		return slices.Equal(w.b.Server.Joined(session), []string{byPhone.Profile.GetUser(), user("bob", "b")})
	})
	w.a.awaitTrouble("bad_records", w.b, ";lr")
	w.b.awaitTrouble("bad_records", w.a, ";lr")
}

func TestAPartnerThatNeverAgreesIsShown(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"by its digests": func(t *testing.T) {
			w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b")}})
			w.editUserLists(t, func(users []string) []string { return append(users, user("unhashed", "b")) })
			session := w.a.call(routine, role("medic"))
			w.a.awaitTrouble("resyncs", w.b, "its digest differs")
			w.b.awaitJoin(session)
		},
		"by its refusals": func(t *testing.T) {
			w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b")}})
			w.meddleWithB(t, func(_ context.Context, method string, pass func() (proto.Message, error)) (proto.Message, error) {
				if method == "RelayRequests" {
					return nil, refusal.New(refusal.UnknownSession, "never heard of it")
				}
				return pass()
			})
			w.a.call(routine, role("medic"))
			w.a.awaitTrouble("resyncs", w.b, "does not hold the session")
		},
	})
}
