package trusttest

import "testing"

func TestAHolderIsToldThatPositionsAreHiddenAndWhenTheTokenEnds(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	a.mcgw("tokens", "add", "wall", "--hide-positions", "--expires", "2099-01-31")
	contains(t, a.mcgw("status", "--token-file", "tokens/wall.token"), "positions are hidden from you", "expires at 2099-01-31")
	_, warning, _ := a.try("users", "export", "--token-file", "tokens/wall.token")
	contains(t, warning, "positions are hidden from wall")
	if _, warning, _ = a.try("users", "export"); warning != "" {
		t.Errorf("one who may see is told: %s", warning)
	}
}
