// Package adhoc holds the procedures for ad hoc group communication: TS 23.282
// clause 7.17 for MCData, which MCPTT (TS 23.379 10.19) and MCVideo (TS 23.281
// 7.19) mirror. Clauses in comments are those of TS 23.282.
//
// A procedure is a method of [Tx]: a function of a store transaction, a request
// and the time. It does no I/O and sends nothing. It opens a session as its
// primary or as a partner (session.go), and changes the inputs of the one
// membership rule (rule.go). The primary moves each user to where the rule says
// (settle.go, by the table in state.go), and a [Reader] later says what the rows
// owe to another gateway or to the MC server (owed_*.go).
package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Users is what the procedures ask about the system's own users.
type Users interface {
	HasRight(user mcid.ID, right adhocv1.Right) bool
	AliasActive(user, alias mcid.ID) bool
	Unacknowledged(user mcid.ID) adhocv1.Unacknowledged
	Position(user mcid.ID) *adhocv1.Position
}

// Links is what the procedures ask about the gateway's connections.
type Links interface {
	// Down reports whether a system is known to be out of reach. Our own is while
	// its MC server is detached.
	Down(mcid.System) bool
}

// Tx runs procedures.
type Tx struct {
	*store.Txn
	*Terms
	Users Users
	Links Links
	Now   store.Instant
	// Alarms, if set, gathers what an operator should hear of once the command has run.
	Alarms *[]Alarm
}

// Reader says what is owed, and where users stand.
type Reader struct {
	*store.View
	*Terms
	Links Links
}

// Reader returns a reader of what the transaction has written so far.
func (t Tx) Reader() Reader { return Reader{t.View, t.Terms, t.Links} }

// protocol is the revision of the federation protocol that this gateway speaks.
const protocol = 1

// Epoch returns the epoch under which this gateway speaks.
func (r Reader) Epoch() *adhocv1.Epoch {
	meta := r.Meta()
	return &adhocv1.Epoch{StoreId: meta.StoreID, Term: meta.Term, Protocol: protocol, Capabilities: capabilities}
}

// peer returns what was last heard from a system, which is blank if nothing was.
func (r Reader) peer(system mcid.System) store.Peer {
	if known := r.Peer(system); known != nil {
		return *known
	}
	return store.Peer{System: system}
}

// dated reports whether a system's gateway is known to speak the first revision of the protocol.
func (r Reader) dated(system mcid.System) bool {
	known := r.Peer(system)
	return known != nil && known.Protocol == 0
}

// Limits that are part of the protocol, and not for an operator to choose.
const (
	// MaxList is the most users that one request may name or one message carry.
	MaxList = 10_000
	// maxRows is the most users of one system that one session can have to do with.
	maxRows = 1_000_000
	// maxOpaque bounds an SDP offer or answer, one user's key material, and a session's bodies together.
	maxOpaque    = 64 << 10
	maxBodies    = 16
	maxNote      = 1024
	maxCause     = 200
	maxRequestID = 128
	maxMark      = 64
	maxPriority  = 255
	// messageBytes is what a list may take up, leaving room under gRPC's 4 MiB.
	messageBytes = 3 << 20
	// piece is how many users one command deals with before others get a turn.
	piece = 500
)
