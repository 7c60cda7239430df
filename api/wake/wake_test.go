package wake

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestAfterEndsWithItsTimeOrItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
		defer cancel()
		for _, step := range []struct {
			asked, waited time.Duration
			lasted        bool
		}{
			{-time.Minute, 0, true},
			{time.Minute, time.Minute, true},
			{time.Minute, 30 * time.Second, false},
			{0, 0, false},
		} {
			began := time.Now()
			if lasted := After(ctx, step.asked); lasted != step.lasted || time.Since(began) != step.waited {
				t.Errorf("%+v: got %v after %v", step, lasted, time.Since(began))
			}
		}
	})
}
