package mc

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// A controlling function's INVITE or alert becomes a set-up here, and at the other
// gateway the session's description becomes such a request again.

const (
	topPriority = 255
	// topResource is the highest level in the namespaces of RFC 8101.
	topResource = 15
)

var resourcePriority = regexp.MustCompile(`^[\w-]+\.[\w-]+( *, *[\w-]+\.[\w-]+)*$`)

// Setup returns what an INVITE or an alert says to all its invitees. It takes out of
// the info body what was for this one alone.
func (b *Body) Setup(headers message.Headers) *adhocv1.Setup {
	i := b.Info
	setup := &adhocv1.Setup{
		Service: i.Service.Proto(), Initiator: ID(i.Get(CallingUser)), FunctionalAlias: ID(i.Get(Alias)), GroupId: ID(i.Get(CallingGroup)),
		CallType: i.CallType(), Encrypted: i.Is(EndToEnd), SdpOffer: b.SDP, ImplicitRequest: !i.Service.data() && implicitRequest(b.SDP),
	}
	requested, resource := i.Get(Priority), strings.Join(headers.List("Resource-Priority"), ", ")
	if !resourcePriority.MatchString(resource) {
		resource = ""
	}
	if requested != "" || resource != "" {
		setup.ServerPriority, setup.Priority = &adhocv1.ServerPriority{Requested: requested, Resource: resource}, rank(requested, resource)
	}
	if at, _ := b.Location(); at.GetLatitude() != 0 { // One that cannot be read is passed on all the same.
		setup.Location = &adhocv1.Point{Latitude: at.Latitude, Longitude: at.Longitude}
	}
	i.Set(RequestURI, "").Set(calledParty, "").Set(calledAlias, "").Set(accessToken, "")
	setup.Bodies = append([]*adhocv1.Body{i.Part()}, b.Others...)
	return setup
}

// rank puts a server's priorities on the scale of an agreement's max_priority. What
// has no place on it counts as the highest, so that only an agreement without a cap lets it through.
func rank(requested, resource string) (highest int32) {
	scale := func(text string, top uint64) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil || n > top {
			n = top
		}
		highest = max(highest, int32(n*topPriority/top))
	}
	if requested != "" {
		scale(requested, topPriority)
	}
	for value := range strings.SplitSeq(resource, ",") {
		if _, level, found := strings.Cut(value, "."); found {
			scale(strings.TrimSpace(level), topResource)
		}
	}
	return highest
}

// Invitation is what a session says to each of its invitees.
type Invitation struct {
	*Info
	headers message.Headers
	others  []*adhocv1.Body
}

// Invite returns the invitation to a session. It starts from the caller's own info body,
// if there is one, but the description has the last word: that is what the agreement was held against.
func Invite(d *adhocv1.Description) *Invitation {
	i := NewInfo(ServiceOf(d.GetService()))
	if at := slices.IndexFunc(d.GetBodies(), func(b *adhocv1.Body) bool { return typeOf(b) == i.Service.mediaType("info") }); at >= 0 {
		callers, _ := infoOf(i.Service, d.GetBodies()[at]) // Without it, the invitee still learns all that the description says.
		i = cmp.Or(callers, i)
	}
	for _, f := range slices.Concat(kindFields, []Field{Alert, accessToken}) {
		i.Set(f, "")
	}
	i.Set(CallingUser, d.GetInitiator()).Set(CallingGroup, d.GetGroupId()).Set(Alias, d.GetFunctionalAlias())
	if !d.GetAlert() {
		i.SetAdHoc().setCallType(d.GetCallType())
	}
	if i.Set(Preconfigured, d.GetPreconfiguredGroupId()); d.GetEncrypted() {
		i.Set(EndToEnd, "true")
	} else if !d.GetServerDecides() {
		i.Set(Preconfigured, "") // It matters only for its keys.
	}
	if i.Set(Priority, d.GetServerPriority().GetRequested()); d.GetServerPriority() == nil && d.GetPriority() > 0 {
		i.Set(Priority, strconv.Itoa(int(d.GetPriority())))
	}

	v := &Invitation{Info: i, headers: i.Service.Headers()}
	if resource := d.GetServerPriority().GetResource(); resourcePriority.MatchString(resource) {
		v.headers = append(v.headers, message.Header{Name: "Resource-Priority", Value: resource})
	}
	if i.Service.data() && message.ValidURI(d.GetInitiator()) {
		v.headers = append(v.headers, message.Header{Name: "Referred-By", Value: "<" + d.GetInitiator() + ">"})
	}
	v.others = slices.DeleteFunc(slices.Clone(d.GetBodies()), func(b *adhocv1.Body) bool { return !passable(b) })
	if d.GetLocation() != nil && locationPart(v.others) == nil {
		v.others = append(v.others, i.Service.location(d.GetLocation(), store.IsUrgent(d.GetCallType())))
	}
	return v
}

// For returns the content of the request to one user. An alert has no offer.
func (v *Invitation) For(user, offer string) message.Content {
	parts := append([]*adhocv1.Body{v.Set(RequestURI, user).Part()}, v.others...)
	if offer != "" {
		parts = slices.Insert(parts, 0, SDP(offer))
	}
	return Write(parts...).With(v.headers...)
}
