package message

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// Status is a SIP status code.
type Status int

// The status codes that have a meaning here.
const (
	Trying                 Status = 100
	OK                     Status = 200
	Accepted               Status = 202
	BadRequest             Status = 400
	Forbidden              Status = 403
	NotFound               Status = 404
	MethodNotAllowed       Status = 405
	NotAcceptable          Status = 406
	RequestTimeout         Status = 408
	UnsupportedMediaType   Status = 415
	BadExtension           Status = 420
	IntervalTooSmall       Status = 422
	TemporarilyUnavailable Status = 480
	NoSuchDialog           Status = 481
	LoopDetected           Status = 482
	BusyHere               Status = 486
	RequestTerminated      Status = 487
	NotAcceptableHere      Status = 488
	BadEvent               Status = 489
	RequestPending         Status = 491
	ServerError            Status = 500
	ServiceUnavailable     Status = 503
	VersionNotSupported    Status = 505
	MessageTooLarge        Status = 513
	Decline                Status = 603
)

var phrases = map[Status]string{
	Trying: "Trying", 180: "Ringing", 183: "Session Progress", OK: "OK", Accepted: "Accepted", BadRequest: "Bad Request",
	Forbidden: "Forbidden", NotFound: "Not Found", MethodNotAllowed: "Method Not Allowed", NotAcceptable: "Not Acceptable",
	RequestTimeout: "Request Timeout", UnsupportedMediaType: "Unsupported Media Type", BadExtension: "Bad Extension",
	IntervalTooSmall: "Session Interval Too Small", TemporarilyUnavailable: "Temporarily Unavailable",
	NoSuchDialog: "Call/Transaction Does Not Exist", LoopDetected: "Loop Detected", BusyHere: "Busy Here",
	RequestTerminated: "Request Terminated", NotAcceptableHere: "Not Acceptable Here", BadEvent: "Bad Event",
	RequestPending: "Request Pending", ServerError: "Server Internal Error", ServiceUnavailable: "Service Unavailable",
	VersionNotSupported: "Version Not Supported", MessageTooLarge: "Message Too Large", Decline: "Decline",
}

// String returns the code with its phrase.
func (s Status) String() string { return strconv.Itoa(int(s)) + " " + cmp.Or(phrases[s], "Other") }

// Final reports whether the status ends a transaction.
func (s Status) Final() bool { return s >= 200 }

// Success reports whether the status is in the 200s.
func (s Status) Success() bool { return s >= 200 && s < 300 }

// Verdict is a status with its cause. As an error, it says how a request is to be refused.
type Verdict struct {
	Status Status
	// Warning is the 3GPP warning number, or 0.
	Warning int32
	Cause   string
	// Headers are those that the status calls for.
	Headers Headers
}

// Refuse returns a refusal that has no warning number.
func Refuse(status Status, format string, args ...any) *Verdict {
	return &Verdict{Status: status, Cause: fmt.Sprintf(format, args...)}
}

// With adds headers to a verdict.
func (v *Verdict) With(headers ...Header) *Verdict {
	v.Headers = append(v.Headers, headers...)
	return v
}

func (v *Verdict) Error() string {
	text := v.Status.String()
	if v.Warning != 0 {
		text += fmt.Sprint(", warning ", v.Warning)
	}
	if v.Cause != "" {
		text += ": " + v.Cause
	}
	return text
}

// Content returns the verdict's headers, with the cause as a Warning from a host (TS 24.379 4.4.1).
func (v *Verdict) Content(host string) Content {
	c, text := Content{Headers: v.Headers}, fmt.Sprintf("%.500s", v.Cause)
	if v.Warning != 0 {
		text = strings.TrimSpace(fmt.Sprint(v.Warning, " ", text))
	}
	if text == "" {
		return c
	}
	return c.With(Header{"Warning", "399 " + host + " " + Quote(text)})
}

// Verdict returns what a response says. Of several warnings, the first with a 3GPP number counts.
func (m *Message) Verdict() *Verdict {
	v := &Verdict{Status: m.Status}
	for _, warning := range m.Headers.List("Warning") {
		text := unquote(warning[max(strings.IndexByte(warning, '"'), 0):])
		digits, rest, _ := strings.Cut(text, " ")
		if number, err := strconv.ParseInt(digits, 10, 32); err == nil && len(digits) == 3 && number > 0 {
			v.Warning, v.Cause = int32(number), fmt.Sprintf("%.300s", strings.ToValidUTF8(rest, "?"))
			break
		}
		v.Cause = cmp.Or(v.Cause, fmt.Sprintf("%.300s", strings.ToValidUTF8(text, "?")))
	}
	return v
}
