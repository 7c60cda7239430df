// Package mc knows what the MC services put into SIP: their headers, their bodies and
// their words for ad hoc groups (TS 24.379 clause 17, TS 24.281 clause 22, TS 24.282
// clause 24). It holds no state.
package mc

import (
	"net/url"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// Service is an MC service as SIP tells it apart. Dialogs store it.
type Service string

// The services.
const (
	MCPTT      Service = "mcptt"
	MCVideo    Service = "mcvideo"
	MCDataSDS  Service = "mcdata.sds"
	MCDataFile Service = "mcdata.fd"
)

// ServiceOf returns the service of the API. For MCData, that is short data until a body says otherwise.
func ServiceOf(s adhocv1.Service) Service {
	switch s {
	case adhocv1.Service_SERVICE_MCVIDEO:
		return MCVideo
	case adhocv1.Service_SERVICE_MCDATA:
		return MCDataSDS
	}
	return MCPTT
}

// Proto returns the service in the API.
func (s Service) Proto() adhocv1.Service {
	return adhocv1.Service(adhocv1.Service_value["SERVICE_"+strings.ToUpper(s.Family())])
}

// Family returns mcptt, mcvideo or mcdata, with which the service's names start.
func (s Service) Family() string {
	family, _, _ := strings.Cut(string(s), ".")
	return family
}

func (s Service) data() bool { return s == MCDataSDS || s == MCDataFile }

func (s Service) mediaType(kind string) string {
	return "application/vnd.3gpp." + s.Family() + "-" + kind + "+xml"
}

// ICSI returns the service's identifier in IMS.
func (s Service) ICSI() string { return "urn:urn-7:3gpp-service.ims.icsi." + string(s) }

func (s Service) tags() (feature, icsi string) {
	return "+g.3gpp." + string(s), `+g.3gpp.icsi-ref="` + url.QueryEscape(s.ICSI()) + `"`
}

// Headers returns those with which a request names the service.
func (s Service) Headers() message.Headers {
	feature, icsi := s.tags()
	return message.Headers{
		{Name: "P-Asserted-Service", Value: s.ICSI()},
		{Name: "Accept-Contact", Value: "*;" + feature + ";require;explicit"},
		{Name: "Accept-Contact", Value: "*;" + icsi + ";require;explicit"},
	}
}

// Contact returns the Contact header's value for a URI. A controlling function is the focus.
func (s Service) Contact(uri string, focus bool) string {
	feature, icsi := s.tags()
	contact := "<" + uri + ">;" + feature + ";" + icsi
	if focus {
		contact += ";isfocus"
	}
	return contact
}

// The warning numbers that the SIP side gives or acts on by itself. The procedures give the others.
const (
	WarnNoFocus         = 104
	WarnBroadcast       = 105
	WarnDeclined        = 110
	WarnNoSuchCall      = 137
	WarnMayNotSubscribe = 138
	WarnNotAgreed       = 179
	WarnRefusedThere    = 180
	WarnNotSupported    = 186
	WarnCannotDetermine = 187
	WarnNotAllowed      = 188
	WarnTooMany         = 189
	WarnMayNotModify    = 190
	WarnNoSuchGroup     = 195
)

var dataWarnings = map[int32]int32{
	WarnNotSupported: 239, WarnCannotDetermine: 240, WarnNotAllowed: 241, WarnTooMany: 242, WarnMayNotModify: 243, WarnNoSuchGroup: 247,
}

// Warning returns the service's number for one of the warnings above.
func (s Service) Warning(n int32) int32 {
	if own, differs := dataWarnings[n]; differs && s.data() {
		return own
	}
	return n
}

// Warns reports whether a verdict has a warning. MCData servers use both numbers.
func (s Service) Warns(v *message.Verdict, n int32) bool {
	return v.Warning == n || v.Warning == s.Warning(n)
}

// Forbid returns a 403 with a warning.
func (s Service) Forbid(n int32, format string, args ...any) *message.Verdict {
	v := message.Refuse(message.Forbidden, format, args...)
	v.Warning = s.Warning(n)
	return v
}

// Kind is what a MESSAGE between servers asks or tells.
type Kind string

// The kinds, in the words that a session's messages show.
const (
	GetUserList   Kind = "get-userlist"
	UserList      Kind = "userlist"
	Add           Kind = "add-participants"
	Remove        Kind = "remove-participants"
	Stop          Kind = "release-notification"
	AlertCriteria Kind = "alert-criteria"
)

var kinds = []Kind{GetUserList, UserList, Add, Remove, Stop, AlertCriteria}

// word returns a kind as the service writes it.
func (s Service) word(k Kind) string {
	group := "adhoc-group-call"
	if s.data() {
		group = "adhoc-group-data-comn"
	}
	switch k {
	case GetUserList:
		return "get-userlist-" + group + "-request"
	case UserList:
		return "get-userlist-" + group + "-response"
	case AlertCriteria:
		return "ad-hoc-emergency-alert-participant-criteria-modification"
	}
	return group + "-" + string(k) + "-request"
}

// sessionType is the word that marks an INVITE as one for an ad hoc group.
func (s Service) sessionType() string {
	if _, kind, isData := strings.Cut(string(s), "."); isData {
		return "adhoc-group-" + kind + "-session"
	}
	return "adhoc"
}

// criteriaNames are the spellings of the element with the criteria. Any is read.
var criteriaNames = map[string]string{
	"mcptt": "call-participants-criterias", "mcvideo": "call-participants-criteria", "mcdata": "comn-participants-criteria",
}
