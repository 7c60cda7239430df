package adhoc

import (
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
	user       mcid.ID
}

func (r requestID) String() string {
	return string(r.session) + "/" + strconv.Itoa(int(r.kind)) + "/" +
		strconv.FormatUint(r.generation, 10) + "/" + string(r.user)
}

func parseRequestID(text string) (requestID, error) {
	session, rest, _ := strings.Cut(text, "/")
	kindText, rest, _ := strings.Cut(rest, "/")
	generationText, user, _ := strings.Cut(rest, "/")
	kind, kindErr := strconv.ParseUint(kindText, 10, 8)
	generation, generationErr := strconv.ParseUint(generationText, 10, 64)
	if kindErr != nil || generationErr != nil {
		return requestID{}, invalid("%.80q is not the ID of a request from this gateway", text)
	}
	return requestID{mcid.Session(session), adhocv1.RequestKind(kind), generation, mcid.ID(user)}, nil
}

// SessionOfAnswer returns the session that an answer is about.
func SessionOfAnswer(a *localv1.Answer) mcid.Session {
	session, _, _ := strings.Cut(a.GetRequestId(), "/")
	return mcid.Session(session)
}
