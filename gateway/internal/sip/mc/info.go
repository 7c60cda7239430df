package mc

import (
	"cmp"
	"slices"
	"strings"

	"github.com/beevik/etree"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// Info is a service's info body, which names the users and the group. It keeps
// the elements that it does not know, so that a caller's reach the invitee.
type Info struct {
	Service      Service
	root, params *etree.Element
}

// Field is an element of an info body. A * stands for the service's family.
type Field struct {
	name string
	// wrapper is the element around the value, if it has one, and extension says that it is within anyExt.
	wrapper   string
	extension bool
}

// The fields.
var (
	RequestURI    = Field{name: "*-request-uri", wrapper: "*URI"}
	CallingUser   = Field{name: "*-calling-user-id", wrapper: "*URI"}
	CallingGroup  = Field{name: "*-calling-group-id", wrapper: "*URI"}
	Alias         = Field{name: "functional-alias-URI", wrapper: "*URI", extension: true}
	Preconfigured = Field{name: "preconfigured-group-id", extension: true}
	Priority      = Field{name: "user-requested-priority", extension: true}
	EndToEnd      = Field{name: "end-to-end-security", extension: true}
	Alert         = Field{name: "adhoc-alert-ind", extension: true}

	emergency    = Field{name: "adhoc-emergency-ind", extension: true}
	oldEmergency = Field{name: "emergency-ind", wrapper: "*Boolean"}
	peril        = Field{name: "imminentperil-ind", wrapper: "*Boolean"}
	broadcast    = Field{name: "broadcast-ind"}
	sessionType  = Field{name: "session-type"}
	requestType  = Field{name: "req-type", wrapper: "*String", extension: true}
	responseType = Field{name: "resp-type", wrapper: "*String", extension: true}
	dataRequest  = Field{name: "request-type"}
	dataResponse = Field{name: "response-type", extension: true}
	accessToken  = Field{name: "*-access-token"}
	calledAlias  = Field{name: "called-functional-alias-URI", extension: true}
	calledParty  = Field{name: "*-called-party-id"}
)

// order is that of the schema, as far as the gateway adds elements.
var order = []string{
	"session-type", "request-type", "*-request-uri", "*-calling-user-id", "*-called-party-id", "*-calling-group-id",
	"required", "emergency-ind", "alert-ind", "imminentperil-ind", "broadcast-ind",
}

// NewInfo returns an empty body.
func NewInfo(s Service) *Info {
	root := newRoot(s.Family()+"info", "urn:3gpp:ns:"+s.Family()+"Info:1.0")
	return &Info{s, root, create(root, s.Family()+"-Params")}
}

func readInfo(s Service, root *etree.Element) (*Info, error) {
	i := &Info{s, root, find(root, s.Family()+"-Params")}
	if root.Tag != s.Family()+"info" || i.params == nil {
		return nil, message.Refuse(message.BadRequest, "the info body is not <%[1]sinfo> with <%[1]s-Params>", s.Family())
	}
	if s.data() && i.Get(dataRequest) == MCDataFile.sessionType() {
		i.Service = MCDataFile
	}
	return i, nil
}

func (i *Info) spell(name string) string { return strings.Replace(name, "*", i.Service.Family(), 1) }

// element finds a field, also where a sender has misplaced it.
func (i *Info) element(f Field) *etree.Element {
	if i == nil {
		return nil
	}
	name := i.spell(f.name)
	return cmp.Or(find(i.params, name), find(i.params, "anyExt", name), find(i.root, "anyExt", name))
}

// Get returns a field's value, or "". A message without an info body has none.
func (i *Info) Get(f Field) string { return wordOf(i.element(f)) }

// Is reports whether a field is true.
func (i *Info) Is(f Field) bool { return truth(i.Get(f)) }

// Set replaces a field. The empty value removes it.
func (i *Info) Set(f Field, value string) *Info {
	for old := i.element(f); old != nil; old = i.element(f) {
		old.Remove()
	}
	if value == "" {
		return i
	}
	var e *etree.Element
	if f.extension {
		extension := find(i.params, "anyExt")
		if extension == nil {
			extension = create(i.params, "anyExt")
		}
		e = create(extension, f.name)
	} else {
		e = i.insert(f.name)
	}
	if f.wrapper != "" {
		e.CreateAttr("type", "Normal")
		e = create(e, i.spell(f.wrapper))
	}
	e.SetText(value)
	return i
}

// insert adds an element behind the last that the schema has before it.
func (i *Info) insert(name string) *etree.Element {
	at := 0
	for _, before := range order[:slices.Index(order, name)] {
		if e := find(i.params, i.spell(before)); e != nil {
			at = max(at, e.Index()+1)
		}
	}
	e := create(i.params, i.spell(name))
	e.Remove()
	i.params.InsertChildAt(at, e)
	return e
}

// Criteria returns the criteria exactly as they were written, or "".
func (i *Info) Criteria() string {
	for _, family := range []string{"mcptt", "mcvideo", "mcdata"} {
		if text := textOf(i.element(Field{name: criteriaNames[family]})); strings.TrimSpace(text) != "" {
			return text
		}
	}
	return ""
}

// SetCriteria replaces the criteria.
func (i *Info) SetCriteria(text string) *Info {
	for _, name := range criteriaNames {
		i.Set(Field{name: name}, "")
	}
	return i.Set(Field{name: criteriaNames[i.Service.Family()], extension: true}, text)
}

var kindFields = []Field{requestType, responseType, dataRequest, dataResponse}

// Kind returns what a MESSAGE is, in whichever field and whichever service's words it
// says so. For a word that is not known, that is returned instead.
func (i *Info) Kind() (kind Kind, unknown string) {
	for _, f := range kindFields {
		word := i.Get(f)
		for _, k := range kinds {
			if word == MCPTT.word(k) || word == MCDataSDS.word(k) {
				return k, ""
			}
		}
		unknown = cmp.Or(unknown, word)
	}
	return "", unknown
}

// SetKind says what a MESSAGE is.
func (i *Info) SetKind(k Kind) *Info {
	request, response := requestType, responseType
	if i.Service.data() {
		request, response = dataRequest, dataResponse
	}
	if k == UserList {
		return i.Set(response, i.Service.word(k))
	}
	return i.Set(request, i.Service.word(k))
}

func (i *Info) typeField() Field {
	if i.Service.data() {
		return dataRequest
	}
	return sessionType
}

// AdHoc reports whether an INVITE is for an ad hoc group, and returns the word that says what it is for.
func (i *Info) AdHoc() (is bool, word string) {
	word = i.Get(i.typeField())
	return word == i.Service.sessionType(), word
}

// SetAdHoc marks an INVITE as one for an ad hoc group.
func (i *Info) SetAdHoc() *Info { return i.Set(i.typeField(), i.Service.sessionType()) }

// CallType returns what sets a call apart, if anything does.
func (i *Info) CallType() adhocv1.CallType {
	switch {
	case i.Is(emergency), i.Is(oldEmergency):
		return adhocv1.CallType_CALL_TYPE_EMERGENCY
	case i.Is(peril):
		return adhocv1.CallType_CALL_TYPE_IMMINENT_PERIL
	case i.Is(broadcast):
		return adhocv1.CallType_CALL_TYPE_BROADCAST
	}
	return adhocv1.CallType_CALL_TYPE_UNSPECIFIED
}

// setCallType leaves the marks as they are if they say the same.
func (i *Info) setCallType(callType adhocv1.CallType) {
	if i.CallType() == callType {
		return
	}
	i.Set(emergency, "").Set(oldEmergency, "").Set(peril, "").Set(broadcast, "")
	switch callType {
	case adhocv1.CallType_CALL_TYPE_EMERGENCY:
		i.Set(emergency, "true")
	case adhocv1.CallType_CALL_TYPE_IMMINENT_PERIL:
		i.Set(peril, "true")
	case adhocv1.CallType_CALL_TYPE_BROADCAST:
		i.Set(broadcast, "true")
	}
}

// Part returns the body as a part of a message.
func (i *Info) Part() *adhocv1.Body {
	return &adhocv1.Body{ContentType: i.Service.mediaType("info"), Content: document(i.root)}
}
