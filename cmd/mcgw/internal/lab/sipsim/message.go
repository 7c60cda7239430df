package sipsim

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Message is a request or a response, as lines of text.
type Message struct {
	// Method is the request's, or that of the request which a response answers.
	Method, URI string
	// Status is 0 in a request.
	Status  int
	Headers []string
	Body    []byte

	// from is the connection on which it came.
	from *connection
}

func messageOf(parsed sip.Message) *Message {
	m := &Message{Body: parsed.Body()}
	var headers []sip.Header
	switch parsed := parsed.(type) {
	case *sip.Request:
		m.URI, headers = parsed.Recipient.String(), parsed.Headers()
	case *sip.Response:
		m.Status, headers = parsed.StatusCode, parsed.Headers()
	}
	for _, h := range headers {
		if !strings.EqualFold(h.Name(), "Content-Length") {
			m.Headers = append(m.Headers, h.Name()+": "+h.Value())
		}
	}
	_, m.Method, _ = strings.Cut(m.Header("CSeq"), " ")
	return m
}

// String returns the message as it is sent.
func (m *Message) String() string {
	start := m.Method + " " + m.URI + " SIP/2.0"
	if m.Status != 0 {
		start = fmt.Sprintf("SIP/2.0 %d %s", m.Status, phrase(m.Status))
	}
	return fmt.Sprintf("%s\r\n%s\r\nContent-Length: %d\r\n\r\n%s", start, strings.Join(m.Headers, "\r\n"), len(m.Body), m.Body)
}

func phrase(status int) string {
	switch {
	case status < 200:
		return "Ringing"
	case status < 300:
		return "OK"
	}
	return "Refused"
}

// All returns the values of a header.
func (m *Message) All(name string) (values []string) {
	for _, line := range m.Headers {
		if key, value, _ := strings.Cut(line, ": "); strings.EqualFold(key, name) {
			values = append(values, value)
		}
	}
	return values
}

// Header returns the first of them, or "".
func (m *Message) Header(name string) string { return append(m.All(name), "")[0] }

// With returns the message with headers in place of those that have their names. One without a value is dropped.
func (m *Message) With(headers ...string) *Message {
	changed := *m
	changed.Headers = slices.DeleteFunc(slices.Clone(m.Headers), func(line string) bool {
		name, _, _ := strings.Cut(line, ":")
		return slices.ContainsFunc(headers, func(h string) bool { return strings.HasPrefix(h, name+":") })
	})
	changed.Headers = append(changed.Headers, slices.DeleteFunc(slices.Clone(headers), func(h string) bool { return strings.HasSuffix(h, ":") })...)
	return &changed
}

func (m *Message) tag(header string) string {
	_, tag, _ := strings.Cut(m.Header(header), ";tag=")
	return tag
}

// uriIn returns the URI between a header's angle brackets.
func (m *Message) uriIn(header string) string {
	_, rest, _ := strings.Cut(m.Header(header), "<")
	uri, _, _ := strings.Cut(rest, ">")
	return uri
}

// Reply returns a response to a request.
func (m *Message) Reply(status int, headers ...string) *Message {
	r := &Message{Method: m.Method, Status: status, from: m.from}
	for _, name := range []string{"Via", "Record-Route", "From", "To", "Call-ID", "CSeq"} {
		for _, value := range m.All(name) {
			if name == "To" && m.tag("To") == "" {
				value += ";tag=" + ownTag
			}
			r.Headers = append(r.Headers, name+": "+value)
		}
	}
	return r.With(headers...)
}

// ownTag is the server's tag in every dialog that it does not start.
const ownTag = "server"

// Part is one body.
type Part struct{ Type, Content string }

// Carrying returns the message with some parts as its body.
func (m *Message) Carrying(parts ...Part) *Message {
	whole := parts[0]
	if len(parts) > 1 {
		whole = Part{Type: "multipart/mixed;boundary=next"}
		for _, part := range parts {
			whole.Content += "--next\r\nContent-Type: " + part.Type + "\r\n\r\n" + part.Content + "\r\n"
		}
		whole.Content += "--next--\r\n"
	}
	m = m.With("Content-Type: " + whole.Type)
	m.Body = []byte(whole.Content)
	return m
}

// Part returns the first body whose media type has some text in it, or "".
func (m *Message) Part(kind string) string {
	mediaType, params, _ := mime.ParseMediaType(m.Header("Content-Type"))
	if strings.Contains(mediaType, kind) {
		return string(m.Body)
	}
	if !bytes.Contains(m.Body, []byte(kind)) { // Most messages lack most parts, and parsing is slow.
		return ""
	}
	for reader := multipart.NewReader(bytes.NewReader(m.Body), params["boundary"]); ; {
		part, err := reader.NextPart()
		if err != nil {
			return ""
		}
		if strings.Contains(part.Header.Get("Content-Type"), kind) {
			content, _ := io.ReadAll(part) // It is in memory.
			return string(content)
		}
	}
}

// Info returns the text of the first element of the info body whose name ends as given, or "".
func (m *Message) Info(name string) string {
	body := m.Part("mcptt-info") + m.Part("mcvideo-info") + m.Part("mcdata-info")
	for decoder := xml.NewDecoder(strings.NewReader(body)); ; {
		token, err := decoder.Token()
		if err != nil {
			return ""
		}
		if start, is := token.(xml.StartElement); is && strings.HasSuffix(start.Name.Local, name) {
			var e struct {
				Text    string `xml:",chardata"`
				Wrapped string `xml:",any"`
			}
			_ = decoder.DecodeElement(&e, &start) // What cannot be read is missing.
			return e.Text + e.Wrapped
		}
	}
}

// Kind returns what a MESSAGE is: get-userlist, userlist, add, remove, release, alert, end-of-alert, or "".
func (m *Message) Kind() string {
	if m.Method != "MESSAGE" || m.Status != 0 {
		return ""
	}
	switch word := m.Info("req-type") + m.Info("resp-type") + m.Info("request-type") + m.Info("response-type"); {
	case m.Info("adhoc-alert-ind") == "true":
		return "alert"
	case m.Info("adhoc-alert-ind") == "false":
		return "end-of-alert"
	case strings.HasSuffix(word, "-response"):
		return "userlist"
	default:
		for _, kind := range []string{"get-userlist", "add", "remove", "release"} {
			if strings.Contains(word, kind) {
				return kind
			}
		}
	}
	return ""
}

// Criteria returns the criteria in the info body.
func (m *Message) Criteria() string { return m.Info("criterias") + m.Info("criteria") }

// Listed returns the URIs in the resource list, or the users in the roster.
func (m *Message) Listed() (uris []string) {
	var body struct {
		Entries []struct {
			URI string `xml:"uri,attr"`
		} `xml:"list>entry"`
		Users []struct {
			Entity string `xml:"entity,attr"`
		} `xml:"users>user"`
	}
	_ = xml.Unmarshal([]byte(m.Part("resource-lists")+m.Part("conference-info")), &body) // What cannot be read lists nobody.
	for _, entry := range body.Entries {
		uris = append(uris, entry.URI)
	}
	for _, user := range body.Users {
		uris = append(uris, user.Entity)
	}
	return uris
}
