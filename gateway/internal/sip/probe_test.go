package sip

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"mcgw.example/mcgw/gateway/internal/sip/message"
)

func TestAServerThatWorksThroughABacklogHasTimeToReachOptions(t *testing.T) {
	const (
		ours, other       message.Flow = 1, 2
		patience, backlog              = 3 * time.Second, 20 * time.Second
	)
	for name, test := range map[string]struct {
		up, answers bool
		respondsOn  message.Flow
		want        error
		after       time.Duration
	}{
		"it gets there":                     {true, true, ours, nil, backlog},
		"it falls silent":                   {true, false, ours, errNoAnswer, backlog + patience},
		"it responds on another connection": {true, true, other, errNoAnswer, patience},
		"it counts as down":                 {false, true, ours, errNoAnswer, patience},
	} {
		synctest.Test(t, func(t *testing.T) {
			p, sent := &probe{stirred: make(chan struct{}, 1), up: test.up}, time.Now()
			for at := time.Second; at <= backlog; at += time.Second {
				defer time.AfterFunc(at, func() { p.respond(test.respondsOn) }).Stop()
			}
			if test.answers {
				defer time.AfterFunc(backlog, p.hear).Stop()
			}
			if err := p.await(t.Context(), ours, sent, patience); !errors.Is(err, test.want) || time.Since(sent) != test.after {
				t.Errorf("%s: %v after %v, want %v after %v", name, err, time.Since(sent), test.want, test.after)
			}
		})
	}
}
