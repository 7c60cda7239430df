package refusal

import (
	"errors"
	"fmt"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestARefusalCrossesAConnectionWhole(t *testing.T) {
	for reason, code := range grpcCodes {
		sent := &Error{Reason: reason, Message: "no", Warning: 187}
		wire := status.ErrorProto(status.Convert(sent).Proto())
		if got := From(wire); got == nil || *got != *sent || status.Code(wire) != code {
			t.Errorf("%+v arrived as %+v, with the code %v", sent, got, status.Code(wire))
		}
		if !Is(fmt.Errorf("wrapped: %w", wire), reason) || Is(wire, "OTHER") {
			t.Errorf("Is does not recognise %s alone", reason)
		}
	}
}

func TestOtherErrorsAreNotRefusals(t *testing.T) {
	for _, err := range []error{nil, errors.New("plain"), status.Error(codes.NotFound, "no ErrorInfo")} {
		if got := From(err); got != nil {
			t.Errorf("From(%v) = %+v", err, got)
		}
	}
}
