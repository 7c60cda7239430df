package adhoc

import (
	"cmp"
	"strconv"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
)

// requestID names a request to the MC server. It holds all that is needed to
// find the request again, so that no table of IDs is kept. With a session and
// nothing else, it names the session response.
type requestID struct {
	session    mcid.Session
	kind       adhocv1.RequestKind
	generation uint64
	// attempt tells apart the requests that a partner makes under one generation.
	attempt uint32
	user    mcid.ID
}

func (r requestID) String() string {
	generation := strconv.FormatUint(r.generation, 10)
	if r.attempt > 0 {
		generation += "." + strconv.FormatUint(uint64(r.attempt), 10)
	}
	return string(r.session) + "/" + strconv.Itoa(int(r.kind)) + "/" + generation + "/" + string(r.user)
}

func parseRequestID(text string) (requestID, error) {
	session, rest, _ := strings.Cut(text, "/")
	kindText, rest, _ := strings.Cut(rest, "/")
	generationText, user, _ := strings.Cut(rest, "/")
	generationText, attemptText, _ := strings.Cut(generationText, ".")
	kind, kindErr := strconv.ParseUint(kindText, 10, 8)
	generation, generationErr := strconv.ParseUint(generationText, 10, 64)
	attempt, attemptErr := strconv.ParseUint(cmp.Or(attemptText, "0"), 10, 32)
	if cmp.Or(kindErr, generationErr, attemptErr) != nil {
		return requestID{}, invalid("%.80q is not the ID of a request from this gateway", text)
	}
	return requestID{mcid.Session(session), adhocv1.RequestKind(kind), generation, uint32(attempt), mcid.ID(user)}, nil
}

// SessionOfAnswer returns the session that an answer is about.
func SessionOfAnswer(a *localv1.Answer) mcid.Session {
	session, _, _ := strings.Cut(a.GetRequestId(), "/")
	return mcid.Session(session)
}
