package adhoc

import (
	"crypto/sha256"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/mcid"
)

// retryWindow is for how long after its start a released session still answers a retry.
const retryWindow = time.Minute

// RetryKey returns the key by which a retry of a set-up is known, or "" if it has
// no request ID. Callers use IDs again, from one counter for each method or after
// a restart, and a new call that is taken for a retry reaches nobody. So a retry
// must say all that the first attempt said. Criteria can be megabytes, so this is
// for the caller to work out before the command.
func RetryKey(req Start) string {
	if req.RequestID == "" {
		return ""
	}
	setup, _ := proto.MarshalOptions{Deterministic: true}.Marshal(req.Setup) // It has come from the wire.
	sum := sha256.Sum256(fmt.Appendf(setup, "%t%s", req.Alert, req.Operator))
	return fmt.Sprintf("%s/%x", req.RequestID, sum[:8])
}

// retried returns the session that a request has already started, if that is
// still live or young.
func (s primary) retried(key string) mcid.Session {
	if key == "" {
		return ""
	}
	s.row.RequestID = key
	earlier := s.Requested(s.initiator(), s.row.RequestID)
	switch {
	case earlier == nil:
	case earlier.Released == 0 || s.Now < earlier.Started.Add(retryWindow):
		return earlier.ID
	default:
		old := *earlier
		old.RequestID = ""
		s.PutSession(old)
	}
	return ""
}
