package message

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
)

const plain = "MESSAGE sip:gateway@a.example SIP/2.0\r\n" +
	"Via: SIP/2.0/TCP proxy;branch=z9hG4bK2\r\n" +
	"Via: SIP/2.0/TCP server;branch=z9hG4bK1\r\n" +
	"Max-Forwards: 70\r\n" +
	"From: <sip:cf@a.example>;tag=1\r\n" +
	"To: <sip:gateway@a.example>\r\n" +
	"Call-ID: call\r\n" +
	"CSeq: 7 MESSAGE\r\n" +
	"Content-Type: text/plain\r\n" +
	"Content-Length: 7\r\n" +
	"\r\n" +
	"secret\x00"

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }

func TestEachSpellingOfAMessageIsWrittenInOneForm(t *testing.T) {
	for name, text := range map[string]string{
		"plain":          plain,
		"compact":        changed("Via:", "v:", "From:", "f:", "To:", "t:", "Call-ID:", "i:", "Content-Type:", "c:", "Content-Length:", "L:"),
		"letter case":    changed("Via:", "VIA:", "Call-ID:", "call-id:", "CSeq:", "Cseq:", ";tag", ";TAG"),
		"folded":         changed("CSeq: 7 ", "CSeq: 7\r\n\t", ">;tag", ">\r\n ;tag"),
		"spaces":         changed("CSeq: 7 ", "CSeq  :   007   ", ";tag=1", " ; tag = 1", "Length: 7", "Length:7  "),
		"one Via":        changed("\r\nVia: SIP/2.0/TCP server", " , SIP/2.0/TCP server"),
		"bare line ends": changed("\r\n", "\n"),
		"display names":  changed("From: ", `From: "a \"<b>\"; tag=2, c" `, "To: <sip:gateway@a.example>", "To: sip:gateway@a.example"),
		"length twice":   changed("Max-Forwards: 70", "Content-Length: 7"),
		"keep-alives":    "\r\n\r\n\r\n" + plain,
	} {
		m, err := NewReader(iotest.OneByteReader(strings.NewReader(text))).Read()
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(plain, string(m.Bytes())); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestABadMessageCanBeAnsweredAndTheNextIsRead(t *testing.T) {
	for _, test := range []struct {
		text  string
		want  Status
		cause string
	}{
		{changed("a.example SIP/2.0", "a.example SIP/3.0"), VersionNotSupported, "SIP/2.0"},
		{changed("MESSAGE sip:gateway@a.example", "MESSAGE gateway"), BadRequest, "first line"},
		{changed("Max-Forwards: 70", "secret"), BadRequest, "no name"},
		{changed("Max-Forwards: 70", "Subject: a\rb"), BadRequest, "control character"},
		{changed("7 MESSAGE", "7 INVITE"), BadRequest, "CSeq"},
		{changed("7 MESSAGE", "4294967296 MESSAGE"), BadRequest, "CSeq"},
		{changed("Call-ID: call\r\n", ""), BadRequest, "Call-ID"},
		{changed("<sip:cf@a.example>", "<>"), BadRequest, "From"},
		{changed("Max-Forwards: 70", "Subject: "+strings.Repeat("x", 3*MaxHead)), MessageTooLarge, "header fields"},
		{changed("Max-Forwards: 70\r\n", strings.Repeat("Subject: x\r\n", MaxHead)), MessageTooLarge, "header fields"},
		{changed("Length: 7", fmt.Sprint("Length: ", MaxBody+7)) + strings.Repeat("x", MaxBody), MessageTooLarge, "the limit is"},
	} {
		r := NewReader(strings.NewReader(test.text + plain))
		m, err := r.Read()
		v, _ := errors.AsType[*Verdict](err)
		if v == nil || v.Status != test.want || !strings.Contains(v.Cause, test.cause) || strings.Contains(v.Cause, "secret") {
			t.Errorf("%.300q: got %v, want %v with %q", test.text, err, test.want, test.cause)
		} else if m.Branch() != "z9hG4bK2" {
			t.Errorf("%.300q cannot be answered: %+v", test.text, m)
		}
		if next, err := r.Read(); err != nil || string(next.Bytes()) != plain {
			t.Errorf("%.300q: the next is %v, %v", test.text, next, err)
		}
	}
}

func TestAMessageOfUnknownLengthIsRefusedAndEndsTheStream(t *testing.T) {
	for _, length := range []string{"Subject: none", "Content-Length: -7", "Content-Length: 7\r\nl: 8", "Content-Length: 99999999999"} {
		r := NewReader(strings.NewReader(changed("Content-Length: 7", length) + plain))
		if m, err := r.Read(); m == nil || err == nil || !strings.Contains(err.Error(), "400 Bad Request") {
			t.Errorf("%q: got %v", length, err)
		}
		if _, err := r.Read(); !errors.Is(err, ErrLost) {
			t.Errorf("%q: then got %v", length, err)
		}
	}
}

func TestAMessageThatIsCutShortIsNotTaken(t *testing.T) {
	for n := range len(plain) {
		if m, err := NewReader(strings.NewReader(plain[:n])).Read(); m != nil || !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("after %d bytes: got %v, %v", n, m, err)
		}
	}
}

func TestADoubleLineEndIsAPing(t *testing.T) {
	r, pings := NewReader(strings.NewReader("\r\n\r\n"+plain+"\r\n"+plain)), 0
	r.Ping = func() { pings++ }
	for range 2 {
		if _, err := r.Read(); err != nil || pings != 1 {
			t.Errorf("%d pings, %v", pings, err)
		}
	}
}

func TestAWarningGoesByItsNumber(t *testing.T) {
	m := &Message{Status: Forbidden, Headers: Headers{
		{"warning", `301 proxy "no number, here", 399 mc.a.example "240 Can’t \"determine\""`},
	}}
	if diff := cmp.Diff(&Verdict{Status: Forbidden, Warning: 240, Cause: `Can’t "determine"`}, m.Verdict()); diff != "" {
		t.Error(diff)
	}
}

func FuzzWhatIsReadIsWrittenAndReadAgain(f *testing.F) {
	f.Add([]byte(plain + plain))
	f.Add([]byte(changed("MESSAGE sip:gateway@a.example SIP/2.0", "SIP/2.0 403 No", "Max-Forwards: 70", "Warning: 399 a\r\n \"187 x\"")))
	f.Add([]byte(changed("From: ", `f: "a;b" `, "\r\n", "\n")))
	f.Fuzz(func(t *testing.T, stream []byte) {
		for r := NewReader(bytes.NewReader(stream)); ; {
			m, err := r.Read()
			if m == nil {
				return
			}
			if _, is := errors.AsType[*Verdict](err); err != nil && !is {
				t.Fatalf("a message came with %v", err)
			} else if _ = m.Verdict(); err != nil || len(stream) > MaxHead/8 {
				continue
			}
			// The gateway sends a request's own words back only in a response.
			sent := m.Reply(OK, "tag", m.Content)
			again := NewReader(bytes.NewReader(sent.Bytes()))
			back, _ := again.Read()
			if back == nil || back.Status != OK || !bytes.Equal(back.Body, m.Body) || len(back.Headers) > len(m.Headers) || back.CSeq != m.CSeq {
				t.Fatalf("%q is read as %+v", sent.Bytes(), back)
			}
			if more, err := again.Read(); !errors.Is(err, io.EOF) {
				t.Fatalf("%q is followed by %+v, %v", sent.Bytes(), more, err)
			}
		}
	})
}

func FuzzAnybodysTextStaysInItsWarning(f *testing.F) {
	f.Add("no\r\nRoute: <sip:elsewhere>\r\n\r\nBYE")
	f.Add(`", 399 x "110 \`)
	f.Fuzz(func(t *testing.T, cause string) {
		request, _ := NewReader(strings.NewReader(plain)).Read()
		v := &Verdict{Status: Forbidden, Warning: 188, Cause: cause}
		sent := request.Reply(v.Status, "tag", v.Content("gateway")).Bytes()
		back, err := NewReader(bytes.NewReader(sent)).Read()
		if err != nil || len(back.Headers) != 1 || len(back.Headers.List("Warning")) != 1 || back.Verdict().Warning != 188 {
			t.Fatalf("%q is read as %+v, %v", sent, back, err)
		}
	})
}
