package scenario

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"mcgw.example/mcgw/gateway/config"
)

func TestEveryScenarioHoldsWithBothEvaluators(t *testing.T) {
	// Scenarios mostly wait, so more of them run at once than t.Parallel would allow.
	var running sync.WaitGroup
	defer running.Wait()
	slots := make(chan struct{}, 8)
	for _, file := range scenarioFiles(t) {
		for _, evaluator := range []config.Evaluator{config.EvaluatorGateway, config.EvaluatorServer} {
			slots <- struct{}{}
			running.Go(func() {
				defer func() { <-slots }()
				t.Run(strings.TrimSuffix(filepath.Base(file), ".yaml")+"/"+string(evaluator), func(t *testing.T) {
					err := mustParse(t, read(t, file)).Run(t.Context(), Options{Dir: t.TempDir(), Evaluator: evaluator, Strict: true})
					if errors.Is(err, ErrSkipped) {
						t.Skip(err)
					} else if err != nil {
						t.Error(err)
					}
				})
			})
		}
	}
}

func TestTheManualsExampleHolds(t *testing.T) {
	_, example, _ := strings.Cut(string(read(t, "../../../../../docs/scenarios.md")), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	if err := mustParse(t, []byte(example)).Run(t.Context(), Options{Dir: t.TempDir(), Strict: true}); err != nil {
		t.Error(err)
	}
}

func TestAWrongExpectationFailsWithTheDifference(t *testing.T) {
	wrong := []struct{ fact, want string }{
		{"result: partial", "result: want partial, got ok"},
		{"warning: 185", "warning: want 185, got 0"},
		{"refused: [bob]", "refused: want [bob], got []: missing [bob]"},
		{"refused_for: {bob: {reason: invalid}}", "refused_for.bob: want {reason: invalid}, but there is none"},
		{"reply: {group_id_kept: true}", "reply.group_id_kept: want true, got false"},
		{"pending: {cat: link_down}", "pending.cat: want link_down, but there is none"},
		{"obstacles: {cat: silent}", "obstacles.cat: want silent, got none"},
		{"leave_groups: {cat: g}", `leave_groups.cat: want "g", but there is none`},
		{"joined: [ann, bob]", "joined: want [ann, bob], got [ann, cat]: missing [bob], unexpected [cat]"},
		{"asked_to_join: [cat, cat]", "asked_to_join: want [cat, cat], got [cat]: missing [cat]"},
		{"asked_to_leave: [cat]", "asked_to_leave: want [cat], got []"},
		{"released: [cat]", "released: want [cat], got []"},
		{"invitations: {cat: {location: [1, 2]}}", "invitations.cat.location: want [1, 2], got none"},
		{"response: {reached: []}", "response.reached: want [], got [cat]"},
		{"told: {ann: {list: [ann]}}", "told.ann.list: want [ann], got [ann, cat]"},
		{"session: released", "session: want released, got active"},
		{"waiting: [bob]", "waiting: want [bob], got []"},
		{"states: {cat: asked}", "states.cat: want asked, got joined"},
		{"determining: [b]", "determining: want [b], got []"},
		{"messages: {b: [release_request]}", "messages.b: want release_request in that order, got "},
	}
	text := twoSystems + "  - start: {by: ann, invite: [cat]}\n  - expect:\n      within: 50ms\n"
	for _, w := range wrong {
		text += "      " + w.fact + "\n"
	}
	err := mustParse(t, []byte(text)).Run(t.Context(), Options{Dir: t.TempDir()})
	if err == nil || !strings.HasPrefix(err.Error(), "step 2 (expect, line 8):") {
		t.Fatalf("got %v, want a failure of step 2", err)
	}
	for _, w := range wrong {
		if !strings.Contains(err.Error(), w.want) {
			t.Errorf("%q is not in:\n%v", w.want, err)
		}
	}
}

func TestAFileThatDoesNotLookIsWarnedOfAndFailsWhenStrict(t *testing.T) {
	const refused, stranger = "  - start: {by: bob, invite: [ann]}\n", "  - start: {by: ann, invite: [cat, 'sip:x@z.example']}\n"
	for name, test := range map[string]struct{ steps, want string }{
		"no expectation":         {"  - start: {by: ann, invite: [bob]}", "the file has no expect step"},
		"a refusal at the end":   {"  - expect: {joined: []}\n" + refused, "step 2 (start, line 8) was refused"},
		"a refusal and a retry":  {refused + refused + "  - expect: {result: not_authorized}", "step 1 (start, line 7) was refused"},
		"a refusal, not checked": {refused + "  - expect: {refused: []}", "step 1 (start, line 7) was refused"},
		"a refused user":         {stranger + "  - expect: {session: active}", `step 1 (start, line 7) refused "sip:x@z.example"`},
		"a refusal, checked":     {refused + "  - expect: {joined: []}\n  - wait: 1ms\n  - expect: {result: not_authorized}", ""},
		"a refused user, named":  {stranger + "  - expect: {refused: ['sip:x@z.example']}", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, warned := mustParse(t, []byte(twoSystems+test.steps)), ""
			if err := s.Run(t.Context(), Options{Dir: t.TempDir(), Warn: func(w string) { warned += w }}); err != nil {
				t.Fatal(err)
			}
			if !strings.HasPrefix(warned, test.want) || test.want == "" && warned != "" {
				t.Errorf("warned of %q, want %q", warned, test.want)
			}
			err := s.Run(t.Context(), Options{Dir: t.TempDir(), Strict: true})
			if (err == nil) != (warned == "") || err != nil && err.Error() != warned {
				t.Errorf("when strict: got %v, want %q", err, warned)
			}
		})
	}
}

func TestPolygonsAreComparedWhereTheyAreGiven(t *testing.T) {
	polygon := func(east int) string {
		return fmt.Sprintf("areas: [{geojson: {type: Polygon, coordinates: [[[7, 47], [8, 47], [%d, 48], [7, 47]]]}}], ", east)
	}
	for areas, wrong := range map[string]int{polygon(8): 0, "": 0, polygon(9): 2} {
		text := fmt.Sprintf(`systems:
  - {id: a, users: {ann: {rights: all}}}
  - {id: b, policy: {require_attributes: {duty: [active]}}}
steps:
  - start: {by: ann, criteria: {%slabels: [x]}}
  - expect:
      reply: {resulting_criteria: {%[2]slabels: [x]}}
      results: {b: {narrowed_criteria: {%[2]slabels: [x], attributes: {duty: [active]}}}}`, polygon(8), areas)
		err := mustParse(t, []byte(text)).Run(t.Context(), Options{Dir: t.TempDir()})
		if strings.Count(fmt.Sprint(err), "criteria.polygons: want") != wrong || wrong == 0 && err != nil {
			t.Errorf("expecting {%s}: got %v, want %d wrong polygons", areas, err, wrong)
		}
	}
}
