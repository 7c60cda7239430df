package directory

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

func profile(t *testing.T, text string) *adhocv1.Profile {
	t.Helper()
	p := new(adhocv1.Profile)
	if err := protojson.Unmarshal([]byte(text), p); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAProfileIsListedInItsNormalForm(t *testing.T) {
	normal, err := NormalizeProfile(profile(t, `{"user":"SIP:ann@A.example","rights":{"granted":[8,1,8]},
		"functional_aliases":["sip:x@A.example","sip:x@a.example"],
		"attributes":[{"key":"z","values":["2","1"]},{"key":"empty"},{"key":"a","values":["b"]},{"key":"z","values":["1","3"]}]}`))
	want := profile(t, `{"user":"sip:ann@a.example","rights":{"granted":[1,8]},"functional_aliases":["sip:x@a.example"],
		"attributes":[{"key":"a","values":["b"]},{"key":"z","values":["2","1","3"]}]}`)
	if err != nil || !proto.Equal(normal, want) {
		t.Fatalf("%v, %v", normal, err)
	}
	h := attached(t)
	fix := taken(north("ann", 123.456), h.clock.Add(-1))
	fix.AccuracyMeters = 7.3
	h.report(fix)
	h.PutProfile(normal)
	if got := h.List("", 10)[0]; !proto.Equal(got.GetProfile(), want) || !proto.Equal(got.GetPosition(), fix) || !proto.Equal(h.Position(id("ann")), fix) {
		t.Errorf("listed %v", got)
	}
	if !h.AliasActive(id("ann"), id("x")) || h.AliasActive(id("ann"), id("y")) || h.AliasActive(id("bob"), id("x")) {
		t.Error("the wrong aliases are active")
	}
}

func TestAWrongProfileIsRefused(t *testing.T) {
	for given, want := range map[string]string{
		`{}`: "user:",
		`{"user":"sip:a@a","rights":{"granted":[99]}}`:                                                    "99 is not a right",
		`{"user":"sip:a@a","functional_aliases":["medic"]}`:                                               "functional_aliases",
		`{"user":"sip:a@a","attributes":[{"values":["x"]}]}`:                                              "key: it is empty",
		`{"user":"sip:a@a","attributes":[{"key":"a","values":["\u001erole\u001fmedic"]}]}`:                "control character",
		`{"user":"sip:a@a","attributes":[{"key":"a","values":["x"` + strings.Repeat(`,"x"`, 256) + `]}]}`: "limit of 256",
	} {
		if _, err := NormalizeProfile(profile(t, given)); !refusal.Is(err, refusal.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: %v", given, err)
		}
	}
}

func TestOwnRightsReplaceTheDefaultsWhichFollowPolicy(t *testing.T) {
	h := attached(t)
	h.PutProfile(profile(t, `{"user":"sip:bob@a.example","rights":{}}`))
	h.PutProfile(profile(t, `{"user":"sip:cat@a.example","rights":{"granted":["RIGHT_PARTICIPATE"]}}`))
	h.report(north("ann", 0), north("bob", 0), north("cat", 0))
	h.expect("ann cat")
	policy := config.Default().Policy
	policy.DefaultRights = []string{"imminent_peril"}
	h.SetPolicy(policy)
	h.expect("cat")
	if peril := adhocv1.Right_RIGHT_IMMINENT_PERIL; !h.HasRight(id("ann"), peril) || !h.HasRight(id("new"), peril) || h.HasRight(id("cat"), peril) {
		t.Error("the wrong users have the default rights")
	}
}

func TestPagesListEveryUserOnceInOrder(t *testing.T) {
	h := attached(t)
	h.report(crowd(2000, 0)...)
	var ids []mcid.ID
	for after := mcid.ID(""); ; {
		page := h.List(after, 700)
		if len(page) != min(700, 2000-len(ids)) {
			t.Fatalf("a page of %d after %d", len(page), len(ids))
		} else if len(page) == 0 {
			break
		}
		for _, u := range page {
			after = mcid.ID(u.GetProfile().GetUser())
			ids = append(ids, after)
		}
		if len(ids) == 700 {
			h.Delete(after) // A page token outlives its user.
			h.Delete(id("999"))
			h.role("zoe", "medic") // She takes a slot that has been listed.
		}
	}
	if !slices.IsSorted(ids) || len(slices.Compact(ids)) != 2000 || ids[1999] != id("zoe") {
		t.Error("the pages are out of order, or overlap")
	}
}

func TestExplainSaysInWordsWhichTermsFail(t *testing.T) {
	h := attached(t)
	m := compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{circle(0, 0, 1000)}, Attributes: attribute("role", "medic", "doctor")})
	h.Determine(Determination{Session: "s", Matcher: m})
	h.report(north("ann", 1340), north("bob", 0), taken(north("cat", 0), h.clock.Add(-time.Hour)))
	h.role("ann", "cook")
	h.role("bob", "medic")
	h.role("cat", "medic")
	h.PutProfile(profile(t, `{"user":"sip:dan@a.example","rights":{}}`))
	for name, want := range map[string]string{
		"ann": `areas: 340 m outside the area. attributes: role is "cook", not "medic" or "doctor". `,
		"bob": "",
		"cat": "areas: the position is too old: 1h0m0s, and the limit is 10m0s. ",
		"dan": `areas: no position has been reported. attributes: role is not set, and must be "medic" or "doctor". ` +
			"rights: the user lacks the right to participate. ",
	} {
		got := ""
		for _, f := range h.Explain("s", id(name)).Failed {
			got += fmt.Sprintf("%s: %s. ", f.GetTerm(), f.GetDetail())
		}
		if got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestAProfileThatTheFirstReleaseJournaledMatchesByTodaysRules(t *testing.T) {
	const marked = "sip:%E2%80%AAann%E2%80%AC@a.example"
	h := attached(t)
	h.PutProfile(&adhocv1.Profile{User: marked, Attributes: attribute("role", "\u200eSanita\u0308ter")})
	h.report(north("\u202aann\u202c", 0))
	h.Determine(Determination{Session: "s", Matcher: compile(&adhocv1.Criteria{
		Areas: []*adhocv1.Area{circle(0, 0, 1000)}, Attributes: attribute("role", "Sanit\u00e4ter"),
	})})
	if h.expect("ann"); h.Len() != 1 || h.JournaledAs(id("ann")) != marked || !h.Knows(marked) {
		t.Errorf("%d users, journaled as %q", h.Len(), h.JournaledAs(id("ann")))
	}
	h.PutProfile(&adhocv1.Profile{User: string(id("ann")), Attributes: attribute("role", "Sanit\u00e4ter")})
	h.PutProfile(&adhocv1.Profile{User: marked}) // A journal may have both, and the true ID counts.
	h.Delete(marked)
	if h.expect("ann"); h.JournaledAs(id("ann")) != "" {
		t.Error("the old ID is remembered")
	}
	h.Reset()
	h.PutProfile(&adhocv1.Profile{User: marked})
	if h.Delete(marked); h.Len() != 0 {
		t.Error("a user whom the journal deletes is still there")
	}
}
