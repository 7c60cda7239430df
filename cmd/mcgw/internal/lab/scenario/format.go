// Package scenario reads scenario files, plays them on real gateways, and checks
// what they expect. docs/scenarios.md describes the format.
package scenario

import (
	"cmp"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
)

// Scenario is one file. In its types a `key` tag names a field's key, and a nil
// pointer, list or map is a key that the file does not have.
type Scenario struct {
	Name    string          `key:"name"`
	Service adhocv1.Service `key:"service"`
	// OnlyEvaluator is set if what the file shows holds for that evaluator alone.
	OnlyEvaluator evaluator `key:"only_evaluator"`
	Systems       []system  `key:"systems,required"`
	Steps         []step    `key:"steps,required"`
}

type system struct {
	ID        newSystem           `key:"id,required"`
	Evaluator evaluator           `key:"evaluator"`
	Settings  settings            `key:",inline"`
	Users     map[newUser]profile `key:"users"`
}

// settings are changes to a config: to the defaults, or in a reload to the one in force.
type settings struct {
	Policy   policy                 `key:"policy"`
	Labels   map[string]label       `key:"labels"`
	Partners map[systemID]agreement `key:"partners"`
}

type reload struct {
	System   systemID `key:"system,required"`
	Settings settings `key:",inline"`
}

type profile struct {
	Rights      rights     `key:"rights"`
	Attributes  attributes `key:"attributes"`
	Aliases     []string   `key:"aliases"`
	At          *point     `key:"at"`
	Answers     *behaviour `key:"answers"`
	AnswerAlias *string    `key:"answer_alias"`
	SDPAnswer   *string    `key:"sdp_answer"`

	Unacknowledged *adhocv1.Unacknowledged `key:"unacknowledged"`
}

type label struct {
	Areas             []area     `key:"areas"`
	Attributes        attributes `key:"attributes"`
	FunctionalAliases []string   `key:"functional_aliases"`
}

type criteria struct {
	Terms   label    `key:",inline"`
	Labels  []string `key:"labels"`
	Systems []string `key:"systems"`
	Text    string   `key:"text"`
}

type attributes map[string][]string

type area struct {
	Circle  *circle `key:"circle"`
	GeoJSON geoJSON `key:"geojson"`
}

type circle struct {
	Latitude     float64 `key:"latitude,required"`
	Longitude    float64 `key:"longitude,required"`
	RadiusMeters float64 `key:"radius_meters,required"`
}

// step has exactly one of its keys.
type step struct {
	line int
	kind string

	Start              *start              `key:"start"`
	Alert              *alert              `key:"alert"`
	Use                *sessionName        `key:"use"`
	ModifyParticipants *modifyParticipants `key:"modify_participants"`
	ModifyCriteria     *modifyCriteria     `key:"modify_criteria"`
	Update             *update             `key:"update"`
	Leave              *actor              `key:"leave"`
	Rejoin             *actor              `key:"rejoin"`
	ChangeOffer        *changeOffer        `key:"change_offer"`
	Lose               *actor              `key:"lose"`
	Release            *requester          `key:"release"`
	CancelAlert        *requester          `key:"cancel_alert"`
	Media              *time.Duration      `key:"media"`
	Wait               *time.Duration      `key:"wait"`

	Cut           *pair     `key:"cut"`
	Heal          *pair     `key:"heal"`
	Reload        *reload   `key:"reload"`
	Restart       *systemID `key:"restart"`
	Wipe          *systemID `key:"wipe"`
	Stop          *systemID `key:"stop"`
	Resume        *systemID `key:"resume"`
	Detach        *systemID `key:"detach"`
	Attach        *systemID `key:"attach"`
	RestartServer *systemID `key:"restart_server"`

	Expect *expectation `key:"expect"`
}

// requester is a user who asks for something, or with no By an operator.
type requester struct {
	By    actor  `key:"by"`
	Alias string `key:"alias"`
	// At is the operator's system, if that is not the primary.
	At systemID `key:"at"`
}

// requester returns who asks, if this is a step that an operator may take too.
func (s step) requester() *requester {
	switch {
	case s.ModifyParticipants != nil:
		return &s.ModifyParticipants.Requester
	case s.ModifyCriteria != nil:
		return &s.ModifyCriteria.Requester
	}
	return cmp.Or(s.Release, s.CancelAlert)
}

// alert is what alerts and sessions are both started with.
type alert struct {
	By        actor           `key:"by,required"`
	As        newSession      `key:"as"`
	Alias     string          `key:"alias"`
	Service   adhocv1.Service `key:"service"`
	RequestID string          `key:"request_id"`
	Criteria  *criteria       `key:"criteria"`
	Location  *point          `key:"location"`
}

type start struct {
	Common          alert             `key:",inline"`
	Operator        bool              `key:"operator"`
	ServerDecides   bool              `key:"server_decides"`
	Bodies          map[string]string `key:"bodies"`
	Invite          []invitee         `key:"invite"`
	GroupID         string            `key:"group_id"`
	GroupOf         sessionName       `key:"group_of"`
	MustAcknowledge []user            `key:"must_acknowledge"`
	CallType        adhocv1.CallType  `key:"call_type"`
	Priority        int32             `key:"priority"`
	Encrypted       bool              `key:"encrypted"`
	SDPOffer        *string           `key:"sdp_offer"`
	ImplicitRequest bool              `key:"implicit_request"`
}

type invitee struct {
	User        user   `key:"user,required"`
	StayIn      *bool  `key:"stay_in"`
	KeyMaterial string `key:"key_material"`
	SDPOffer    string `key:"sdp_offer"`
}

// changeOffer is a new offer on the leg of a partner's user, from the user's end unless it is the primary's.
type changeOffer struct {
	User      actor  `key:"user,required"`
	SDPOffer  string `key:"sdp_offer,required"`
	ByPrimary bool   `key:"by_primary"`
}

type removal struct {
	User           user  `key:"user,required"`
	ManuallyRemove *bool `key:"manually_remove"`
}

type modifyParticipants struct {
	Requester requester `key:",inline"`
	Add       []invitee `key:"add"`
	Remove    []removal `key:"remove"`
}

type modifyCriteria struct {
	Requester requester `key:",inline"`
	Criteria  criteria  `key:"criteria,required"`
}

type update struct {
	User           actor          `key:"user,required"`
	Profile        profile        `key:",inline"`
	AccuracyMeters float64        `key:"accuracy_meters"`
	FixAge         *time.Duration `key:"fix_age"`
}

// Names. Each new… declares one, and the others must refer to one that is declared.
type (
	newSystem   string
	systemID    string
	newUser     string
	actor       string
	newSession  string
	sessionName string
	// user is an actor's name, or an ID that is passed on as it is written.
	user string
)

// Values with a notation of their own.
type (
	evaluator config.Evaluator
	rights    []adhocv1.Right
	behaviour string
	point     [2]float64
	pair      [2]systemID
	// geoJSON is JSON: an object, or a string that holds one.
	geoJSON []byte
	// policy is the keys that are given, as config.DecodePolicy takes them.
	policy map[string]any
	// agreement has the keys that are given, sorted, and their values.
	agreement struct {
		given  []string
		values config.Agreement
	}
)
