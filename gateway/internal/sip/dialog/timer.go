package dialog

import (
	"strings"
	"time"

	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// Timer is a call's session timer (RFC 4028). With another end that knows none, we
// refresh all the same: that is how a leg which it has lost comes to light.
type Timer struct {
	Interval time.Duration `cbor:"1,keyasint,omitempty"`
	// Least is the shortest interval that the other end takes.
	Least time.Duration `cbor:"2,keyasint,omitempty"`
	// Theirs says that the other end refreshes, and Updates that it takes UPDATE.
	Theirs  bool `cbor:"3,keyasint,omitempty"`
	Updates bool `cbor:"4,keyasint,omitempty"`
	// Refresh is when we next do, and Expires when the call ends unless the other end has.
	Refresh store.Instant `cbor:"5,keyasint,omitempty"`
	Expires store.Instant `cbor:"6,keyasint,omitempty"`
}

var supportsTimer = message.Header{Name: "Supported", Value: "timer"}

func sessionExpires(interval time.Duration, refresher string) message.Header {
	h := message.Seconds("Session-Expires", interval)
	if refresher != "" {
		h.Value += ";refresher=" + refresher
	}
	return h
}

func refresherOf(m *message.Message) string {
	refresher, _ := message.Param(m.Headers.Get("Session-Expires"), "refresher")
	return strings.ToLower(refresher)
}

// ask returns the headers of a request of ours.
func (t *Timer) ask(e *Env) message.Headers {
	interval, refresher := t.Interval, "uac"
	if interval == 0 {
		interval, refresher = e.Interval, ""
	} else if t.Theirs {
		refresher = "uas"
	}
	headers := message.Headers{supportsTimer, sessionExpires(max(interval, t.Least), refresher)}
	if t.Least != 0 {
		headers = append(headers, message.Seconds("Min-SE", t.Least))
	}
	return headers
}

// granted takes the 2xx to such a request.
func (t *Timer) granted(e *Env, response *message.Message) {
	interval, given := response.Headers.Seconds("Session-Expires")
	if !given || interval == 0 {
		interval = max(e.Interval, t.Least)
	}
	t.Updates = t.Updates || response.Headers.Has("Allow", string(message.Update))
	t.start(e.Now, interval, refresherOf(response) == "uas")
}

// grant returns the headers of our 2xx. Who refreshes changes only if the request says so.
func (t *Timer) grant(e *Env, request *message.Message) message.Headers {
	interval, given := request.Headers.Seconds("Session-Expires")
	if least, _ := request.Headers.Seconds("Min-SE"); !given || interval == 0 {
		interval = max(e.Interval, least)
	}
	supported := request.Headers.Has("Supported", "timer") || request.Headers.Has("Require", "timer")
	refresher := refresherOf(request)
	theirs := supported && (refresher == "uac" || refresher == "" && t.Theirs)
	t.start(e.Now, interval, theirs)
	if refresher = "uas"; theirs {
		refresher = "uac"
	}
	headers := message.Headers{sessionExpires(interval, refresher)}
	if supported {
		headers = append(headers, message.Header{Name: "Require", Value: "timer"})
	}
	return headers
}

func (t *Timer) start(now store.Instant, interval time.Duration, theirs bool) {
	if t.Interval, t.Theirs, t.Refresh, t.Expires = interval, theirs, 0, 0; theirs {
		t.Expires = now.Add(interval - min(Timeout, interval/3))
	} else {
		t.Refresh = now.Add(interval / 2)
	}
}

// refused takes any other refusal of a refresh. It shows that the other end has the call.
func (t *Timer) refused(e *Env, response *message.Message) {
	if t.Refresh = e.Now.Add(t.Interval / 8); response.Method == message.Update {
		t.Updates, t.Refresh = false, e.Now
	}
}

// postpone gives the other end its time again, as we may have missed its refresh.
func (t *Timer) postpone(now store.Instant) {
	if t.Expires != 0 {
		t.Expires = max(t.Expires, now.Add(t.Interval*2/3))
	}
}
