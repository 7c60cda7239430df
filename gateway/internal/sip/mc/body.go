package mc

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/beevik/etree"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

const (
	sdpType  = "application/sdp"
	maxParts = 16
	// maxNesting is how many multipart bodies may be within each other.
	maxNesting = 3
)

// Body is what the parts of a message say, in whatever order they came.
type Body struct {
	SDP string
	// Info is nil if there is none, and so is List.
	Info *Info
	List []Entry
	// Others are the parts that are passed on unread. A location is one of them.
	Others []*adhocv1.Body

	parts int
}

// Read reads the body of a message. An error is a [*message.Verdict].
func Read(c message.Content) (*Body, error) {
	b := &Body{}
	if encoding := c.Headers.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return b, message.Refuse(message.UnsupportedMediaType, "the gateway takes no Content-Encoding").
			With(message.Header{Name: "Accept-Encoding", Value: "identity"})
	}
	if len(c.Body) == 0 {
		return b, nil
	}
	return b, b.take(partOf(c.Headers.Get, c.Body), 0)
}

func partOf(header func(string) string, content []byte) *adhocv1.Body {
	field := func(name string) string { return strings.ToValidUTF8(header(name), "?") }
	return &adhocv1.Body{
		ContentType: field("Content-Type"), ContentId: field("Content-ID"), Disposition: field("Content-Disposition"), Content: content,
	}
}

// typeOf goes by SIP's rules for parameters, which allow more than those of package mime.
func typeOf(part *adhocv1.Body) string { return strings.ToLower(message.Lead(part.GetContentType())) }

func (b *Body) take(part *adhocv1.Body, depth int) (err error) {
	kind := typeOf(part)
	if b.parts++; b.parts > maxParts || depth > maxNesting {
		return message.Refuse(message.MessageTooLarge, "the body has more than %d parts, multipart ones included, or nests them over %d deep", maxParts, maxNesting)
	}
	switch service, isInfo := serviceWith("info", kind); {
	case kind == "" && depth == 0:
		return message.Refuse(message.BadRequest, "the body has no Content-Type")
	case strings.HasPrefix(kind, "multipart/"):
		return b.takeParts(part, depth)
	case kind == sdpType && b.SDP != "", isInfo && b.Info != nil:
		return message.Refuse(message.BadRequest, "the body has two parts of the type %s", kind)
	case kind == sdpType && !utf8.Valid(part.GetContent()):
		return message.Refuse(message.NotAcceptableHere, "the SDP is not UTF-8")
	case kind == sdpType:
		b.SDP = string(part.GetContent())
	case strings.HasSuffix(kind, "-signed+xml"): // Its signatures would not survive the way.
		return errProtected()
	case isInfo:
		b.Info, err = infoOf(service, part)
	case kind == listType:
		err = b.takeList(part)
	default:
		part.ContentType = cmp.Or(part.ContentType, "text/plain")
		b.Others = append(b.Others, part)
	}
	return err
}

// serviceWith returns the service that has a media type for a kind of body.
func serviceWith(kind, mediaType string) (Service, bool) {
	for _, s := range []Service{MCPTT, MCVideo, MCDataSDS} {
		if mediaType == s.mediaType(kind) {
			return s, true
		}
	}
	return "", false
}

func rootOf(name string, part *adhocv1.Body) (*etree.Element, error) {
	charset, _ := message.Param(part.GetContentType(), "charset")
	return parseXML(name, part.GetContent(), charset)
}

func infoOf(s Service, part *adhocv1.Body) (*Info, error) {
	root, err := rootOf("info", part)
	if err != nil {
		return nil, err
	}
	return readInfo(s, root)
}

func (b *Body) takeParts(whole *adhocv1.Body, depth int) error {
	boundary, _ := message.Param(whole.GetContentType(), "boundary")
	for reader, n := multipart.NewReader(bytes.NewReader(whole.GetContent()), boundary), 0; ; n++ {
		part, err := reader.NextPart()
		if err == io.EOF && n > 0 { //nolint:errorlint // Wrapped, it means that the last boundary is missing.
			return nil
		}
		var content []byte
		if err == nil {
			var from io.Reader = part
			if strings.EqualFold(part.Header.Get("Content-Transfer-Encoding"), "base64") {
				from = base64.NewDecoder(base64.StdEncoding, part)
			}
			content, err = io.ReadAll(from)
		}
		if err != nil {
			return message.Refuse(message.BadRequest, "part %d of the body is cut short, or does not fit the boundary in Content-Type", n+1)
		}
		if err := b.take(partOf(part.Header.Get, content), depth+1); err != nil {
			return err
		}
	}
}

// SDP returns a session description as a part.
func SDP(text string) *adhocv1.Body {
	return &adhocv1.Body{ContentType: sdpType, Content: []byte(text)}
}

// Write returns the content that has some parts.
func Write(parts ...*adhocv1.Body) message.Content {
	if len(parts) == 1 {
		return message.Content{Headers: headersOf(parts[0]), Body: parts[0].GetContent()}
	}
	var body bytes.Buffer
	boundary := rand.Text()
	for _, part := range parts {
		fmt.Fprintf(&body, "--%s\r\n", boundary)
		for _, h := range headersOf(part) {
			fmt.Fprintf(&body, "%s: %s\r\n", h.Name, h.Value)
		}
		fmt.Fprintf(&body, "\r\n%s\r\n", part.GetContent())
	}
	fmt.Fprintf(&body, "--%s--\r\n", boundary)
	return message.Content{Headers: message.Headers{{Name: "Content-Type", Value: "multipart/mixed;boundary=" + boundary}}, Body: body.Bytes()}
}

func headersOf(part *adhocv1.Body) (headers message.Headers) {
	for _, h := range (message.Headers{
		{Name: "Content-Type", Value: part.GetContentType()}, {Name: "Content-ID", Value: part.GetContentId()},
		{Name: "Content-Disposition", Value: part.GetDisposition()},
	}) {
		if h.Value != "" && !strings.ContainsFunc(h.Value, unicode.IsControl) {
			headers = append(headers, h)
		}
	}
	return headers
}

// passable reports whether another system's part can go to our server as it is. It
// must not stand in for one that the gateway writes.
func passable(part *adhocv1.Body) bool {
	kind := typeOf(part)
	_, _, err := mime.ParseMediaType(kind)
	_, isInfo := serviceWith("info", kind)
	return err == nil && strings.Contains(kind, "/") && !strings.ContainsFunc(part.GetContentType(), unicode.IsControl) &&
		!isInfo && kind != sdpType && kind != listType && !strings.HasPrefix(kind, "multipart/")
}
