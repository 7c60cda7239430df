// Package refusal says why a gateway did not do something: a reason for
// programs, a message for people, a gRPC code and a 3GPP warning number.
package refusal

import (
	"errors"
	"fmt"
	"strconv"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// domain is that of every ErrorInfo.
const domain = "mcgw"

// Reason is the reason of an ErrorInfo.
type Reason string

// The refusals of the procedures.
const (
	NotAuthorized               Reason = "NOT_AUTHORIZED"
	NotSupported                Reason = "NOT_SUPPORTED"
	CannotDetermineParticipants Reason = "CANNOT_DETERMINE_PARTICIPANTS"
	NotAllowedToParticipate     Reason = "NOT_ALLOWED_TO_PARTICIPATE"
	TooManyParticipants         Reason = "TOO_MANY_PARTICIPANTS"
	UnknownSession              Reason = "UNKNOWN_SESSION"
	NotInterconnected           Reason = "NOT_INTERCONNECTED"
	AliasNotActive              Reason = "ALIAS_NOT_ACTIVE"
	Invalid                     Reason = "INVALID"
)

// The refusals of the gateway itself.
const (
	Unauthenticated Reason = "UNAUTHENTICATED"  // The caller is not known.
	Unavailable     Reason = "UNAVAILABLE"      // Try again, or try another address.
	LimitExceeded   Reason = "LIMIT_EXCEEDED"   // A rate or a quota is used up.
	Outdated        Reason = "OUTDATED"         // A later message has overtaken this one.
	OutOfSequence   Reason = "OUT_OF_SEQUENCE"  // An earlier message is missing.
	SessionReleased Reason = "SESSION_RELEASED" // A partner saw the end of a session that a restore has brought back.
)

var grpcCodes = map[Reason]codes.Code{
	NotAuthorized:               codes.PermissionDenied,
	NotSupported:                codes.FailedPrecondition,
	CannotDetermineParticipants: codes.InvalidArgument,
	NotAllowedToParticipate:     codes.PermissionDenied,
	TooManyParticipants:         codes.ResourceExhausted,
	UnknownSession:              codes.NotFound,
	NotInterconnected:           codes.FailedPrecondition,
	AliasNotActive:              codes.FailedPrecondition,
	Invalid:                     codes.InvalidArgument,
	Unauthenticated:             codes.Unauthenticated,
	Unavailable:                 codes.Unavailable,
	LimitExceeded:               codes.ResourceExhausted,
	Outdated:                    codes.Aborted,
	OutOfSequence:               codes.Aborted,
	SessionReleased:             codes.FailedPrecondition,
}

// Error is a refusal. Returned from a gRPC handler, it becomes a status with
// an ErrorInfo.
type Error struct {
	Reason  Reason
	Message string
	// Warning is the 3GPP warning number, or 0.
	Warning int32
}

// New returns a refusal whose message is formatted as by [fmt.Sprintf].
func New(reason Reason, format string, args ...any) *Error {
	return &Error{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// From finds the refusal in err, which may have crossed a connection. It
// returns nil if there is none.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	st := status.Convert(err)
	for _, detail := range st.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.GetDomain() == domain {
			warning, _ := strconv.ParseInt(info.GetMetadata()["warning"], 10, 32) // Absent means 0.
			return &Error{Reason: Reason(info.GetReason()), Message: st.Message(), Warning: int32(warning)}
		}
	}
	return nil
}

// Is reports whether err is a refusal for the given reason.
func Is(err error, reason Reason) bool {
	e := From(err)
	return e != nil && e.Reason == reason
}

func (e *Error) Error() string { return e.Message }

// GRPCStatus is how grpc-go turns the refusal into a status.
func (e *Error) GRPCStatus() *status.Status {
	code, known := grpcCodes[e.Reason]
	if !known {
		code = codes.Unknown
	}
	info := &errdetails.ErrorInfo{Reason: string(e.Reason), Domain: domain}
	if e.Warning != 0 {
		info.Metadata = map[string]string{"warning": strconv.Itoa(int(e.Warning))}
	}
	st := status.New(code, e.Message)
	if detailed, err := st.WithDetails(info); err == nil {
		return detailed
	}
	return st
}

// Proto returns the refusal as a part of a larger reply.
func (e *Error) Proto() *adhocv1.Refusal {
	return &adhocv1.Refusal{Reason: string(e.Reason), Message: e.Message, Warning: e.Warning}
}
