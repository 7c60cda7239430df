package mc

import (
	"strings"

	"github.com/beevik/etree"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

const listType = "application/resource-lists+xml"

// Entry is one user in a resource list (RFC 4826).
type Entry struct {
	User string
	// Method says in a re-INVITE whether the user is to come or to go.
	Method message.Method
}

func (b *Body) takeList(part *adhocv1.Body) error {
	root, err := rootOf("resource list", part)
	if err != nil {
		return err
	}
	if root.Tag != "resource-lists" {
		return message.Refuse(message.BadRequest, "the resource list is not <resource-lists>")
	}
	if b.List == nil {
		b.List = []Entry{}
	}
	return b.takeEntries(root)
}

func (b *Body) takeEntries(list *etree.Element) error {
	for e := range list.ChildElementsSeq() {
		switch e.Tag {
		case "list":
			if err := b.takeEntries(e); err != nil {
				return err
			}
		case "entry":
			b.List = append(b.List, entryOf(e.SelectAttrValue("uri", "")))
		case "entry-ref", "external": // To pass over them would shorten the list in silence.
			return message.Refuse(message.BadRequest, "the resource list has <%s>, which the gateway does not follow; list each user", e.Tag)
		}
	}
	return nil
}

// entryOf keeps user=phone, which is a part of an ID, and drops other parameters and headers.
func entryOf(uri string) (entry Entry) {
	uri = strings.Trim(uri, "<> \t\r\n")
	host := strings.LastIndexByte(uri, '@') + 1
	end := strings.IndexAny(uri[host:], ";?")
	if end < 0 {
		return Entry{User: uri}
	}
	entry.User = uri[:host+end]
	for param := range strings.FieldsFuncSeq(uri[host+end:], func(r rune) bool { return r == ';' || r == '?' || r == '&' }) {
		switch name, value, _ := strings.Cut(strings.ToUpper(param), "="); {
		case name == "METHOD":
			entry.Method = message.Method(value)
		case name == "USER" && value == "PHONE":
			entry.User += ";user=phone"
		}
	}
	return entry
}

// ID returns the MC service ID in a URI that may have parameters.
func ID(uri string) string { return entryOf(uri).User }

// Users returns the users of the list.
func (b *Body) Users() []string {
	users := make([]string, len(b.List))
	for i, entry := range b.List {
		users[i] = entry.User
	}
	return users
}

// Entries returns some users as entries.
func Entries(method message.Method, users ...string) []Entry {
	entries := make([]Entry, len(users))
	for i, user := range users {
		entries[i] = Entry{user, method}
	}
	return entries
}

// List returns a resource list as a part.
func List(entries []Entry) *adhocv1.Body {
	root := newRoot("resource-lists", "urn:ietf:params:xml:ns:resource-lists")
	list := create(root, "list")
	for _, entry := range entries {
		uri := entry.User
		if entry.Method != "" {
			uri += ";method=" + string(entry.Method)
		}
		create(list, "entry").CreateAttr("uri", uri)
	}
	return &adhocv1.Body{ContentType: listType, Disposition: "recipient-list", Content: document(root)}
}
