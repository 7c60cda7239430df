// Package federation carries messages between gateways: the gRPC service that
// takes them, and one link for each partner that delivers them. It knows
// nothing of what they mean.
package federation

import (
	"context"

	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/mcid"
)

// MaxMessageBytes is the largest message between gateways.
const MaxMessageBytes = 4 << 20

// Inbox takes what other gateways send.
type Inbox interface {
	// Receive returns the response to any request of FederationService.
	Receive(ctx context.Context, from mcid.System, request proto.Message) (proto.Message, error)
}

// Outbox says what is owed to other gateways.
type Outbox interface {
	// Owes reports whether anything about a session is owed to a system.
	Owes(session mcid.Session, to mcid.System) (owes, urgent bool)
	// Deliver makes the next message that is owed, if any is, passes it to call
	// and records the outcome. After an error the message is still owed.
	Deliver(ctx context.Context, session mcid.Session, to mcid.System, call Call) error
	// Heartbeat does the same with a heartbeat.
	Heartbeat(ctx context.Context, to mcid.System, call Call) error
}

// Call sends one request of FederationService and returns its response.
type Call func(ctx context.Context, request proto.Message) (proto.Message, error)
