// Package message holds what a SIP request or response says, without what routes
// it or ties it to a dialog. It is the language between the user agent, which
// knows SIP, and the packages that know MC services.
package message

import (
	"fmt"
	"strings"
	"time"
)

// Method is a SIP method.
type Method string

// The methods that a gateway sends or takes.
const (
	Ack       Method = "ACK"
	Bye       Method = "BYE"
	Cancel    Method = "CANCEL"
	Invite    Method = "INVITE"
	Message   Method = "MESSAGE"
	Notify    Method = "NOTIFY"
	Options   Method = "OPTIONS"
	Subscribe Method = "SUBSCRIBE"
	Update    Method = "UPDATE"
)

// Header is one header field, under its long name and on one line.
type Header struct {
	Name  string `cbor:"1,keyasint"`
	Value string `cbor:"2,keyasint"`
}

// Headers are header fields in their order.
type Headers []Header

// Get returns the value of the first field with that name, in any letter case.
func (hs Headers) Get(name string) string {
	for _, h := range hs {
		if strings.EqualFold(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// Content is what requests and responses have in common.
type Content struct {
	// Headers include Content-Type. The user agent owns Via, From, To, Call-ID,
	// CSeq, Contact, the routes, the session timer and Content-Length.
	Headers Headers `cbor:"1,keyasint,omitempty"`
	// Features are the parameters of the Contact header, such as "isfocus".
	Features []string `cbor:"2,keyasint,omitempty"`
	Body     []byte   `cbor:"3,keyasint,omitempty"`
}

// Request is a SIP request.
type Request struct {
	Method Method `cbor:"4,keyasint"`
	URI    string `cbor:"5,keyasint"`
	// From is the sender's URI, and Contact the URI at which it takes requests.
	From    string `cbor:"6,keyasint,omitempty"`
	Contact string `cbor:"7,keyasint,omitempty"`
	Content
}

// Response is a SIP response.
type Response struct {
	Status Status `cbor:"4,keyasint"`
	// Warning is the 3GPP warning number, or 0, and Cause the text that goes with it.
	// Together they are the Warning header.
	Warning    int32         `cbor:"5,keyasint,omitempty"`
	Cause      string        `cbor:"6,keyasint,omitempty"`
	RetryAfter time.Duration `cbor:"7,keyasint,omitempty"`
	Content
}

// Refusal is an error that says how a request is to be answered.
type Refusal struct{ Response }

// Refuse returns the refusal with that status, 3GPP warning number and cause.
func Refuse(status Status, warning int32, format string, args ...any) *Refusal {
	return &Refusal{Response{Status: status, Warning: warning, Cause: fmt.Sprintf(format, args...)}}
}

func (r *Refusal) Error() string { return r.String() }

func (r Response) String() string {
	switch {
	case r.Warning != 0:
		return fmt.Sprintf("%d, warning %d: %s", r.Status, r.Warning, r.Cause)
	case r.Cause != "":
		return fmt.Sprintf("%d: %s", r.Status, r.Cause)
	}
	return fmt.Sprint(int(r.Status))
}

// Status is a SIP status code.
type Status int

// The status codes that have a meaning here.
const (
	Trying                 Status = 100
	Ringing                Status = 180
	SessionProgress        Status = 183
	OK                     Status = 200
	BadRequest             Status = 400
	Forbidden              Status = 403
	NotFound               Status = 404
	MethodNotAllowed       Status = 405
	RequestTimeout         Status = 408
	UnsupportedMediaType   Status = 415
	TemporarilyUnavailable Status = 480
	NoSuchDialog           Status = 481
	BusyHere               Status = 486
	RequestTerminated      Status = 487
	NotAcceptableHere      Status = 488
	BadEvent               Status = 489
	RequestPending         Status = 491
	ServerError            Status = 500
	NotImplemented         Status = 501
	ServiceUnavailable     Status = 503
	MessageTooLarge        Status = 513
	Decline                Status = 603
)

// Success reports whether the status is in the 200s.
func (s Status) Success() bool { return s >= 200 && s < 300 }
