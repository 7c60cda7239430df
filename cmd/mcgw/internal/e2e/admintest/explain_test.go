package admintest

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

var (
	moment = regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC`)
	age    = regexp.MustCompile(`\b(1|20)m\d+s`)
)

// explains checks the rule's line, and the words after the user's ID. In those,
// TIME stands for a moment in the last minute, and ages are in whole minutes.
func (w world) explains(at *rig.System, session, name string, line int32, want string) *adminv1.Explanation {
	w.Helper()
	x, err := at.Admin.ExplainUser(w.Context(), &adminv1.ExplainUserRequest{SessionId: session, User: id(name)})
	w.must(err)
	got := moment.ReplaceAllStringFunc(age.ReplaceAllString(x.GetSummary(), "${1}m"), func(text string) string {
		if at, err := time.Parse(time.DateTime+" MST", text); err != nil || time.Since(at).Abs() > time.Minute {
			return text
		}
		return "TIME"
	})
	if got = strings.TrimPrefix(got, id(name)+" "); got != want || x.GetRuleLine() != line {
		w.Errorf("%s at %s:\n got line %d, %s\nwant line %d, %s", name, at.ID, x.GetRuleLine(), got, line, want)
	}
	return x
}

const isIn, isOut = "is in the session. ", "is not in the session. "

func TestEachLineOfTheRuleIsExplained(t *testing.T) {
	w := newWorld(t, nil)
	barred := user("barred@b", "medic", 1)
	barred.Profile.Rights = &adhocv1.Rights{}
	w.must(w.b.Server.Put(t.Context(), barred))
	w.did(nil, w.a.Server.Put(t.Context(), answering(user("busy@a", "medic", 1), sim.Decline),
		answering(user("mute@a", "medic", 1), sim.Silent), user("gone@a", "medic", 1), user("spare@a", "medic", 1)))
	s := w.start(w.a, mcptt, medicsWithin(3), "")
	w.did(w.a.Server.Client().LeaveSession(t.Context(), &localv1.LeaveSessionRequest{SessionId: s, User: id("gone@a")}))
	w.add(s, "barred@b", true)
	w.add(s, "far@a", true)
	w.add(s, "far@b", false)
	w.remove(s, "near@b", true)
	w.remove(s, "spare@a", false)

	w.explains(w.a, s, "busy@a", 1, isOut+"They declined the invitation at TIME. To ask them again, add them.")
	w.explains(w.a, s, "gone@a", 1, isOut+"They left by their own choice at TIME. They can rejoin, or be added.")
	w.explains(w.a, s, "barred@b", 1, isOut+"They are withheld: the user lacks the right to participate in system b. "+
		"When that changes, they are asked if the session still wants them.")
	w.explains(w.a, s, "chief@a", 2, isIn+"They are its initiator.")
	w.explains(w.a, s, "far@a", 2, isIn+"They were added by operator at TIME, and no criteria will remove them.")
	x := w.explains(w.a, s, "near@b", 3,
		isOut+"They were removed by operator at TIME, and no criteria will bring them back. To undo that, add them.")
	w.equal("who removed them", x.GetParticipant().GetMarkedBy(), "operator")
	w.explains(w.a, s, "far@b", 4,
		isIn+"They were added by operator at TIME, without a mark: the criteria can remove them again.")
	w.explains(w.a, s, "spare@a", 4,
		isOut+"They were removed by operator at TIME, without a mark: the criteria can bring them back.")
	w.explains(w.a, s, "near@a", 5, isIn+"They match the criteria.")
	w.explains(w.a, s, "mute@a", 5, "is being asked to join and has not answered yet. They match the criteria.")
	w.explains(w.a, s, "chief@b", 6, isOut+"System b does not report them as a match. Only its own admins can see why.")

	w.explains(w.b, s, "near@b", 0,
		isOut+"They were removed by someone in system a, and no criteria will bring them back. To undo that, add them.")
	w.release(s)
	w.explains(w.a, s, "near@a", 5, isOut+"The session was released at TIME (reason: operator).")
}

func TestAnOwnUserWhoIsOutIsExplainedByTheTermsThatFail(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Policy.ExitDelay = time.Hour })
	stale, lost, barred := user("stale@a", "medic", 1), user("lost@a", "medic", 1), user("barred@a", "medic", 1)
	stale.Position.FixTime = timestamppb.New(time.Now().Add(-20*time.Minute - 10*time.Second))
	lost.Position, barred.Profile.Rights = nil, &adhocv1.Rights{}
	w.did(nil, w.a.Server.Put(t.Context(), stale, lost, barred, user("cook@a", "cook", 4)))
	s := w.start(w.a, mcptt, medicsWithin(3), "")

	const noMatch = isOut + "They do not match the criteria: "
	x := w.explains(w.a, s, "cook@a", 6,
		noMatch+`1.0 km outside the area, by a position that is 1m old; role is "cook", not "medic".`)
	w.equal("failed terms", each(x.GetFailedTerms(), (*adminv1.FailedTerm).GetTerm), []string{"areas", "attributes"})
	w.equal("the position's age in minutes", int(x.GetPositionAgeSeconds()/60), 1)
	w.explains(w.a, s, "stale@a", 6, noMatch+"the position is too old: 20m, and the limit is 10m0s.")
	x = w.explains(w.a, s, "lost@a", 6, noMatch+"no position has been reported.")
	w.equal("an age without a position", x.PositionAgeSeconds, (*float64)(nil))
	w.explains(w.a, s, "barred@a", 6, noMatch+"the user lacks the right to participate.")

	w.did(nil, w.a.Server.Move(t.Context(), user("near@a", "", 4).Position))
	w.explains(w.a, s, "near@a", 5, isIn+"They still count as matching, within the margin and delay for leaving: "+
		"1.0 km outside the area, by a position that is 1m old.")
	w.did(nil, w.a.Detach())
	w.explains(w.a, s, "chief@a", 2,
		isIn+"They are its initiator. The MC server is not attached, so nobody in this system can be called.")
}

func TestEachGatewayExplainsOnlyWhatItCanKnow(t *testing.T) {
	w := newWorld(t, nil)
	s := w.start(w.a, mcptt, medicsWithin(3), "")
	x := w.explains(w.a, s, "far@b", 6, isOut+"System b does not report them as a match. Only its own admins can see why.")
	if x.GetParticipant().GetPosition() != nil || x.PositionAgeSeconds != nil || len(x.GetFailedTerms()) > 0 {
		t.Errorf("the primary knows too much of a partner's user: %v", x)
	}
	w.explains(w.a, s, "near@b", 5, isIn+"System b reports that they match the criteria.")
	w.explains(w.a, s, "ann@c", 6, isOut+"The domain c.example belongs neither to system a nor to a partner. Check the ID.")
	w.explains(w.b, s, "near@b", 0, isIn+"They match the criteria.")
	w.explains(w.b, s, "far@b", 0,
		isOut+"They do not match the criteria: 2.0 km outside the area, by a position that is 1m old.")
	x = w.explains(w.b, s, "near@a", 0,
		"is not a user of system b, which sees only its own users in this session. Ask the primary, system a.")
	w.equal("the state of another system's user", x.GetParticipant().GetState(), adminv1.ParticipantState(0))

	w.remove(s, "far@b", true)
	w.did(nil, w.b.Server.Move(t.Context(), user("far@b", "", 1).Position))
	w.explains(w.b, s, "far@b", 0, isOut+"They match the criteria, but the primary has not asked for them: "+
		"they may have been removed by hand, or the session may be full. The admins of system a can see which.")

	w.cut()
	w.explains(w.a, s, "near@b", 5,
		isIn+"System b reports that they match the criteria. The link to system b is down, so this may be out of date.")
	w.explains(w.b, s, "near@b", 0,
		isIn+"They match the criteria. The link to system a is down, so this may be out of date.")
	w.explains(w.a, w.start(w.a, mcptt, medicsWithin(3), ""), "near@b", 6,
		isOut+"System b has not answered the criteria yet. The link to system b is down, so this may be out of date.")
}

func TestAUserWhomTheCriteriaNeverReachedIsToldFromOneWhoFailedThem(t *testing.T) {
	w := newWorld(t, func(c *config.Config) {
		agreement := &c.Partners[0].Agreement
		if c.System.ID == "b" {
			agreement.SendCriteria, agreement.Attributes = false, []string{"rank"}
		}
	})
	list := w.start(w.a, mcptt, nil, "near@b")
	w.explains(w.a, list, "far@a", 6, isOut+"They were not invited, and the session has no criteria.")
	w.explains(w.b, list, "far@b", 0,
		isOut+"System a has not invited them, and has not asked this system to apply criteria.")

	onlyA := medicsWithin(3)
	onlyA.Systems = []string{"a"}
	w.explains(w.a, w.start(w.a, mcptt, onlyA, ""), "near@b", 6,
		isOut+"They do not match the criteria: the criteria are for system a only.")
	w.explains(w.b, w.start(w.b, mcptt, medicsWithin(3), ""), "near@a", 6,
		isOut+"The criteria were not sent to system a: the agreement with it did not allow that.")
	w.explains(w.a, w.start(w.a, mcptt, medicsWithin(3), ""), "near@b", 6,
		isOut+`System b refused the criteria: b does not let a select on the attribute "role".`)

	boats := w.start(w.a, mcptt, &adhocv1.Criteria{Labels: []string{"boats"}}, "")
	w.explains(w.a, boats, "near@a", 6,
		isOut+`They do not match the criteria: label: "boats" is not defined in this system.`)
	w.explains(w.a, boats, "near@b", 6,
		isOut+`System b does not report them as a match. It does not define the labels ["boats"].`)

	_, err := w.a.Admin.ExplainUser(t.Context(), &adminv1.ExplainUserRequest{SessionId: list, User: "ann"})
	w.refused("a name that is no ID", err, refusal.Invalid)
	_, err = w.a.Admin.ExplainUser(t.Context(), &adminv1.ExplainUserRequest{SessionId: "none", User: id("near@a")})
	w.refused("no such session", err, refusal.UnknownSession)
}

func TestWhereTheServerEvaluatesNoTermIsBlamed(t *testing.T) {
	w := newWorld(t, func(c *config.Config) { c.Evaluator = config.EvaluatorServer })
	w.explains(w.a, w.start(w.a, mcptt, medicsWithin(3), ""), "far@a", 6,
		isOut+"The MC server, which evaluates the criteria in this system, does not report them as a match.")
}
