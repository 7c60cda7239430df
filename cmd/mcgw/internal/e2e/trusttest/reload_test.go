package trusttest

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// countDrops counts how often a system's ann or bob is asked to leave a session.
func countDrops(s rig.Spec, drops *atomic.Int32) rig.Spec {
	s.Observe = func(e sim.Event) {
		steady := e.Request.GetUser() == user("ann", s.ID) || e.Request.GetUser() == user("bob", s.ID)
		if kind := e.Request.GetKind(); steady &&
			(kind == adhocv1.RequestKind_REQUEST_KIND_LEAVE || kind == adhocv1.RequestKind_REQUEST_KIND_RELEASE) {
			drops.Add(1)
		}
	}
	return s
}

func label(values ...string) []config.Label {
	return []config.Label{{Name: "helpers", Attributes: []config.Attribute{{Key: "role", Values: values}}}}
}

func TestAReloadTakesEffectAndDropsNoSession(t *testing.T) {
	t.Parallel()
	for _, trigger := range []string{"signal", "file"} {
		t.Run(trigger, func(t *testing.T) {
			t.Parallel()
			var drops atomic.Int32
			var later config.Partner
			specA := spec("a", func(c *config.Config) { c.Labels = label("medic") })
			specA.Users = append(specA.Users, sim.User{Profile: &adhocv1.Profile{
				User: user("dan", "a"), Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"diver"}}},
			}})
			systems := start(t, countDrops(specA, &drops), countDrops(spec("b"), &drops), spec("c"))
			a, b, c := systems[0], systems[1], systems[2]
			shared := b.call(&adhocv1.Setup{Criteria: &adhocv1.Criteria{Labels: []string{"helpers"}}})
			a.awaitJoin("bob", shared)
			attachment, links := a.status().GetServer().GetAttachmentId(), len(b.records("gateway.log", "link"))

			apply := func(want string, change func()) {
				t.Helper()
				got := a.next("audit.log", "reloaded", func() {
					if change(); trigger == "signal" {
						a.hangUp()
					}
				})
				if changes := fmt.Sprint(got["changes"]); !strings.Contains(changes, want) {
					t.Errorf("the audit log has the changes %s, want %q", changes, want)
				}
			}

			apply("viewer.token changed", func() { a.write("viewer.token", "a token that is quite new\r\n") })
			status := a.adminURL() + "/v1/status"
			a.expect(a.fetch(caller{token: a.ViewerToken}, http.MethodGet, status, ""), 401, "not known")
			a.expect(a.fetch(caller{token: "a token that is quite new"}, http.MethodGet, status, ""), 200, "viewer")

			apply("label helpers changed", func() { a.config.Labels = label("medic", "diver"); a.save() })
			a.awaitJoin("dan", shared)

			apply("policy changed", func() { a.config.Policy.MaxParticipants = 1; a.save() })
			two := a.by(&adhocv1.Setup{Invitees: []*adhocv1.Invitee{{User: user("x", "a")}, {User: user("y", "a")}}})
			_, err := a.Admin.StartSession(t.Context(), &adminv1.StartSessionRequest{Setup: two})
			wantRefusal(t, err, refusal.TooManyParticipants, "")

			apply("partner c removed", func() {
				later, a.config.Partners = a.config.Partners[1], a.config.Partners[:1]
				a.save()
			})
			eventually(t, "c lost its link", func() bool { return !c.link(a).GetUp() })
			apply("partner c added", func() { a.config.Partners = append(a.config.Partners, later); a.save() })
			c.awaitJoin("bob", a.call(invitingBob(c)))

			a.settle()
			if drops.Load() > 0 || !a.holds("bob", shared) || !a.holds("dan", shared) {
				t.Errorf("%d users were dropped; the session holds %v", drops.Load(), a.Server.Joined(shared))
			}
			if a.status().GetServer().GetAttachmentId() != attachment || len(b.records("gateway.log", "link")) != links {
				t.Error("a reload broke a connection that it had no quarrel with")
			}
		})
	}
}

func TestAHangupReloadsThoughNoFileHasChanged(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	if got := a.next("audit.log", "reloaded", a.hangUp); got["trigger"] != "signal" || got["changes"] != nil {
		t.Errorf("the audit log has %v", got)
	}
}

func TestABadReloadKeepsTheLastGoodStateAndSaysWhy(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	b.takeCard(a) // Until now it has read a's own file of roots.
	good := a.read("mcgw.yaml")
	for _, test := range []struct{ file, content, why string }{
		{"mcgw.yaml", "partners: [", "mcgw.yaml"},
		{"mcgw.yaml", "", "no settings"},
		{"mcgw.yaml", strings.Replace(good, "invite_timeout", "invite_timout", 1), "did you mean invite_timeout"},
		{"mcgw.yaml", strings.Replace(good, `evaluator: "gateway"`, "evaluator: server", 1), "takes a restart"},
		{"operator.token", "short", "admin.tokens[0].file"},
		{"certs/gateway.key", a.read("certs/server.key"), "identity"},
		{"certs/ca.crt", a.read("certs/ca.crt")[:200], "local.trust"},
	} {
		original := a.read(test.file)
		refused := a.next("gateway.log", "reload refused", func() { a.write(test.file, test.content); a.hangUp() })
		if logged, shown := fmt.Sprint(refused["error"]), a.status().GetReloadError(); logged != shown ||
			!strings.Contains(shown, test.why) {
			t.Errorf("the log says %q and the status %q, want %q in both", logged, shown, test.why)
		}
		if a.metrics()["mcgw_reload_failed"] != 1 {
			t.Error("the metrics do not show the refused reload")
		}
		b.awaitJoin("bob", a.call(invitingBob(b)))
		b.mcgw("partners", "check") // This makes a new handshake.

		a.next("audit.log", "reloaded", func() { a.write(test.file, original); a.hangUp() })
		if shown := a.status().GetReloadError(); shown != "" {
			t.Errorf("after the repair the status still says %q", shown)
		}
	}
}
