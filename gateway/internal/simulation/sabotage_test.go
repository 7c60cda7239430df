package simulation

import (
	"testing"

	"google.golang.org/protobuf/proto"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// sabotage is a bug that the harness plays on purpose.
type sabotage string

const (
	acknowledgeEarly sabotage = "replies do not wait for the journal"
	swallowAnswers   sabotage = "answers are confirmed and dropped"
	forgetWhoIsIn    sabotage = "a server attaches without its participants"
	dropMarks        sabotage = "marks are left off"
	swallowRelease   sabotage = "releases and heartbeats are confirmed and dropped"
	waitForTheDead   sabotage = "all partners share one queue"
	ignoreRights     sabotage = "sessions do not hear of changed rights"
	hideReloads      sabotage = "partners do not hear of reloads"
	blameTheUser     sabotage = "a user who was lost is reported as having declined"
	queueRetries     sabotage = "each failed call leaves a row"
)

func TestEachCheckerCatchesABugThatBreaksItsPromise(t *testing.T) {
	for bug, p := range map[sabotage]promise{
		acknowledgeEarly: durability,
		swallowAnswers:   agreement,
		forgetWhoIsIn:    steadiness,
		dropMarks:        marks,
		swallowRelease:   closure,
		waitForTheDead:   isolation,
		queueRetries:     isolation,
		ignoreRights:     agreement,
		hideReloads:      reach,
		blameTheUser:     reach,
	} {
		t.Run(string(bug), func(t *testing.T) {
			for seed := range uint64(300) {
				w := newWorld(seed)
				w.sabotage = bug
				if inBubble(t, w.play); w.broken[p] != "" {
					t.Logf("seed %d breaks %s: %.200s", seed, p, w.broken[p])
					return
				}
			}
			t.Errorf("no history broke %s", p)
		})
	}
}

// sabotageRequest returns a response to a request that is not to be carried out.
func (p *process) sabotageRequest(request proto.Message) proto.Message {
	switch req := request.(type) {
	case *federationv1.RelayAnswersRequest:
		for _, answer := range req.GetAnswers() {
			if p.sabotage == blameTheUser && answer.GetOutcome() == lost {
				answer.Outcome = declined
			}
		}
		if p.sabotage == swallowAnswers {
			return &federationv1.RelayAnswersResponse{Epoch: p.read().Epoch()}
		}
	case *federationv1.NotifyReleaseRequest:
		if p.sabotage == swallowRelease {
			return &federationv1.NotifyReleaseResponse{Epoch: p.read().Epoch()}
		}
	case *federationv1.HeartbeatRequest:
		if p.sabotage == swallowRelease {
			return &federationv1.HeartbeatResponse{Epoch: p.read().Epoch()}
		}
	}
	return nil
}

func (p *process) sabotageRetry(l lane) {
	if p.sabotage == queueRetries {
		p.apply(func(t adhoc.Tx) { t.PutPiece(store.Piece{Session: l.session, Order: t.NewStamp()}) })
	}
}

func (p *process) owesTheDead() bool {
	for l := range p.lanes {
		if l.to.dead {
			return true
		}
	}
	return false
}
