package store

import (
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// The numbers in the cbor tags of every row are the stored format: add new
// ones, and never change or reuse one.

// Stamp is a reading of the store's counter, which only rises. It orders
// changes, and the generations of requests are drawn from it.
type Stamp uint64

// Instant is a time in nanoseconds since 1970. Zero means never.
type Instant int64

// At returns t as an Instant.
func At(t time.Time) Instant { return Instant(t.UnixNano()) }

// Time returns i as a time.
func (i Instant) Time() time.Time { return time.Unix(0, int64(i)) }

// Add returns the instant that is d after i.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d) }

// Session is a session or an alert, at its primary or at a partner.
type Session struct {
	ID          mcid.Session                `cbor:"1,keyasint"`
	Primary     mcid.System                 `cbor:"2,keyasint"`
	Description Proto[*adhocv1.Description] `cbor:"3,keyasint"`
	// Order is the session's place among all sessions.
	Order         Stamp                 `cbor:"4,keyasint"`
	Started       Instant               `cbor:"5,keyasint"`
	Released      Instant               `cbor:"6,keyasint,omitempty"`
	ReleaseReason adhocv1.ReleaseReason `cbor:"7,keyasint,omitempty"`
	// Due is when the session's timers next need a look.
	Due Instant `cbor:"8,keyasint,omitempty"`
	// Screened identifies the rights and agreements against which its users were last held.
	Screened uint64 `cbor:"19,keyasint,omitempty"`
	// Raiser is the user who raised the alert on which this session was started.
	// A partner knows only one of its own.
	Raiser mcid.ID `cbor:"20,keyasint,omitempty"`
	// Retired says that the session is released, and that rows which owe nothing
	// have been deleted. Shed is what those would add to its tallies.
	Retired bool   `cbor:"23,keyasint,omitempty"`
	Shed    []Shed `cbor:"24,keyasint,omitempty"`
	// Title is what this system's operators call the session. No other system learns it.
	Title string `cbor:"26,keyasint,omitempty"`

	// The rest is the primary's alone.

	// RequestID and Refused let a retried set-up get the same reply.
	RequestID string                        `cbor:"9,keyasint,omitempty"`
	Refused   []Proto[*adhocv1.RefusedUser] `cbor:"10,keyasint,omitempty"`
	Setup     Setup                         `cbor:"11,keyasint,omitempty"`
	// Required is the must-acknowledge list; after the set-up, those who did not.
	Required []mcid.ID `cbor:"12,keyasint,omitempty"`
	// Responded says that the session response needs no more delivering.
	Responded bool `cbor:"13,keyasint,omitempty"`
	// Peak is the most users that were in at once, as far as release policy cares.
	Peak int `cbor:"14,keyasint,omitempty"`
	// Active is when there last was media.
	Active Instant `cbor:"15,keyasint,omitempty"`
	// Alert is the alert whose members this session follows.
	Alert mcid.Session `cbor:"16,keyasint,omitempty"`
	// Deprecated: An alert can have several followers. Use [View.Followers].
	Follower mcid.Session `cbor:"17,keyasint,omitempty"`
	// Asked is when the systems were last given the session or new criteria.
	Asked Instant `cbor:"18,keyasint,omitempty"`
	// Accepted is when the first invited user accepted during the set-up.
	Accepted Instant `cbor:"21,keyasint,omitempty"`
	// Doubted is until when a restored session rings nobody, unless every partner
	// has said before then that it is still live, or the primary has said whom it wants.
	Doubted Instant `cbor:"22,keyasint,omitempty"`
	// Decided is for a session that the MC server decides.
	Decided Decided `cbor:"25,keyasint,omitzero"`
}

// Decided is what a primary keeps of a session that its MC server decides.
type Decided struct {
	// Note is the server's own, and comes back with each question.
	Note string `cbor:"1,keyasint,omitempty"`
	// Finding says that partners are asked who matches, and Ending that the server has stopped that.
	Finding bool `cbor:"2,keyasint,omitempty"`
	Ending  bool `cbor:"3,keyasint,omitempty"`
	// Found is when the whole set of matches became ready. It is 0 while the server waits for it.
	Found Stamp `cbor:"4,keyasint,omitempty"`
	// Vacant is since when the session has had no leg. It is released after Expiry of that.
	Vacant Instant       `cbor:"5,keyasint,omitempty"`
	Expiry time.Duration `cbor:"6,keyasint,omitempty"`
	// Revised counts the changes to the description.
	Revised uint32 `cbor:"7,keyasint,omitempty"`
}

// Shed counts the deleted rows of one system's users in a retired session.
type Shed struct {
	System   mcid.System `cbor:"1,keyasint"`
	Matches  int         `cbor:"2,keyasint,omitempty"`
	Withheld int         `cbor:"3,keyasint,omitempty"`
}

// Urgent reports whether the session's work goes before that of others.
func (s *Session) Urgent() bool { return IsUrgent(s.Description.Message.GetCallType()) }

// IsUrgent reports whether sessions of a call type are urgent.
func IsUrgent(callType adhocv1.CallType) bool {
	return callType == adhocv1.CallType_CALL_TYPE_EMERGENCY || callType == adhocv1.CallType_CALL_TYPE_IMMINENT_PERIL
}

// Setup is how far the set-up of a session has come.
type Setup uint8

// The stages of a set-up.
const (
	SetupPending Setup = iota + 1
	SetupEstablished
	SetupAbandoned
	SetupUnreached // Nobody on the list could be asked. The session stays open.
)

// Criteria are a session's resulting criteria. They have a row of their own,
// because they can be megabytes.
type Criteria struct {
	Session mcid.Session             `cbor:"1,keyasint"`
	Version uint64                   `cbor:"2,keyasint"`
	Terms   Proto[*adhocv1.Criteria] `cbor:"3,keyasint"`
	// Given is what was asked for, if the primary's policy made Terms of it. A
	// partner learns only its areas.
	Given Proto[*adhocv1.Criteria] `cbor:"4,keyasint,omitzero"`
	// AreaLimit is the largest policy.max_area_km2 since these criteria came, or
	// infinity if there was a time without one.
	AreaLimit float64 `cbor:"5,keyasint,omitempty"`
	// Earlier is the last criteria that this system accepted, while it refuses these.
	Earlier *Criteria `cbor:"6,keyasint,omitempty"`

	// Alert is the alert that the session follows, or followed until it got criteria of its own.
	Alert mcid.Session `cbor:"10,keyasint,omitempty"`
	// Author is who gave this version, for people.
	Author string `cbor:"11,keyasint,omitempty"`

	// The rest is the primary's alone.

	// Chosen is the version under which they were asked for. A reload that
	// narrows them differently raises only Version.
	Chosen uint64 `cbor:"7,keyasint,omitempty"`
	Origin Origin `cbor:"8,keyasint,omitempty"`
	// AlertVersion is their version in that alert.
	AlertVersion uint64 `cbor:"9,keyasint,omitempty"`
}

// Origin is where a primary has its criteria from.
type Origin uint8

// The origins.
const (
	OriginRequest      Origin = iota // A user or an operator gave them.
	OriginOwnAlert                   // An alert here evaluates them, and the session only shows them.
	OriginForeignAlert               // They are a copy of those of another system's alert.
)

// Determination says that this system evaluates a session's criteria.
type Determination struct {
	Session mcid.Session `cbor:"1,keyasint"`
	Version uint64       `cbor:"2,keyasint"`
	// Token tells this determination's verdicts from those of any before it.
	Token Stamp `cbor:"3,keyasint"`
	// Evaluated is a stamp by which the participant rows hold the whole answer.
	Evaluated Stamp `cbor:"4,keyasint,omitempty"`
	// Result is set once the whole answer is known.
	Result Proto[*adhocv1.SystemResult] `cbor:"5,keyasint,omitzero"`
	// Accepted is the version that is evaluated, or 0 if none may be. Refusal says
	// why that is not Version.
	Accepted uint64                  `cbor:"6,keyasint,omitempty"`
	Refusal  Proto[*adhocv1.Refusal] `cbor:"7,keyasint,omitzero"`
	// Shortfall is the evaluator's matches for which there is no room.
	Shortfall Shortfall `cbor:"8,keyasint,omitzero"`
}

// Work is one piece of a fan-out that is decided and not yet carried out.
type Work struct {
	Session mcid.Session `cbor:"1,keyasint"`
	Order   Stamp        `cbor:"2,keyasint"`
	Task    Task         `cbor:"3,keyasint"`
	Users   []mcid.ID    `cbor:"4,keyasint,omitempty"`
	// NewCriteria says that the verdicts answer new criteria.
	NewCriteria bool `cbor:"5,keyasint,omitempty"`
	// System is the users' system, if they are known to have one.
	System mcid.System `cbor:"6,keyasint,omitempty"`
}

// Task is what a piece of work does.
type Task uint8

// The tasks.
const (
	TaskMatch   Task = iota + 1 // Record that the users match.
	TaskUnmatch                 // Record that they do not.
	TaskRelease                 // Release them.
	TaskFill                    // Go on giving free places to those who wait.
	TaskScreen                  // Hold them against the rights and agreements in force.
	TaskRetry                   // Ask again for those whom their system refused.
)
