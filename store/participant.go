package store

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Participant is one user in one session. The row stays when the user is out:
// it holds the marks, and the generation by which late messages are known.
type Participant struct {
	Session mcid.Session `cbor:"1,keyasint"`
	User    mcid.ID      `cbor:"2,keyasint"`
	// System is empty at a partner for other systems' users, who are only Listed.
	System mcid.System `cbor:"3,keyasint,omitempty"`

	// Match, Mark, OptOut and Withheld are the inputs of the membership rule. Mark
	// is the last change by hand; OptOut says that the user declined or left.
	Match    bool           `cbor:"4,keyasint,omitempty"`
	Mark     adhocv1.Reason `cbor:"5,keyasint,omitempty"`
	OptOut   adhocv1.Reason `cbor:"6,keyasint,omitempty"`
	MarkedBy string         `cbor:"7,keyasint,omitempty"`
	MarkedAt Instant        `cbor:"8,keyasint,omitempty"`
	// Queued is the user's place in the waiting line, if any.
	Queued Stamp `cbor:"9,keyasint,omitempty"`

	// Request is the latest that the primary wants, and Answer what became of it.
	Request     Request `cbor:"10,keyasint,omitzero"`
	Answer      Answer  `cbor:"11,keyasint,omitzero"`
	KeyMaterial string  `cbor:"12,keyasint,omitempty"`
	// Pending is what this system's own MC server has yet to answer.
	Pending Request `cbor:"13,keyasint,omitzero"`
	// Listed says that participant notifications show the user as in.
	Listed bool `cbor:"14,keyasint,omitempty"`

	// Since is when the user's standing last changed.
	Since Instant `cbor:"15,keyasint,omitempty"`
	// Due is when a silent user is to be asked again.
	Due Instant `cbor:"16,keyasint,omitempty"`
	// Changed is kept by the store.
	Changed Changed `cbor:"17,keyasint"`

	// Withheld is why a system keeps the user out for now. Round counts how often
	// that has changed at a partner since Request was made, and so orders answers.
	Withheld adhocv1.Obstacle `cbor:"18,keyasint,omitempty"`
	Round    uint32           `cbor:"19,keyasint,omitempty"`
	// Attempt counts how often a partner has rung the user anew under Request.
	Attempt uint32 `cbor:"20,keyasint,omitempty"`
	// Unreachable says that the MC server has lost the user before an acceptance.
	Unreachable bool `cbor:"21,keyasint,omitempty"`
	// Position is where the user was at the last verdict, if the history is to have that.
	Position Proto[*adhocv1.Position] `cbor:"22,keyasint,omitzero"`
	// Offer is the SDP offer for the user's leg, if it is not the session's.
	Offer string `cbor:"23,keyasint,omitempty"`
	// Invitation is the user's last leg, at the primary of a session that the MC
	// server decides. Like a row, it is replaced and never changed.
	Invitation *Invitation `cbor:"24,keyasint,omitempty"`
}

// Invitation is a leg that an MC server has made for a user.
type Invitation struct {
	// Leg is the server's ID for it, and At is when it was made or ended.
	Leg string  `cbor:"1,keyasint,omitempty"`
	At  Instant `cbor:"2,keyasint"`
	// End is how it ended, if it has. Obstacle and Cause say why, and SDP is the user's last.
	End      adhocv1.Outcome       `cbor:"3,keyasint,omitempty"`
	Obstacle adhocv1.Obstacle      `cbor:"4,keyasint,omitempty"`
	Cause    Proto[*adhocv1.Cause] `cbor:"5,keyasint,omitzero"`
	SDP      string                `cbor:"6,keyasint,omitempty"`
	// Overdue says that the user has gone on matching for long enough since to be named again.
	Overdue bool `cbor:"7,keyasint,omitempty"`
}

// Open reports whether there is an invitation, and it has not ended.
func (i *Invitation) Open() bool { return i != nil && i.End == 0 }

// Request is one thing asked of one user.
type Request struct {
	Generation uint64              `cbor:"1,keyasint"`
	Kind       adhocv1.RequestKind `cbor:"2,keyasint"`
	Reason     adhocv1.Reason      `cbor:"3,keyasint,omitempty"`
}

// Invites reports whether the request brings the user in.
func (r Request) Invites() bool {
	return r.Kind == adhocv1.RequestKind_REQUEST_KIND_JOIN || r.Kind == adhocv1.RequestKind_REQUEST_KIND_ADMIT
}

// Answer is what became of a request.
type Answer struct {
	Outcome adhocv1.Outcome `cbor:"1,keyasint"`
	Alias   mcid.ID         `cbor:"2,keyasint,omitempty"`
	SDP     string          `cbor:"3,keyasint,omitempty"`
	// Viewer says that the user may be told who joins and leaves.
	Viewer bool `cbor:"4,keyasint,omitempty"`
	// Cause is the word of the user's MC server on why the user is not in.
	Cause Proto[*adhocv1.Cause] `cbor:"5,keyasint,omitzero"`
}

// Changed says when each part of a participant last changed. A sender that
// remembers one stamp can so find all that it owes, however long it was away.
type Changed struct {
	Request Stamp `cbor:"1,keyasint,omitempty"`
	Answer  Stamp `cbor:"2,keyasint,omitempty"`
	Match   Stamp `cbor:"3,keyasint,omitempty"`
	Pending Stamp `cbor:"4,keyasint,omitempty"`
	Listed  Stamp `cbor:"5,keyasint,omitempty"`
	// Invitation also changes with the answer to one that is open.
	Invitation Stamp `cbor:"6,keyasint,omitempty"`
}

func (c Changed) latest() Stamp {
	return max(c.Request, c.Answer, c.Match, c.Pending, c.Listed, c.Invitation)
}

// Live reports whether the user is asked or in, and so holds a place.
func (p *Participant) Live() bool {
	return p.Request.Invites() && p.Answer.Outcome <= adhocv1.Outcome_OUTCOME_ACCEPTED
}

// Joined reports whether the user is in.
func (p *Participant) Joined() bool {
	admitted := p.Request.Kind == adhocv1.RequestKind_REQUEST_KIND_ADMIT
	return p.Live() && (admitted || p.Answer.Outcome == adhocv1.Outcome_OUTCOME_ACCEPTED)
}

func (p *Participant) silent() bool {
	return p.Live() && !p.Joined() && p.Answer.Outcome == adhocv1.Outcome_OUTCOME_SILENT
}

// stamp marks the parts in which p differs from old as changed now.
func (p *Participant) stamp(old *Participant, now Stamp) {
	p.Changed = old.Changed
	if p.Request != old.Request {
		p.Changed.Request = now
	}
	if p.Answer.Outcome != 0 && (p.Answer != old.Answer || p.Request != old.Request) ||
		p.Round != 0 && p.Round != old.Round {
		p.Changed.Answer = now
	}
	if p.Match != old.Match {
		p.Changed.Match = now
	}
	if p.Pending != old.Pending && p.Pending.Kind != 0 {
		p.Changed.Pending = now
	}
	if p.Listed != old.Listed || p.Listed && (p.Answer.Alias != old.Answer.Alias || p.Answer.SDP != old.Answer.SDP) {
		p.Changed.Listed = now
	}
	if p.Invitation != old.Invitation || p.Invitation.Open() && p.Answer != old.Answer {
		p.Changed.Invitation = now
	}
}
