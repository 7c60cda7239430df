package scenario

import (
	"errors"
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
					err := mustParse(t, read(t, file)).Run(t.Context(), Options{Dir: t.TempDir(), Evaluator: evaluator})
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
	_, example, _ := strings.Cut(string(read(t, "../../../../docs/scenarios.md")), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	if err := mustParse(t, []byte(example)).Run(t.Context(), Options{Dir: t.TempDir()}); err != nil {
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
