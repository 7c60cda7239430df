// Package message reads and writes SIP messages (RFC 3261). It takes what others
// really send, and writes one strict form.
package message

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Method is a SIP method.
type Method string

// The methods that a gateway sends or takes.
const (
	Ack       Method = "ACK"
	Bye       Method = "BYE"
	Cancel    Method = "CANCEL"
	Invite    Method = "INVITE"
	Instant   Method = "MESSAGE"
	Notify    Method = "NOTIFY"
	Options   Method = "OPTIONS"
	Subscribe Method = "SUBSCRIBE"
	Update    Method = "UPDATE"
)

// Allow is the Allow header of a gateway.
var Allow = Header{"Allow", "INVITE, ACK, CANCEL, BYE, UPDATE, MESSAGE, OPTIONS, SUBSCRIBE"}

// Flow identifies one connection, also across restarts.
type Flow uint64

// Message is a request or a response. Dialogs store it, so the numbers in its
// tags are a stored format.
type Message struct {
	// Method is the request's, or that of the request which a response answers.
	Method Method `cbor:"1,keyasint"`
	URI    string `cbor:"2,keyasint,omitempty"`
	// Status is 0 in a request.
	Status Status   `cbor:"3,keyasint,omitempty"`
	Via    []string `cbor:"4,keyasint"`
	From   Party    `cbor:"5,keyasint"`
	To     Party    `cbor:"6,keyasint"`
	CallID string   `cbor:"7,keyasint"`
	CSeq   uint32   `cbor:"8,keyasint"`
	// Flow is the connection on which a request came or went, and so that of its responses.
	Flow Flow `cbor:"9,keyasint,omitempty"`
	Content
}

// Content is what a message says beyond where it belongs.
type Content struct {
	Headers Headers `cbor:"10,keyasint,omitempty"`
	Body    []byte  `cbor:"11,keyasint,omitempty"`
}

// With returns the content with more headers.
func (c Content) With(headers ...Header) Content {
	return Content{slices.Concat(c.Headers, headers), c.Body}
}

// Party is the From or the To of a message.
type Party struct {
	URI string `cbor:"1,keyasint"`
	Tag string `cbor:"2,keyasint,omitempty"`
}

func (p Party) String() string {
	if p.Tag == "" {
		return "<" + p.URI + ">"
	}
	return "<" + p.URI + ">;tag=" + p.Tag
}

// Branch returns the ID of the message's transaction.
func (m *Message) Branch() string {
	if len(m.Via) == 0 {
		return ""
	}
	branch, _ := Param(m.Via[0], "branch")
	return branch
}

// Reply returns a response to a request, with a tag for its To unless that has one.
func (m *Message) Reply(status Status, tag string, content Content) *Message {
	r := &Message{Method: m.Method, Status: status, Via: m.Via, From: m.From, To: m.To, CallID: m.CallID, CSeq: m.CSeq, Flow: m.Flow, Content: content}
	if r.To.Tag == "" {
		r.To.Tag = tag
	}
	return r
}

// Bytes returns the message as it is sent.
func (m *Message) Bytes() []byte {
	b := make([]byte, 0, 1024+len(m.Body))
	line := func(start, rest string) { b = append(append(append(b, start...), oneLine(rest)...), "\r\n"...) }
	if m.Status == 0 {
		line(string(m.Method), " "+m.URI+" SIP/2.0")
	} else {
		line("SIP/2.0 ", m.Status.String())
	}
	for _, via := range m.Via {
		line("Via: ", via)
	}
	if m.Status == 0 {
		line("Max-Forwards: ", "70")
	}
	line("From: ", m.From.String())
	line("To: ", m.To.String())
	line("Call-ID: ", m.CallID)
	line("CSeq: ", fmt.Sprint(m.CSeq, " ", m.Method))
	for _, h := range m.Headers {
		line(h.Name+": ", h.Value)
	}
	line("Content-Length: ", strconv.Itoa(len(m.Body)))
	return append(append(b, "\r\n"...), m.Body...)
}

// oneLine keeps a value from starting another header, whoever wrote it.
func oneLine(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}
