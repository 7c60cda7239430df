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

// retried returns the session that a request has already started, if it has.
// Callers use IDs again, from one counter for each method or after a restart, and
// a new call that is taken for a retry reaches nobody. So a retry must say all
// that the first attempt said, and come while the session is live or young.
func (s *session) retried(req Start) mcid.Session {
	if req.RequestID == "" {
		return ""
	}
	setup, _ := proto.MarshalOptions{Deterministic: true}.Marshal(req.Setup) // It has come from the wire.
	sum := sha256.Sum256(fmt.Appendf(setup, "%t%s", req.Alert, req.Operator))
	s.row.RequestID = fmt.Sprintf("%s/%x", req.RequestID, sum[:8])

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
