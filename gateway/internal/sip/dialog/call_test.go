package dialog

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// end is one end of a call, on a clock of its own.
type end struct {
	*Call
	t   *testing.T
	env *Env
	// last is the latest that it has sent of each method, or of each status.
	last map[string]*message.Message
}

func newEnd(t *testing.T, home string) *end {
	ids := 0
	return &end{t: t, last: map[string]*message.Message{}, env: &Env{
		Now: store.At(time.Unix(1e9, 0)), Home: home, Flow: 1, Contact: "<sip:session@" + home + ">", Interval: 90 * time.Second,
		NewID:  func() string { ids++; return fmt.Sprint(home, ids) },
		Jitter: func(most time.Duration) time.Duration { return most / 2 },
	}}
}

func dialled(t *testing.T) *end {
	e := newEnd(t, "gateway")
	e.Call = Dial(e.env, "call", "sip:gateway@a.example", "sip:pf@a.example", Wish{SDP: "v=0", Body: []byte("v=0")})
	e.sends("INVITE")
	return e
}

func established(t *testing.T, headers ...string) *end {
	e := dialled(t)
	e.gets("INVITE", 200, headers...)
	e.sends("ACK")
	return e
}

// sends checks what has been sent since the last check. The call then goes through the journal's encoding.
func (e *end) sends(want ...string) {
	e.t.Helper()
	var got []string
	for _, m := range e.env.Sent {
		name := string(m.Method)
		if m.Status != 0 {
			name = fmt.Sprint(int(m.Status))
		}
		got, e.last[name] = append(got, name), m
	}
	if e.env.Sent = nil; !slices.Equal(got, want) {
		e.t.Fatalf("sent %q, want %q", got, want)
	}
	e.Call = stored(e.t, e.Call)
}

func stored(t *testing.T, c *Call) *Call {
	value, err := cbor.Marshal(c)
	if c = new(Call); err != nil || cbor.Unmarshal(value, c) != nil {
		t.Fatalf("the call cannot be stored: %v", err)
	}
	return c
}

func contentOf(lines []string) (c message.Content) {
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		c.Headers = append(c.Headers, message.Header{Name: name, Value: value})
	}
	return c
}

// gets delivers a response to the last request with a method.
func (e *end) gets(method string, status message.Status, headers ...string) Event {
	return e.Receive(e.env, e.last[method].Reply(status, "theirs", contentOf(headers))).Event
}

// asked delivers a request within the dialog.
func (e *end) asked(method message.Method, number uint32) Event {
	return e.Receive(e.env, &message.Message{
		Method: method, Via: []string{"via"}, From: e.Remote, To: e.Local, CallID: e.CallID, CSeq: number,
	}).Event
}

// wait lets time pass, and ticks only when the call asks for that. It returns the last event.
func (e *end) wait(d time.Duration) (event Event) {
	until := e.env.Now.Add(d)
	for ticks := 0; e.Due() != 0 && e.Due() <= until && e.State != Ended; ticks++ {
		if e.env.Now = max(e.env.Now, e.Due()); ticks > 10_000 {
			e.t.Fatalf("the call is due for ever: %+v", e.Call)
		}
		event = max(event, e.Tick(e.env).Event)
	}
	e.env.Now = until
	return event
}

func (e *end) is(state State, got, want Event) {
	e.t.Helper()
	if e.State != state || got != want {
		e.t.Fatalf("state %d after event %d, want %d after %d", e.State, got, state, want)
	}
}

func (e *end) has(name, header, want string) {
	e.t.Helper()
	if got := strings.Join(e.last[name].Headers.List(header), ", "); got != want {
		e.t.Errorf("%s has %s: %s, want %s", name, header, got, want)
	}
}

func TestRequestsFollowTheRecordedRouteToTheContact(t *testing.T) {
	for first, want := range map[string][2]string{
		"<sip:near;lr>": {"sip:them@far", "<sip:near;lr>, <sip:far;lr>"},
		"<sip:strict>":  {"sip:strict", "<sip:far;lr>, <sip:them@far>"},
	} {
		e := established(t, "Record-Route: <sip:far;lr>, "+first, "Contact: <sip:them@far>;audio")
		if e.has("ACK", "Route", want[1]); e.last["ACK"].URI != want[0] {
			t.Errorf("the ACK goes to %s, want %s", e.last["ACK"].URI, want[0])
		}
	}
}

func TestACancelWaitsBrieflyForAProvisionalResponse(t *testing.T) {
	e := dialled(t)
	e.End(e.env, nil)
	e.sends()
	e.wait(time.Second)
	e.sends("CANCEL")
	if e.last["CANCEL"].Branch() != e.last["INVITE"].Branch() {
		t.Error("the CANCEL is not of the INVITE's transaction")
	}
	e.is(Ended, e.gets("INVITE", 487), Nothing)
	e.sends("ACK")
}

func TestASecondAnswerToAForkedInviteIsEndedAndTheFirstStays(t *testing.T) {
	e := established(t)
	e.is(Established, e.Receive(e.env, e.last["INVITE"].Reply(200, "another", message.Content{})).Event, Nothing)
	if e.sends("ACK", "BYE"); e.last["BYE"].To.Tag != "another" {
		t.Errorf("the BYE goes to %v", e.last["BYE"].To)
	}
}

func TestAnOverloadedServerIsTriedAgainAFewTimes(t *testing.T) {
	e := dialled(t)
	for range maxTries - 1 {
		e.is(Calling, e.gets("INVITE", 500, "Retry-After: 3 (busy)"), Nothing)
		e.wait(2 * time.Second)
		e.sends("ACK")
		e.wait(time.Second)
		e.sends("INVITE")
	}
	e.is(Ended, e.gets("INVITE", 500), Failed)
}

func TestAnIntervalThatIsTooSmallIsRaised(t *testing.T) {
	e := dialled(t)
	e.gets("INVITE", 422, "Min-SE: 1800")
	e.sends("ACK", "INVITE")
	e.has("INVITE", "Session-Expires", "1800")
	e.is(Ended, e.gets("INVITE", 422, "Min-SE: 1800"), Failed)
}

func TestAfterALostConnectionTheInviteIsTheSameTransaction(t *testing.T) {
	e := dialled(t)
	first := e.last["INVITE"]
	e.env.Flow++
	e.Reconnected(e.env)
	if e.sends("INVITE"); string(e.last["INVITE"].Bytes()) != string(first.Bytes()) {
		t.Errorf("%s\ncame again as\n%s", first.Bytes(), e.last["INVITE"].Bytes())
	}
}

func TestTheSessionIsRefreshedAtHalfTimeAndLostIfTheServerHasLostIt(t *testing.T) {
	e := established(t, "Session-Expires: 120;refresher=uac", "Allow: UPDATE")
	e.wait(59 * time.Second)
	e.sends()
	e.wait(time.Second)
	e.sends("UPDATE")
	e.gets("UPDATE", 405)
	if e.sends("INVITE"); string(e.last["INVITE"].Body) != "v=0" {
		t.Errorf("the refresh offers %q", e.last["INVITE"].Body)
	}
	e.is(Ending, e.gets("INVITE", 481), Lost)
	e.sends("ACK", "BYE")
}

func TestAServerThatAnswersNothingLosesNoLeg(t *testing.T) {
	e := established(t, "Session-Expires: 90;refresher=uas")
	e.env.Down = true
	e.is(Established, e.wait(24*time.Hour), Nothing)
	e.sends()
	e.env.Down = false
	e.is(Ended, e.wait(2*time.Minute), Lost)
	e.sends("BYE")
}

func TestA200IsRepeatedUntilItsAckAndTheByeWaitsForThat(t *testing.T) {
	e := newEnd(t, "gateway")
	e.Call = Ring(e.env, dialled(t).last["INVITE"], false)
	e.Accept(e.env, "v=0")
	e.End(e.env, nil)
	e.wait(4 * time.Second)
	e.sends("200", "200", "200", "200") // After 0, 0.5, 1.5 and 3.5 s.
	e.has("200", "Session-Expires", "90;refresher=uas")
	e.asked(message.Ack, 1)
	e.sends("BYE")
}

func TestARequestOutOfOrderOrOutOfTurnLeavesTheCallUp(t *testing.T) {
	e := established(t)
	e.is(Established, e.asked(message.Invite, 5), Asked)
	e.asked(message.Update, 6)
	e.asked(message.Bye, 4)
	e.asked("REFER", 7)
	e.sends("500", "500", "405")
	e.Accept(e.env, "v=0")
	e.asked(message.Ack, 5)
	e.Reinvite(e.env, Wish{SDP: "v=1"})
	e.is(Established, e.asked(message.Invite, 8), Nothing)
	e.sends("200", "INVITE", "491")
}

func TestAnotherProcessTellsTheServerWhereTheCallNowIs(t *testing.T) {
	e := established(t)
	e.wait(10 * time.Second)
	e.env.Home, e.env.Contact = "standby", "<sip:session@standby>"
	e.Resume(e.env)
	e.wait(0)
	if e.sends("INVITE"); e.last["INVITE"].CSeq <= 10 {
		t.Errorf("CSeq %d may have been used before the journal was restored", e.last["INVITE"].CSeq)
	}
	e.has("INVITE", "Contact", "<sip:session@standby>")
}

// Each byte is a step of one of two ends, between which messages are late, lost and repeated.
func FuzzWhateverHappensBothEndsComeToAnEnd(f *testing.F) {
	f.Add([]byte{0, 0, 5, 1, 0, 6, 7, 0, 1, 0, 1, 10, 11, 8})
	f.Add([]byte{0, 8, 10, 5, 0, 1, 2, 12, 14, 15, 16, 17})
	f.Fuzz(func(t *testing.T, steps []byte) {
		ends := [2]*end{newEnd(t, "caller"), newEnd(t, "called")}
		ends[0].Call = Dial(ends[0].env, "call", "sip:a@a.example", "sip:b@b.example", Wish{SDP: "v=0"})
		ends[1].Call = Ring(ends[1].env, ends[0].env.Sent[0], len(steps)%2 == 0)
		pass := func(d time.Duration) { ends[0].wait(d); ends[1].wait(d) }
		for _, step := range steps[:min(len(steps), 200)] {
			e, other := ends[step%2], ends[1-step%2]
			switch kind := step / 2 % 9; {
			case kind < 2 && len(e.env.Sent) > 0:
				m := *e.env.Sent[0]
				if e.env.Sent = e.env.Sent[1-step/128:]; kind == 0 && other.State != Ended {
					other.Receive(other.env, &m)
				}
			case kind == 2:
				e.Accept(e.env, "v=0")
			case kind == 3:
				e.Reinvite(e.env, Wish{SDP: "v=1"})
			case kind == 4:
				e.End(e.env, &message.Verdict{Status: message.TemporarilyUnavailable})
			case kind == 5:
				pass(time.Duration(step) * time.Second / 4)
			case kind == 6:
				e.Refuse(e.env, &message.Verdict{Status: message.NotAcceptableHere})
			case kind == 7:
				e.Call, e.env.Flow = stored(t, e.Call), e.env.Flow+1
				e.Resume(e.env)
				e.Reconnected(e.env)
			}
		}
		for _, e := range ends {
			e.End(e.env, &message.Verdict{Status: message.TemporarilyUnavailable})
			if e.wait(3 * Timeout); e.State != Ended {
				t.Fatalf("%s cannot be ended: %+v", e.env.Home, e.Call)
			}
		}
	})
}
