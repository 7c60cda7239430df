// Package slips finds what is likely to be a mistake in criteria, by holding
// them against what this system knows of its own users. What it says tells of
// those users, so it goes to this system's callers and never to a partner.
package slips

import (
	"context"
	"fmt"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
)

// maxWarnings is how many slips are worth a dispatcher's reading.
const maxWarnings = 12

// effort bounds the search: by time, and by how many users are looked at to count the missed.
type effort struct {
	time  time.Duration
	users int
}

var (
	routineEffort = effort{time.Second, 200_000}
	urgentEffort  = effort{100 * time.Millisecond, 2000}
)

// System is what a gateway knows.
type System struct {
	ID mcid.System
	// Users is nil if the MC server evaluates criteria: the gateway then need not know anybody.
	Users   *directory.Directory
	Labels  criteria.Labels
	Letters criteria.Case
}

// Request is a set-up, a change of criteria or a preview.
type Request struct {
	// Criteria are normal, and narrowed by policy. A set-up from a list has none.
	Criteria *adhocv1.Criteria
	// Initiator is empty unless this is a set-up, or its preview.
	Initiator mcid.ID
	Urgent    bool
	// In reports whether a user is in the session whatever the criteria say. It may be nil.
	In func(mcid.ID) bool
	// Missed, if it is set, takes the users who would be called but for their positions.
	Missed *directory.Missed
}

// Find returns a sentence for each likely slip.
func (s System) Find(ctx context.Context, req Request) []string {
	c := check{System: s, Request: req, effort: routineEffort}
	if req.Urgent {
		c.effort = urgentEffort
	}
	ctx, cancel := context.WithTimeout(ctx, c.effort.time)
	defer cancel()

	c.radii()
	if s.Users != nil && req.Initiator != "" && !s.Users.Knows(req.Initiator) {
		c.warn("system %s has neither a profile nor a position for the initiator %s; check the ID", s.ID, req.Initiator)
	}
	systems := req.Criteria.GetSystems()
	if s.Users != nil && req.Criteria != nil && (len(systems) == 0 || slices.Contains(systems, string(s.ID))) {
		c.feed = s.Users.Feed()
		for _, step := range []func(context.Context) error{c.attributes, c.labels, c.areas, c.missed} {
			if step(ctx) != nil {
				c.warn("there was no time to look for every slip in the criteria")
				break
			}
		}
	}
	if more := len(c.found) - maxWarnings; more > 0 {
		return append(c.found[:maxWarnings], fmt.Sprintf("there are %d more warnings", more))
	}
	return c.found
}

// check is one search. Its steps fail only when time is up.
type check struct {
	System
	Request

	effort effort
	feed   directory.Feed
	found  []string
}

func (c *check) warn(format string, args ...any) {
	c.found = append(c.found, fmt.Sprintf(format, args...))
}

// anybody reports whether some user fits a part of the criteria.
func (c *check) anybody(ctx context.Context, part *adhocv1.Criteria) (bool, error) {
	m, err := criteria.Compile(part, c.Labels, c.Letters)
	if err != nil || m.DependsOnAreas() && !c.feed.Attached {
		return true, nil //nolint:nilerr // What cannot be known is no slip.
	}
	return c.Users.Anybody(ctx, m, c.Urgent)
}
