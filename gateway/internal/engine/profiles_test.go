package engine

import (
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/directory"
)

func TestOneCommandTakesFewerProfilesTheLargerTheyAre(t *testing.T) {
	e := &Engine{Directory: directory.New(config.Default().Policy, time.Now)}
	for bytes, want := range map[int]int{10: profileBatch, profileBatchBytes / 4: 4, 2 * profileBatchBytes: 1} {
		changes := make([]profileChange, 1000)
		for i := range changes {
			changes[i].profile = &adhocv1.Profile{User: strings.Repeat("x", bytes)}
		}
		if got := e.nextBatch(changes); got != want {
			t.Errorf("of %d bytes each: %d, want %d", bytes, got, want)
		}
	}
}
