package mc

import (
	"strconv"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// ConferenceType is the media type of a roster.
const ConferenceType = "application/conference-info+xml"

// Conference returns the whole roster of a group as a part (RFC 4575, TS 24.379 6.3.3.4).
func Conference(group string, version uint32, users []string) *adhocv1.Body {
	root := newRoot("conference-info", "urn:ietf:params:xml:ns:conference-info")
	root.CreateAttr("entity", group)
	root.CreateAttr("state", "full")
	root.CreateAttr("version", strconv.FormatUint(uint64(version), 10))
	list := create(root, "users")
	for _, id := range users {
		user := create(list, "user")
		user.CreateAttr("entity", id)
		endpoint := create(user, "endpoint")
		endpoint.CreateAttr("entity", id)
		create(endpoint, "status").SetText("connected")
	}
	return &adhocv1.Body{ContentType: ConferenceType, Content: document(root)}
}
