package store

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Leg is what a primary knows of one system's part in a session. Its own
// system has one too.
type Leg struct {
	Session mcid.Session `cbor:"1,keyasint"`
	System  mcid.System  `cbor:"2,keyasint"`
	// Sync counts resyncs; Opened says that a message of this one is confirmed.
	Sync   uint64 `cbor:"3,keyasint"`
	Opened bool   `cbor:"4,keyasint,omitempty"`

	// Determines says whether the system is to evaluate the criteria, as decided
	// at Version. Sent is the version it has confirmed, Answered the one it has
	// answered, and Fetched says that it has given a whole set to build on.
	Determines bool                         `cbor:"5,keyasint,omitempty"`
	Version    uint64                       `cbor:"6,keyasint,omitempty"`
	Sent       uint64                       `cbor:"7,keyasint,omitempty"`
	Answered   uint64                       `cbor:"8,keyasint,omitempty"`
	Fetched    bool                         `cbor:"9,keyasint,omitempty"`
	Result     Proto[*adhocv1.SystemResult] `cbor:"10,keyasint,omitzero"`
	// Sequence is that of its last notification; Held counts the users and
	// messages in the pieces that wait for a complete one.
	Sequence uint64 `cbor:"11,keyasint,omitempty"`
	Held     int    `cbor:"12,keyasint,omitempty"`

	// Requests and Listed are the stamps up to which it has confirmed requests
	// and participant changes; Shown is the criteria version in the latter.
	Requests Stamp  `cbor:"13,keyasint,omitempty"`
	Listed   Stamp  `cbor:"14,keyasint,omitempty"`
	Shown    uint64 `cbor:"15,keyasint,omitempty"`
	// Released says that it has confirmed the release notification.
	Released bool `cbor:"16,keyasint,omitempty"`
	// Suspect identifies the difference that the last heartbeat showed, if any.
	Suspect uint64 `cbor:"17,keyasint,omitempty"`

	// Accepted is the last version of the criteria that it has answered without
	// a refusal. Behind says that it refused the message with Version, and goes on
	// notifying under an earlier one.
	Accepted uint64 `cbor:"18,keyasint,omitempty"`
	Behind   bool   `cbor:"19,keyasint,omitempty"`
	// Deferred is the limit for which it refused the last message, which is repeated.
	Deferred Proto[*adhocv1.Refusal] `cbor:"20,keyasint,omitzero"`
	// Capped says that it has run out of places for its users. It has Places.
	Capped bool `cbor:"21,keyasint,omitempty"`
	Places int  `cbor:"22,keyasint,omitempty"`
	// Shortfall is its matches for which there is no room here.
	Shortfall Shortfall `cbor:"23,keyasint,omitzero"`
	// Yields says that the deferred message had the criteria, so that requests go first.
	Yields bool `cbor:"24,keyasint,omitempty"`
	// Repairs counts the resyncs in a row that a disagreement has caused, and Repaired is when the last began.
	Repairs  int     `cbor:"25,keyasint,omitempty"`
	Repaired Instant `cbor:"26,keyasint,omitempty"`
	// Revised is the [Decided.Revised] of the last description that it has confirmed.
	Revised uint32 `cbor:"27,keyasint,omitempty"`
}

// Piece is a notification that the primary holds back until the answer of
// which it is a part is complete.
type Piece struct {
	Session mcid.Session `cbor:"1,keyasint"`
	System  mcid.System  `cbor:"2,keyasint"`
	Order   Stamp        `cbor:"3,keyasint"`
	Replace bool         `cbor:"4,keyasint,omitempty"`
	Match   bool         `cbor:"5,keyasint,omitempty"`
	Users   []mcid.ID    `cbor:"6,keyasint,omitempty"`
}

// Uplink is what a partner knows of its exchange with a session's primary.
type Uplink struct {
	Session mcid.Session `cbor:"1,keyasint"`
	// StoreID, Sync, Domains, Version and Listed are the latest that the primary
	// has sent of each.
	StoreID string   `cbor:"2,keyasint,omitempty"`
	Sync    uint64   `cbor:"3,keyasint,omitempty"`
	Domains []string `cbor:"4,keyasint,omitempty"`
	Version uint64   `cbor:"5,keyasint,omitempty"`
	Listed  uint64   `cbor:"6,keyasint,omitempty"`
	// Renewed is when the lease last began anew, heartbeats aside.
	Renewed Instant `cbor:"7,keyasint,omitempty"`

	// Answers, Adds and Removes are the stamps up to which the primary has
	// confirmed answers, matches and ended matches.
	Answers Stamp `cbor:"8,keyasint,omitempty"`
	Adds    Stamp `cbor:"9,keyasint,omitempty"`
	Removes Stamp `cbor:"10,keyasint,omitempty"`
	// Sequence is that of the last confirmed notification, and Answered the
	// version whose complete answer is confirmed.
	Sequence uint64 `cbor:"11,keyasint,omitempty"`
	Answered uint64 `cbor:"12,keyasint,omitempty"`
	// Replace says that the primary is owed the whole set of matches.
	Replace bool `cbor:"13,keyasint,omitempty"`
	// Hold keeps notifications back while a reply to GetUserList is prepared.
	Hold Instant `cbor:"14,keyasint,omitempty"`
	// Closed says that nothing more is to be sent.
	Closed bool `cbor:"15,keyasint,omitempty"`
	// Interrupted says that closing ended a determination, and no criteria have come since.
	Interrupted bool `cbor:"17,keyasint,omitempty"`
	// Deferred is the limit for which the primary refused the last message.
	Deferred Proto[*adhocv1.Refusal] `cbor:"16,keyasint,omitzero"`
	// Replied says that GetUserList has had a reply in this sync.
	Replied bool `cbor:"18,keyasint,omitempty"`
}

// Peer is what was last heard from another system's gateway.
type Peer struct {
	System  mcid.System `cbor:"1,keyasint"`
	StoreID string      `cbor:"2,keyasint"`
	Term    uint64      `cbor:"3,keyasint"`
	// Retired is the store before this one, whose late messages are refused.
	Retired string `cbor:"4,keyasint,omitempty"`
	// Heard is when it last renewed the leases of its sessions here.
	Heard Instant `cbor:"5,keyasint,omitempty"`
	// Protocol is the revision of the federation protocol that it speaks.
	Protocol uint32 `cbor:"6,keyasint,omitempty"`
	// Configs is how many configs its heartbeats have told of in this term.
	Configs uint64 `cbor:"7,keyasint,omitempty"`
	// Mark is the greatest mark that its heartbeats have had.
	Mark string `cbor:"8,keyasint,omitempty"`
	// Complaint is what it has yet to hear of its records that were left out.
	Complaint string `cbor:"9,keyasint,omitempty"`
	// Capabilities has a bit for each that it has, by its number.
	Capabilities uint64 `cbor:"10,keyasint,omitempty"`
}

// Memo is a value that the link to the MC server keeps for itself, such as a SIP
// dialog. The store does not read it.
type Memo struct {
	Name  string `cbor:"1,keyasint"`
	Value []byte `cbor:"2,keyasint"`
}

// Outage says that a system is out of reach. Our own is while its MC server is
// detached. No procedure reads it: it is stored so that it is on record.
type Outage struct {
	System mcid.System `cbor:"1,keyasint"`
}

// Meta is the store's one row about itself.
type Meta struct {
	// Format is the version of the rows' encoding.
	Format int `cbor:"1,keyasint"`
	// StoreID and Term are the epoch.
	StoreID string `cbor:"2,keyasint"`
	Term    uint64 `cbor:"3,keyasint"`
	// Stamp is the last one given out.
	Stamp Stamp `cbor:"4,keyasint"`
	// Revision rises with every commit that changes a session or a profile.
	Revision uint64 `cbor:"5,keyasint"`
	// Primed says that the MC server has completed an attachment to this store.
	// Before that, a missing profile means nothing.
	Primed bool `cbor:"6,keyasint,omitempty"`
	// Restored says that sessions have yet to catch up with a restore.
	Restored bool `cbor:"7,keyasint,omitempty"`
	// Purged is the latest cursor of any event that went with its session.
	Purged Stamp `cbor:"8,keyasint,omitempty"`
	// Serial counts the journal's records since format 3, and At is when the last was appended.
	Serial uint64  `cbor:"9,keyasint,omitempty"`
	At     Instant `cbor:"10,keyasint,omitempty"`
	// Lineage is the store's own, for [Meta.Mark].
	Lineage string `cbor:"11,keyasint,omitempty"`
	// durable is the Revision of the last record, which lazy commits have not raised.
	durable uint64
}
