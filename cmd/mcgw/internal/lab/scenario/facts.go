package scenario

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

type expectation struct {
	// In narrows the expectation to one named session.
	In sessionName `key:"in"`
	// Within is how long the facts may take to come true.
	Within time.Duration `key:"within"`
	Facts  facts         `key:",inline"`
}

// facts are what a file expects, and equally what is found. In the first, nil
// means "not checked"; in the second, "not known".
type facts struct {
	// Of the last request.
	Result     *result                   `key:"result"`
	Warning    *int32                    `key:"warning"`
	Refused    []user                    `key:"refused"`
	RefusedFor map[user]refusedFor       `key:"refused_for"`
	Pending    map[user]adhocv1.Obstacle `key:"pending"`
	Reply      *reply                    `key:"reply"`

	// Of the simulated servers.
	Joined       []user                  `key:"joined"`
	AskedToJoin  []user                  `key:"asked_to_join"`
	AskedToLeave []user                  `key:"asked_to_leave"`
	Released     []user                  `key:"released"`
	LeaveReasons map[user]adhocv1.Reason `key:"leave_reasons"`
	LeaveGroups  map[user]string         `key:"leave_groups"`
	Invitations  map[user]invitation     `key:"invitations"`
	Responded    *bool                   `key:"responded"`
	Response     *response               `key:"response"`
	Notified     []user                  `key:"notified"`
	Told         map[user]told           `key:"told"`

	// Of the admin API.
	Session       *sessionState                     `key:"session"`
	ReleaseReason *adhocv1.ReleaseReason            `key:"release_reason"`
	NoMatch       *bool                             `key:"no_match"`
	Waiting       []user                            `key:"waiting"`
	Affiliated    []user                            `key:"affiliated"`
	States        map[user]adminv1.ParticipantState `key:"states"`
	Reasons       map[user]adhocv1.Reason           `key:"reasons"`
	Obstacles     map[user]adhocv1.Obstacle         `key:"obstacles"`
	Determining   []systemID                        `key:"determining"`
	Stale         []systemID                        `key:"stale"`
	Results       map[systemID]systemResult         `key:"results"`
	Messages      map[systemID]inOrder              `key:"messages"`
}

type refusedFor struct {
	Reason  *result `key:"reason"`
	Warning *int32  `key:"warning"`
}

type reply struct {
	Outcome            *adhocv1.ModifyResult     `key:"outcome"`
	GroupID            *string                   `key:"group_id"`
	GroupIDKept        *bool                     `key:"group_id_kept"`
	PreconfiguredGroup *string                   `key:"preconfigured_group"`
	ResultingCriteria  *terms                    `key:"resulting_criteria"`
	Results            map[systemID]systemResult `key:"results"`
	AreaWarnings       *int                      `key:"area_warnings"`
	SDPAnswer          *string                   `key:"sdp_answer"`
}

type systemResult struct {
	Pending          *bool    `key:"pending"`
	Result           *result  `key:"result"`
	Warning          *int32   `key:"warning"`
	Matches          *int32   `key:"matches"`
	AcceptedVersion  *int     `key:"accepted_version"`
	UnknownLabels    []string `key:"unknown_labels"`
	NarrowedCriteria *terms   `key:"narrowed_criteria"`
}

type invitation struct {
	Initiator          *user             `key:"initiator"`
	Alias              *string           `key:"alias"`
	Service            *adhocv1.Service  `key:"service"`
	Alert              *bool             `key:"alert"`
	GroupID            *string           `key:"group_id"`
	PreconfiguredGroup *string           `key:"preconfigured_group"`
	CallType           *adhocv1.CallType `key:"call_type"`
	Priority           *int32            `key:"priority"`
	Encrypted          *bool             `key:"encrypted"`
	KeyMaterial        *string           `key:"key_material"`
	SDPOffer           *string           `key:"sdp_offer"`
	Location           *place            `key:"location"`
	ImplicitRequest    *bool             `key:"implicit_request"`
	Bodies             map[string]string `key:"bodies"`
	Reason             *adhocv1.Reason   `key:"reason"`
}

type response struct {
	Established    *bool                     `key:"established"`
	Reached        []user                    `key:"reached"`
	NotReached     []user                    `key:"not_reached"`
	Obstacles      map[user]adhocv1.Obstacle `key:"obstacles"`
	Unacknowledged []user                    `key:"unacknowledged"`
	Systems        []systemID                `key:"systems"`
	Aliases        map[user]string           `key:"aliases"`
	SDPAnswers     map[user]string           `key:"sdp_answers"`
	Results        map[systemID]systemResult `key:"results"`
}

// told is what participant notifications have said to one user.
type told struct {
	// Joined and Left are since the last expectation.
	Joined []user `key:"joined"`
	Left   []user `key:"left"`
	// FirstCriteria are those in the first of them.
	FirstCriteria *terms `key:"first_criteria"`
	// The others are what all of them add up to.
	List              []user          `key:"list"`
	Aliases           map[user]string `key:"aliases"`
	SDPAnswers        map[user]string `key:"sdp_answers"`
	ResultingCriteria *terms          `key:"resulting_criteria"`
}

type (
	result       string
	sessionState string
	// place is a point, as text that can be compared.
	place string
	// inOrder is kinds of message that come in this order, perhaps among others.
	inOrder []string
)

func (e *expectation) read(d *decoder, n *yaml.Node) {
	before := len(d.problems)
	if d.plainly(n, e); len(d.problems) == before {
		if path, ok := vacuous("expect", reflect.ValueOf(e.Facts)); ok {
			d.fail(n, "%s checks nothing; give it a key to check", path)
		}
	}
}

func (r *result) read(d *decoder, n *yaml.Node) {
	d.choose(n, "ok", "partial", "not_authorized", "not_supported", "cannot_determine_participants",
		"not_allowed_to_participate", "too_many_participants", "unknown_session", "not_interconnected",
		"alias_not_active", "invalid", "unavailable", "limit_exceeded")
	*r = result(n.Value)
}

func resultOf(reason string) result {
	if reason == "" {
		return "ok"
	}
	return result(strings.ToLower(reason))
}

func (s *sessionState) read(d *decoder, n *yaml.Node) {
	d.choose(n, "active", "released", "unknown")
	*s = sessionState(n.Value)
}

func (p *place) read(d *decoder, n *yaml.Node) {
	if *p = "none"; n.Value != "none" {
		var at point
		d.into(n, &at)
		*p = placeOf(at.proto())
	}
}

func placeOf(p *adhocv1.Point) place {
	if p == nil {
		return "none"
	}
	return place(fmt.Sprintf("[%v, %v]", p.GetLatitude(), p.GetLongitude()))
}

func list(items []string) string {
	return "[" + strings.Join(slices.Sorted(slices.Values(items)), ", ") + "]"
}
