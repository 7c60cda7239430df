// Package config describes one gateway: what its file may say, the defaults,
// and how a file, the environment and flags are read and checked.
package config

import (
	"time"

	"mcgw.example/mcgw/api/mcid"
)

// Config is everything a gateway is told. Start from [Default] or [Load].
type Config struct {
	System     System     `mapstructure:"system"`
	Identity   Identity   `mapstructure:"identity"`
	Evaluator  Evaluator  `mapstructure:"evaluator"`
	Storage    Storage    `mapstructure:"storage"`
	History    History    `mapstructure:"history"`
	Federation Federation `mapstructure:"federation"`
	Local      Local      `mapstructure:"local"`
	SIP        SIP        `mapstructure:"sip"`
	Admin      Admin      `mapstructure:"admin"`
	Partners   []Partner  `mapstructure:"partners"`
	Policy     Policy     `mapstructure:"policy"`
	Labels     []Label    `mapstructure:"labels"`
	Limits     Limits     `mapstructure:"limits"`
	Log        Log        `mapstructure:"log"`
	Tracing    Tracing    `mapstructure:"tracing"`
	// ShutdownTimeout is how long a stopping gateway lets calls finish.
	ShutdownTimeout time.Duration `mapstructure:"shutdown_timeout"`
}

// System names the MC system that the gateway serves.
type System struct {
	ID mcid.System `mapstructure:"id"`
	// Domains are the hosts of its users' IDs. Group IDs are made in the first.
	Domains []string `mapstructure:"domains"`
}

// Identity is the PEM files that the gateway presents on every TLS connection.
type Identity struct {
	Certificate string `mapstructure:"certificate"`
	Key         string `mapstructure:"key"`
}

// Trust says how one kind of peer is recognised.
type Trust struct {
	// Name is the DNS or URI name that the peer's certificate must carry.
	Name string `mapstructure:"name"`
	// Roots is a PEM file of the authorities that may vouch for that name.
	Roots string `mapstructure:"roots"`
	// Revocations is an optional file of certificate revocation lists.
	Revocations string `mapstructure:"revocations"`
}

// Evaluator says who matches criteria against the system's users.
type Evaluator string

// The evaluators.
const (
	EvaluatorGateway Evaluator = "gateway"
	EvaluatorServer  Evaluator = "server"
)

// Storage says where the journal is: in etcd if that has endpoints, else in Dir.
type Storage struct {
	Dir string `mapstructure:"dir"`
	// Retention is how long a released session is listed, and known to late messages.
	Retention time.Duration `mapstructure:"retention"`
	Etcd      Etcd          `mapstructure:"etcd"`
}

// History is the record of the past, which each process keeps in Storage.Dir.
type History struct {
	// Disabled keeps no record.
	Disabled bool `mapstructure:"disabled"`
	// Retention is how long a session's record is kept after its release; 0 means any time.
	Retention time.Duration `mapstructure:"retention"`
	// MaxMegabytes is the size beyond which the oldest records go; 0 means any.
	MaxMegabytes int `mapstructure:"max_megabytes"`
	// Positions records the position behind each verdict on one of this system's users.
	Positions bool `mapstructure:"positions"`
}

// Etcd is the cluster that the gateway processes of one system share.
type Etcd struct {
	Endpoints []string `mapstructure:"endpoints"`
	// Prefix is put before every key. It defaults to /mcgw/ and the system's ID.
	Prefix string `mapstructure:"prefix"`
	// Lease is how long a leader goes on without word from etcd. A standby deposes a silent one after a third of it.
	Lease       time.Duration `mapstructure:"lease"`
	Roots       string        `mapstructure:"roots"`
	Certificate string        `mapstructure:"certificate"`
	Key         string        `mapstructure:"key"`
	// IgnoreProxy connects to etcd directly, whatever HTTPS_PROXY says.
	IgnoreProxy bool `mapstructure:"ignore_proxy"`
}

// Federation is the listener for other gateways.
type Federation struct {
	Listen string `mapstructure:"listen"`
	// Advertise is the addresses on this system's card. It defaults to Listen.
	Advertise         []string      `mapstructure:"advertise"`
	HeartbeatInterval time.Duration `mapstructure:"heartbeat_interval"`
	// IgnoreProxy connects to partners directly, whatever HTTPS_PROXY says.
	IgnoreProxy bool `mapstructure:"ignore_proxy"`
}

// Local is the listeners for the system's own MC server.
type Local struct {
	Listen string `mapstructure:"listen"`
	// RESTListen serves the same API over HTTPS. Empty turns that off.
	RESTListen string `mapstructure:"rest_listen"`
	Trust      Trust  `mapstructure:"trust"`
}

// SIP is the link to an MC server that speaks SIP. It is off unless Listen is set.
type SIP struct {
	Listen string `mapstructure:"listen"`
	// Advertise is where the server reaches this process. It defaults to Listen.
	Advertise string `mapstructure:"advertise"`
	// TLS must be on unless Listen and Server are loopback addresses. The server is
	// recognised by Local.Trust.
	TLS bool `mapstructure:"tls"`
	// Server is the next hop, and the only address that is ever dialled.
	Server string `mapstructure:"server"`
	// Identity is the gateway's public service identity, and Participating that of the
	// server's participating function.
	Identity      string `mapstructure:"identity"`
	Participating string `mapstructure:"participating"`
	// Services has other identities for some services.
	Services []SIPService `mapstructure:"services"`
	// SessionExpires is the session interval that the gateway asks for (RFC 4028).
	SessionExpires time.Duration `mapstructure:"session_expires"`
	// AskAgain is how long after a refusal, or without a result, the server is asked again who matches.
	AskAgain time.Duration `mapstructure:"ask_again"`
	// FindingExpiry is how long partners go on determining for a group that has no leg.
	FindingExpiry time.Duration `mapstructure:"finding_expiry"`
}

// SIPService has the identities for one service. An empty one is that of [SIP].
type SIPService struct {
	// Service is mcptt, mcvideo or mcdata.
	Service       string `mapstructure:"service"`
	Identity      string `mapstructure:"identity"`
	Participating string `mapstructure:"participating"`
}

// Admin is the listener for the admin API, the console and monitoring.
type Admin struct {
	Listen string `mapstructure:"listen"`
	// TLS must be on unless Listen is a loopback address.
	TLS     bool     `mapstructure:"tls"`
	Tokens  []Token  `mapstructure:"tokens"`
	Clients []Client `mapstructure:"clients"`
	Map     Map      `mapstructure:"map"`
}

// Map is the console's base map: a tile server, a tile file, or neither.
type Map struct {
	// TileURL is where browsers fetch tiles, with {z}, {x} and {y} in it.
	TileURL string `mapstructure:"tile_url"`
	// File is an MBTiles file of PNG, JPEG or WebP tiles, which the gateway serves.
	File string `mapstructure:"file"`
	// Attribution is shown under the map. It defaults to the one in File.
	Attribution string `mapstructure:"attribution"`
}

// Role is what an admin may do.
type Role string

// The roles. A viewer reads; an operator also acts.
const (
	RoleViewer   Role = "viewer"
	RoleOperator Role = "operator"
)

// Token admits whoever presents the bearer token that File holds.
type Token struct {
	// Name is what the audit log calls the holder.
	Name string `mapstructure:"name"`
	Role Role   `mapstructure:"role"`
	File string `mapstructure:"file"`
	// Expires is when it stops working: an RFC 3339 time, or a date, which begins at midnight UTC.
	Expires string `mapstructure:"expires"`
	// HidePositions denies the holder the sight of users' positions.
	HidePositions bool `mapstructure:"hide_positions"`
}

// Client admits an admin by client certificate.
type Client struct {
	Role  Role  `mapstructure:"role"`
	Trust Trust `mapstructure:"trust"`
	// HidePositions is as for a [Token].
	HidePositions bool `mapstructure:"hide_positions"`
}

// Partner is another MC system, and what has been agreed with it.
type Partner struct {
	ID      mcid.System `mapstructure:"id"`
	Domains []string    `mapstructure:"domains"`
	// Addresses are its gateway processes; the leader is found among them.
	Addresses []string  `mapstructure:"addresses"`
	Trust     Trust     `mapstructure:"trust"`
	Agreement Agreement `mapstructure:"agreement"`
}

// Agreement bounds what is shared with a partner. Start from [DefaultAgreement].
type Agreement struct {
	// Services are those shared in either direction: mcptt, mcvideo, mcdata.
	Services []string `mapstructure:"services"`
	// AcceptSessions lets the partner bring our users into its sessions.
	AcceptSessions bool `mapstructure:"accept_sessions"`
	// AcceptCriteria lets it do so by criteria as well as by name.
	AcceptCriteria bool `mapstructure:"accept_criteria"`
	// AcceptPreviews lets it ask how many of our users criteria would reach.
	AcceptPreviews bool `mapstructure:"accept_previews"`
	// SendCriteria says whether our criteria go to the partner.
	SendCriteria bool `mapstructure:"send_criteria"`
	// Attributes are the keys it may select on; "*" stands for all.
	Attributes []string `mapstructure:"attributes"`
	// Rights are those that its users and operators may use on our sessions:
	// modify_participants, modify_criteria, release.
	Rights []string `mapstructure:"rights"`
	// MaxPriority caps the priority of its sessions here.
	MaxPriority int `mapstructure:"max_priority"`
	// MaxSessions is how many live sessions it may have here.
	MaxSessions int `mapstructure:"max_sessions"`
	// MaxParticipants is how many of our users one of its sessions may hold.
	MaxParticipants int `mapstructure:"max_participants"`
	// RequestsPerSecond is the rate at which it may call.
	RequestsPerSecond int `mapstructure:"requests_per_second"`
	// MaxMatches, MaxRows and MaxVertices are its share of the budget in [Limits], for
	// its sessions here and its users in ours. For these and MaxConnections, 0 is the default.
	MaxMatches  int `mapstructure:"max_matches"`
	MaxRows     int `mapstructure:"max_rows"`
	MaxVertices int `mapstructure:"max_vertices"`
	// MaxConnections is how many connections it may have open to this gateway.
	MaxConnections int `mapstructure:"max_connections"`
}

// Policy is the system's own choices within the procedures.
type Policy struct {
	// Services are those on which ad hoc groups are supported.
	Services []string `mapstructure:"services"`
	// DefaultRights are the rights of a user whose profile names none.
	DefaultRights []string `mapstructure:"default_rights"`
	// PreconfiguredGroup lends its configuration to every ad hoc group. It
	// defaults to sip:preconfigured@ and the system's first domain.
	PreconfiguredGroup mcid.ID `mapstructure:"preconfigured_group"`
	MaxParticipants    int     `mapstructure:"max_participants"`

	InviteTimeout      time.Duration  `mapstructure:"invite_timeout"`
	ReinviteInterval   time.Duration  `mapstructure:"reinvite_interval"`
	AcknowledgeTimeout time.Duration  `mapstructure:"acknowledge_timeout"`
	Unacknowledged     Unacknowledged `mapstructure:"unacknowledged"`
	PartnerTimeout     time.Duration  `mapstructure:"partner_timeout"`
	Lease              time.Duration  `mapstructure:"lease"`

	ReleaseWhen     []Trigger     `mapstructure:"release_when"`
	MinParticipants int           `mapstructure:"min_participants"`
	HangTime        time.Duration `mapstructure:"hang_time"`
	MaxDuration     time.Duration `mapstructure:"max_duration"`

	// IgnoreCase makes attribute keys and values, and labels, match in any letter case.
	IgnoreCase        bool        `mapstructure:"ignore_case"`
	RequireAttributes []Attribute `mapstructure:"require_attributes"`
	// MaxAreaKM2 is the largest area in square kilometres; 0 means any.
	MaxAreaKM2 float64 `mapstructure:"max_area_km2"`

	ExitMargin       Meters        `mapstructure:"exit_margin"`
	ExitDelay        time.Duration `mapstructure:"exit_delay"`
	PositionMaxError Meters        `mapstructure:"position_max_error"`
	PositionMaxAge   time.Duration `mapstructure:"position_max_age"`
	// UrgentPositionMaxAge is for how long a last known position calls a user to
	// an emergency, an imminent peril or an alert. Below PositionMaxAge, that applies.
	UrgentPositionMaxAge time.Duration `mapstructure:"urgent_position_max_age"`
}

// Meters is a distance. A file may write 25, "25m" or "1km".
type Meters float64

// Unacknowledged says what becomes of a set-up that a required user misses.
type Unacknowledged string

// The two choices of TS 23.282 7.17.3.1.1 step 8.
const (
	Proceed Unacknowledged = "proceed"
	Abandon Unacknowledged = "abandon"
)

// Trigger is an event on which policy may release a session.
type Trigger string

// The triggers.
const (
	InitiatorLeft Trigger = "initiator_left"
	OneLeft       Trigger = "one_left"
)

// Attribute is a key with the values that it may have.
type Attribute struct {
	Key    string   `mapstructure:"key"`
	Values []string `mapstructure:"values"`
}

// Label gives a name to criteria.
type Label struct {
	Name              string      `mapstructure:"name"`
	Areas             []Area      `mapstructure:"areas"`
	Attributes        []Attribute `mapstructure:"attributes"`
	FunctionalAliases []string    `mapstructure:"functional_aliases"`
}

// Area is exactly one of a circle, GeoJSON text, or a GeoJSON file.
type Area struct {
	Circle *Circle `mapstructure:"circle"`
	// GeoJSON may be written in a file as text or as a nested object.
	GeoJSON string `mapstructure:"geojson"`
	File    string `mapstructure:"file"`
}

// Circle is a circle on the globe.
type Circle struct {
	Latitude     float64 `mapstructure:"latitude"`
	Longitude    float64 `mapstructure:"longitude"`
	RadiusMeters float64 `mapstructure:"radius_meters"`
}

// Limits protect the gateway. They are set above real use.
type Limits struct {
	// MessageBytes bounds a message or body on the local and admin APIs.
	MessageBytes int `mapstructure:"message_bytes"`
	// Sessions bounds the live sessions of which this system is the primary.
	Sessions int `mapstructure:"sessions"`
	// ReleasedSessions bounds how many are kept, whatever the retention.
	ReleasedSessions int `mapstructure:"released_sessions"`
	// Streams bounds the open streams of each caller.
	Streams int `mapstructure:"streams"`
	// AdminRequestsPerSecond is the rate at which each admin may call.
	AdminRequestsPerSecond int `mapstructure:"admin_requests_per_second"`
	// Matches, Rows and Vertices are the budget of all sessions together. Urgent ones
	// have half as much again. For each, 0 is the default.
	Matches  int `mapstructure:"matches"`
	Rows     int `mapstructure:"rows"`
	Vertices int `mapstructure:"vertices"`
}

// Log says how the gateway logs.
type Log struct {
	// Level is debug, info, warn or error.
	Level string `mapstructure:"level"`
	// Format is text or json.
	Format string `mapstructure:"format"`
	// AuditFile takes the audit log. If empty, that goes to the main log.
	AuditFile string `mapstructure:"audit_file"`
}

// Tracing sends OpenTelemetry traces to a collector.
type Tracing struct {
	// Endpoint is the URL of an OTLP/gRPC collector. Empty turns tracing off.
	Endpoint    string  `mapstructure:"endpoint"`
	SampleRatio float64 `mapstructure:"sample_ratio"`
}

// Default returns a config with every default set. It lacks what has none:
// the system, its identity, and whom it trusts.
func Default() Config {
	return Config{
		Evaluator:  EvaluatorGateway,
		Storage:    Storage{Dir: "data", Retention: 24 * time.Hour, Etcd: Etcd{Lease: 3 * time.Second}},
		History:    History{Retention: 90 * 24 * time.Hour, MaxMegabytes: 4096},
		Federation: Federation{Listen: "127.0.0.1:7443", HeartbeatInterval: time.Second},
		Local:      Local{Listen: "127.0.0.1:7444"},
		SIP:        SIP{TLS: true, SessionExpires: 30 * time.Minute, AskAgain: 5 * time.Second, FindingExpiry: time.Hour},
		Admin:      Admin{Listen: "127.0.0.1:7446"},
		Policy: Policy{
			Services:           allServices(),
			DefaultRights:      []string{"participate"},
			MaxParticipants:    1000,
			InviteTimeout:      30 * time.Second,
			ReinviteInterval:   time.Minute,
			AcknowledgeTimeout: 10 * time.Second,
			Unacknowledged:     Proceed,
			PartnerTimeout:     2 * time.Second,
			Lease:              15 * time.Minute,
			ExitMargin:         25,
			ExitDelay:          5 * time.Second,
			PositionMaxError:   1000,
			PositionMaxAge:     10 * time.Minute,

			UrgentPositionMaxAge: time.Hour,
		},
		Limits: Limits{
			MessageBytes:           16 << 20,
			Sessions:               10_000,
			ReleasedSessions:       10_000,
			Streams:                100,
			AdminRequestsPerSecond: 1000,
			Matches:                300_000,
			Rows:                   350_000,
			Vertices:               1_000_000,
		},
		Log:             Log{Level: "info", Format: "text"},
		Tracing:         Tracing{SampleRatio: 1},
		ShutdownTimeout: 5 * time.Second,
	}
}

// DefaultAgreement returns what holds for a partner unless its entry says otherwise.
func DefaultAgreement() Agreement {
	return Agreement{
		Services:          allServices(),
		AcceptSessions:    true,
		AcceptCriteria:    true,
		SendCriteria:      true,
		Attributes:        []string{"*"},
		MaxPriority:       255,
		MaxSessions:       2000,
		MaxParticipants:   100_000,
		RequestsPerSecond: 10_000,
		MaxMatches:        150_000,
		MaxRows:           175_000,
		MaxVertices:       500_000,
		MaxConnections:    64,
	}
}

func allServices() []string { return []string{"mcptt", "mcvideo", "mcdata"} }
