// Package adhoc holds the procedures for ad hoc group communication: TS 23.282
// clause 7.17 for MCData, which MCPTT (TS 23.379 10.19) and MCVideo (TS 23.281
// 7.19) mirror. Clauses in comments are those of TS 23.282.
//
// A procedure is a method of [Tx]: a function of a store transaction, a request
// and the time. It does no I/O and sends nothing. It changes the inputs of the
// one membership rule (rule.go), settle.go turns the rule's answers into
// requests on rows, and a [Reader] later says what those rows owe to a partner
// or to the MC server (owed_*.go).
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
}

// Tx runs procedures.
type Tx struct {
	*store.Txn
	*Terms
	Users Users
	Now   store.Instant
}

// Reader says what is owed.
type Reader struct {
	*store.View
	*Terms
}

func (t Tx) reader() Reader { return Reader{t.View, t.Terms} }

// Epoch returns the epoch under which this gateway speaks.
func (r Reader) Epoch() *adhocv1.Epoch {
	meta := r.Meta()
	return &adhocv1.Epoch{StoreId: meta.StoreID, Term: meta.Term}
}

// Limits that are part of the protocol, and not for an operator to choose.
const (
	// MaxList is the most users that one request may name or one message carry.
	MaxList = 10_000
	// maxRows is the most users of one system that one session can have to do with.
	maxRows = 1_000_000
	// maxOpaque bounds an SDP offer or answer, and one user's key material.
	maxOpaque    = 64 << 10
	maxRequestID = 128
	maxPriority  = 255
	// messageBytes is what a list may take up, leaving room under gRPC's 4 MiB.
	messageBytes = 3 << 20
	// piece is how many users one command deals with before others get a turn.
	piece = 500
)
