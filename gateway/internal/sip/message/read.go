package message

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// The limits of one message.
const (
	MaxHead = 64 << 10
	MaxBody = 4 << 20
	maxURI  = 1024
	// maxPassed is how much of an oversize message is read past, to get to the next.
	maxPassed = 64 << 20
)

// ErrLost says that the end of a message cannot be found, and so neither can the next.
var ErrLost = errors.New("the connection was closed after a message with a missing, wrong or huge length, as the next cannot be found")

// parser leaves every field as text. sipgo's own types would spell a URI anew, and stop at the first fault.
var parser = sip.NewParser(sip.WithHeadersParsers(sip.HeadersParser{}))

var longNames = map[string]string{
	"a": "Accept-Contact", "b": "Referred-By", "c": "Content-Type", "e": "Content-Encoding", "f": "From", "i": "Call-ID",
	"k": "Supported", "l": "Content-Length", "m": "Contact", "o": "Event", "s": "Subject", "t": "To", "v": "Via", "x": "Session-Expires",
}

// Reader cuts a stream into messages.
type Reader struct {
	in *bufio.Reader
	// Ping, if set, is called for each keep-alive of RFC 5626.
	Ping func()
	// Began, if set, is called with the first byte of each message.
	Began func(time.Time)
	// unread is the body of an oversize message, which is refused before that arrives.
	unread int
	lost   bool
}

// NewReader returns a reader of a stream.
func NewReader(r io.Reader) *Reader { return &Reader{in: bufio.NewReader(r)} }

// Read returns the next message. One that is malformed or oversize comes with a [*Verdict],
// as far as it could be read, and the stream goes on. No error quotes a body.
func (r *Reader) Read() (*Message, error) {
	if r.lost {
		return nil, ErrLost
	}
	if _, err := r.in.Discard(r.unread); err != nil {
		return nil, err
	}
	r.unread = 0
	start, head, fault, err := r.readHead()
	if err != nil {
		return nil, err
	}
	m := &Message{}
	fault = cmp.Or(fault, m.parseStart(start))
	lengths, headFault := m.parseHead(head)
	fault = cmp.Or(fault, headFault)

	length, err := strconv.ParseUint(strings.Join(slices.Compact(lengths), ","), 10, 31)
	switch {
	case len(lengths) == 0 && m.Headers.Get("Content-Type") == "" && len(m.Via) > 0: // Then it has no body.
	case err != nil:
		r.lost, fault = true, cmp.Or(fault, Refuse(BadRequest, "over TCP a message needs exactly one Content-Length, which must be a number"))
	case length > MaxBody:
		r.unread, r.lost = int(length), length > maxPassed
		fault = Refuse(MessageTooLarge, "the body has %d bytes, and the limit is %d", length, MaxBody)
	case length > 0:
		m.Body = make([]byte, length)
		if _, err := io.ReadFull(r.in, m.Body); err != nil {
			return nil, err
		}
	}
	if fault != nil {
		return m, fault
	}
	return m, nil
}

// readHead returns the first line, and the header lines that sipgo can take.
func (r *Reader) readHead() (start string, head []byte, fault *Verdict, err error) {
	if err := r.skipKeepAlives(); err != nil {
		return "", nil, nil, err
	}
	for read, kept := 0, false; ; {
		line, n, err := r.readLine(maxPassed - read)
		if read += n; err != nil || len(line) == 0 {
			return start, head, fault, err
		}
		continues := line[0] == ' ' || line[0] == '\t'
		switch {
		case start == "":
			start, kept = string(line), false
			continue
		case read > MaxHead:
			fault = Refuse(MessageTooLarge, "the header fields have more than %d bytes", MaxHead)
			kept = !continues && len(head)+n < 2*MaxHead && n < maxURI && essential(line)
		case bytes.ContainsAny(line, "\r\x00") || !continues && bytes.IndexByte(line, ':') < 1:
			fault, kept = cmp.Or(fault, Refuse(BadRequest, "a header line has no name, or has a stray control character")), false
		case !continues:
			kept = true
		}
		if kept {
			head = append(append(head, line...), "\r\n"...)
		}
	}
}

// essential reports whether a line is needed to answer a request, and to find its end.
func essential(line []byte) bool {
	name, _, found := bytes.Cut(line, []byte(":"))
	return found && !bytes.ContainsRune(line, '\r') &&
		slices.Contains([]string{"via", "from", "to", "call-id", "cseq", "content-length"}, strings.ToLower(longName(string(name))))
}

func longName(name string) string {
	if name = strings.TrimSpace(name); len(name) == 1 {
		return cmp.Or(longNames[strings.ToLower(name)], name)
	}
	return name
}

func (r *Reader) skipKeepAlives() error {
	for lines := 0; ; {
		c, err := r.in.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '\n':
			if lines++; lines%2 == 0 && r.Ping != nil {
				r.Ping()
			}
		case c != '\r':
			if r.Began != nil {
				r.Began(time.Now())
			}
			return r.in.UnreadByte()
		}
	}
}

// readLine returns a line without its end, cut short at MaxHead, and how long it was.
func (r *Reader) readLine(most int) (line []byte, n int, err error) {
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var piece []byte
		if piece, err = r.in.ReadSlice('\n'); len(line) < MaxHead {
			line = append(line, piece...)
		}
		if n += len(piece); n > most {
			return nil, n, ErrLost
		}
	}
	return bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r")), n, err
}

func (m *Message) parseStart(line string) *Verdict {
	words := strings.Fields(line)
	if len(words) >= 2 && strings.EqualFold(words[0], "SIP/2.0") {
		code, err := strconv.Atoi(words[1])
		if m.Status = Status(code); err != nil || code < 100 || code > 699 {
			m.Status = ServerError
			return Refuse(BadRequest, "the response has no status code")
		}
		return nil
	}
	if len(words) > 0 {
		m.Method = Method(words[0])
	}
	switch {
	case len(words) != 3 || !ValidURI(words[1]):
		return Refuse(BadRequest, "the first line is not a method, a URI and SIP/2.0")
	case !strings.EqualFold(words[2], "SIP/2.0"):
		return Refuse(VersionNotSupported, "the gateway speaks SIP/2.0")
	}
	m.URI = words[1]
	return nil
}

// parseHead takes the header fields, and returns the values of Content-Length.
func (m *Message) parseHead(head []byte) (lengths []string, fault *Verdict) {
	parsed, _, err := parser.ParseHeaders(slices.Concat([]byte("SIP/2.0 200 OK\r\n"), head, []byte("\r\n")), true)
	if err != nil {
		return nil, Refuse(BadRequest, "the header fields cannot be read") // sipgo's error would quote them.
	}
	var own Headers
	for _, field := range parsed.(*sip.Response).Headers() {
		switch h := (Header{longName(field.Name()), field.Value()}); strings.ToLower(h.Name) {
		case "via", "from", "to", "call-id", "cseq", "content-length", "max-forwards":
			own = append(own, h)
		default:
			m.Headers = append(m.Headers, h)
		}
	}
	m.Via, m.CallID, m.From, m.To = own.List("Via"), own.Get("Call-ID"), partyOf(own.Get("From")), partyOf(own.Get("To"))
	sequence := append(strings.Fields(own.Get("CSeq")), "", "")
	number, err := strconv.ParseUint(sequence[0], 10, 32)
	if m.CSeq = uint32(number); m.Status != 0 {
		m.Method = Method(sequence[1])
	}
	switch {
	case len(m.Via) == 0, m.CallID == "", len(m.CallID) > maxURI:
		fault = Refuse(BadRequest, "Via or Call-ID is missing or too long")
	case m.From.URI == "" || m.To.URI == "" || len(m.From.Tag)+len(m.To.Tag) > maxURI:
		fault = Refuse(BadRequest, "From and To each need a URI of at most %d bytes", maxURI)
	case err != nil || m.Method == "" || Method(sequence[1]) != m.Method:
		fault = Refuse(BadRequest, "CSeq must be a number and the request's method")
	}
	return own.List("Content-Length"), fault
}

func partyOf(value string) Party {
	tag, _ := Param(value, "tag")
	return Party{URIOf(value), tag}
}
