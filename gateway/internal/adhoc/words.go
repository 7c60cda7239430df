package adhoc

import (
	"strings"
	"sync"

	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// Short names for the enum values of which the procedures are made.
const (
	kindJoin    = adhocv1.RequestKind_REQUEST_KIND_JOIN
	kindAdmit   = adhocv1.RequestKind_REQUEST_KIND_ADMIT
	kindLeave   = adhocv1.RequestKind_REQUEST_KIND_LEAVE
	kindRelease = adhocv1.RequestKind_REQUEST_KIND_RELEASE

	unanswered = adhocv1.Outcome_OUTCOME_UNSPECIFIED
	silent     = adhocv1.Outcome_OUTCOME_SILENT
	accepted   = adhocv1.Outcome_OUTCOME_ACCEPTED
	done       = adhocv1.Outcome_OUTCOME_DONE
	lost       = adhocv1.Outcome_OUTCOME_LOST
	barred     = adhocv1.Outcome_OUTCOME_BARRED
	declined   = adhocv1.Outcome_OUTCOME_DECLINED
	left       = adhocv1.Outcome_OUTCOME_LEFT

	noRight           = adhocv1.Obstacle_OBSTACLE_NO_RIGHT
	removedAtHome     = adhocv1.Obstacle_OBSTACLE_REMOVED_AT_HOME
	systemRefuses     = adhocv1.Obstacle_OBSTACLE_SYSTEM_REFUSES
	noAgreement       = adhocv1.Obstacle_OBSTACLE_NO_AGREEMENT
	barredByServer    = adhocv1.Obstacle_OBSTACLE_BARRED_BY_SERVER
	barredUnexplained = adhocv1.Obstacle_OBSTACLE_BARRED
	systemFull        = adhocv1.Obstacle_OBSTACLE_SYSTEM_FULL
	sessionFull       = adhocv1.Obstacle_OBSTACLE_SESSION_FULL
	linkDown          = adhocv1.Obstacle_OBSTACLE_LINK_DOWN
	systemBusy        = adhocv1.Obstacle_OBSTACLE_SYSTEM_BUSY
	serverDetached    = adhocv1.Obstacle_OBSTACLE_SERVER_DETACHED
	lacksCapability   = adhocv1.Obstacle_OBSTACLE_GATEWAY_LACKS_CAPABILITY
	notInvited        = adhocv1.Obstacle_OBSTACLE_NOT_INVITED
	underWay          = adhocv1.Obstacle_OBSTACLE_UNANSWERED

	markStayIn          = adhocv1.Reason_REASON_STAY_IN
	markManuallyRemoved = adhocv1.Reason_REASON_MANUALLY_REMOVED
	markAdded           = adhocv1.Reason_REASON_ADDED
	markRemoved         = adhocv1.Reason_REASON_REMOVED
)

// enum is any protobuf enum.
type enum interface {
	protoreflect.Enum
	comparable
	String() string
}

var words sync.Map

// Word returns an enum value as the config and messages write it: REASON_STAY_IN
// is "stay_in".
func Word[E enum](value E) string {
	if word, ok := words.Load(value); ok {
		return word.(string)
	}
	prefix := strings.TrimSuffix(string(value.Descriptor().Values().Get(0).Name()), "UNSPECIFIED")
	word := strings.ToLower(strings.TrimPrefix(value.String(), prefix))
	if known(value) {
		words.Store(value, word)
	}
	return word
}

// known reports whether a value that came from outside is one that we define.
func known[E enum](value E) bool { return value.Descriptor().Values().ByNumber(value.Number()) != nil }

// phrase is Word with spaces.
func phrase[E enum](value E) string { return strings.ReplaceAll(Word(value), "_", " ") }
