package mc

import (
	"bytes"
	"encoding/base64"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

const (
	infoType = "application/vnd.3gpp.mcptt-info+xml"
	infoText = `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` +
		`<mcptt-request-uri type="Normal"><mcpttURI>sip:flood@a.example</mcpttURI></mcptt-request-uri><anyExt>` +
		`<req-type><mcpttString>get-userlist-adhoc-group-call-request</mcpttString></req-type>` +
		`<call-participants-criterias>role=Sanitäter &amp; more</call-participants-criterias></anyExt></mcptt-Params></mcpttinfo>`
	listText = `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@b.example"/></list></resource-lists>`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func content(kind, text string) message.Content {
	return Write(&adhocv1.Body{ContentType: kind, Content: []byte(text)})
}

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(infoText) }

func multipartOf(parts ...string) message.Content {
	return content(`Multipart/Mixed; boundary="b:1"`, "preamble\r\n--b:1\r\n"+strings.Join(parts, "\r\n--b:1\r\n")+"\r\n--b:1--")
}

func TestEachSpellingOfAnInfoBodySaysTheSame(t *testing.T) {
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return must(unicode.UTF16(order, mark).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + infoText))
	}
	latin := must(charmap.ISO8859_1.NewEncoder().String(infoText))
	for name, c := range map[string]message.Content{
		"plain":            content(infoType, infoText),
		"prefixes":         content(infoType, changed("</", "</m:", "<", "<m:", "xmlns", "xmlns:m")),
		"indented":         content(infoType, changed("><", ">\r\n  <", "sip:flood@a.example", "\n sip:flood@a.example\n")),
		"CDATA":            content(infoType, changed("&amp; more", "<![CDATA[& mo]]><!-- a comment -->r&#101;")),
		"resp-type":        content(infoType, changed("req-type", "resp-type")),
		"unwrapped":        content(infoType, changed("<mcpttURI>", "", "</mcpttURI>", "", "criterias", "criteria")),
		"byte-order mark":  content(infoType, "\ufeff"+infoText+"\r\n\x00"),
		"UTF-16":           content(infoType, utf16(unicode.LittleEndian, unicode.UseBOM)),
		"unmarked UTF-16":  content(infoType, utf16(unicode.BigEndian, unicode.IgnoreBOM)),
		"falsely UTF-16":   content(infoType, `<?xml version="1.0" encoding="utf-16"?>`+infoText),
		"declared Latin-1": content(infoType, `<?xml version='1.0' encoding = 'ISO-8859-1'?>`+latin),
		"Latin-1 by type":  content(strings.ToUpper(infoType)+`; charset="iso-8859-1"`, latin),
		"last of three":    multipartOf("Content-Type: "+listType+"\r\n\r\n"+listText, "\r\nnote", "content-type:"+infoType+"\r\n\r\n"+infoText),
		"base64":           multipartOf("Content-Type: " + infoType + "\r\nContent-Transfer-Encoding: BASE64\r\n\r\n" + base64.StdEncoding.EncodeToString([]byte(infoText))),
	} {
		b, err := Read(c)
		kind, _ := b.Info.Kind()
		if err != nil || kind != GetUserList || b.Info.Get(RequestURI) != "sip:flood@a.example" || b.Info.Criteria() != "role=Sanitäter & more" {
			t.Errorf("%s: got %q, %q, %q, %v", name, kind, b.Info.Get(RequestURI), b.Info.Criteria(), err)
		}
	}
}

func TestABadBodyIsRefusedWithItsCause(t *testing.T) {
	info := "Content-Type: " + infoType + "\r\n\r\n" + infoText
	for _, test := range []struct {
		content message.Content
		want    message.Status
		cause   string
	}{
		{content("", infoText), message.BadRequest, "no Content-Type"},
		{content(infoType, infoText).With(message.Header{Name: "Content-Encoding", Value: "gzip"}), message.UnsupportedMediaType, "Content-Encoding"},
		{content(infoType+";charset=klingon", infoText), message.UnsupportedMediaType, "encoding"},
		{content(infoType, changed("&amp;", "\n&")), message.BadRequest, "line 2"},
		{content(infoType, infoText[:200]), message.BadRequest, "well-formed"},
		{content(infoType, infoText+infoText), message.BadRequest, "one well-formed"},
		{content(infoType, `<!DOCTYPE a [<!ENTITY e SYSTEM "entity.txt">]>`+changed("&amp;", "&e;")), message.BadRequest, "well-formed"},
		{content(infoType, strings.Repeat("<a>", 40)+strings.Repeat("</a>", 40)), message.BadRequest, "32 levels"},
		{content(infoType, changed("<anyExt>", "<anyExt>"+strings.Repeat("<a/>", maxElements))), message.MessageTooLarge, "tags"},
		{content(infoType, listText), message.BadRequest, "<mcpttinfo>"},
		{content(infoType, changed("Normal", "Encrypted")), message.Forbidden, "allow-signalling-protection"},
		{content(listType, strings.Replace(listText, "@", ";iv=1;key-id=2;alg=128-aes-gcm@", 1)), message.Forbidden, "allow-signalling-protection"},
		{multipartOf(info, "Content-Type: application/vnd.3gpp.mcptt-signed+xml\r\n\r\n<s/>"), message.Forbidden, "allow-signalling-protection"},
		{content(listType, strings.Replace(listText, "entry", "entry-ref", 1)), message.BadRequest, "<entry-ref>"},
		{multipartOf(info, info), message.BadRequest, "two parts"},
		{multipartOf(strings.Split(strings.Repeat("\r\nnote|", maxParts), "|")...), message.MessageTooLarge, "16 parts"},
		{content("multipart/mixed;boundary=b", "--b\r\n"+info), message.BadRequest, "part 1"},
		{content("multipart/mixed", "--b\r\n"+info+"\r\n--b--"), message.BadRequest, "boundary"},
	} {
		_, err := Read(test.content)
		if v, _ := errors.AsType[*message.Verdict](err); v == nil || v.Status != test.want || !strings.Contains(v.Cause, test.cause) {
			t.Errorf("%.200q: got %v, want %v with %q", test.content.Body, err, test.want, test.cause)
		}
	}
}

func TestANestedListGivesEveryEntry(t *testing.T) {
	b := must(Read(content(listType, `<r:resource-lists xmlns:r="urn:ietf:params:xml:ns:resource-lists"><r:list>
		<r:display-name>crew</r:display-name>
		<r:entry uri="sip:bob@b.example;method=bye"/>
		<r:list><r:entry uri=" sip:+4930;ext=1@b.example;transport=tcp;User=Phone?method=INVITE "/><r:entry/></r:list>
		</r:list><r:list><r:entry uri="tel:+4930"/></r:list></r:resource-lists>`)))
	want := []Entry{{"sip:bob@b.example", message.Bye}, {"sip:+4930;ext=1@b.example;user=phone", message.Invite}, {}, {User: "tel:+4930"}}
	if diff := cmp.Diff(want, b.List); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(want, must(Read(Write(List(want)))).List); diff != "" {
		t.Error(diff)
	}
}

func TestAPartnersBodiesCannotStandInForTheGatewaysOwn(t *testing.T) {
	signalling := []byte("\x00\xff\r\n--\r\n")
	forged := changed("<anyExt>", "<emergency-ind><mcpttBoolean>true</mcpttBoolean></emergency-ind><anyExt><rail>7</rail>")
	b := must(Read(Invite(&adhocv1.Description{
		Service: adhocv1.Service_SERVICE_MCPTT, GroupId: "sip:group@a.example", Initiator: "sip:ann@a.example",
		Bodies: []*adhocv1.Body{
			{ContentType: infoType, Content: []byte(forged)}, SDP("forged"), {ContentType: listType, Content: []byte(listText)},
			{ContentType: "text/plain\r\nContent-Type: application/sdp"}, {ContentType: "application/octet-stream", Content: signalling},
		},
	}).For("sip:bob@b.example", "v=0")))
	kind, _ := b.Info.Kind()
	if b.SDP != "v=0" || b.List != nil || kind != "" || b.Info.CallType() != 0 || b.Info.Get(RequestURI) != "sip:bob@b.example" {
		t.Errorf("got %+v with %s", b, b.Info.Part().GetContent())
	}
	if len(b.Others) != 1 || !bytes.Equal(b.Others[0].GetContent(), signalling) || b.Info.Get(Field{name: "rail"}) != "7" {
		t.Errorf("what is unknown was not passed on: %v with %s", b.Others, b.Info.Part().GetContent())
	}
}

func TestAPriorityWithNoPlaceOnTheScaleCountsAsTheHighest(t *testing.T) {
	for given, want := range map[[2]string]int32{
		{"7", ""}: 7, {"", "mcpttp.0"}: 0, {"", "mcpttp.3, mcpttq.15"}: 255, {"20", "mcpttp.1"}: 20, {"110400", ""}: 255, {"", "dsn.flash"}: 255,
	} {
		if got := rank(given[0], given[1]); got != want {
			t.Errorf("%q: got %d, want %d", given, got, want)
		}
	}
}

func FuzzABodyIsRefusedOrBecomesAnInvitationThatCanBeRead(f *testing.F) {
	f.Add(infoType, []byte(infoText))
	f.Add(infoType, []byte(changed("</", "</m:", "<", "<m:", "xmlns", "xmlns:m")))
	f.Add(listType, []byte(listText))
	f.Add("application/vnd.3gpp.mcptt-location-info+xml", []byte(report("1", "2", "<locTimestamp>2026-01-31T14:32:00Z</locTimestamp>")))
	f.Add(`multipart/mixed;boundary="b:1"`, multipartOf("Content-Type: application/sdp\r\n\r\nm=audio 1 RTP/AVP 0", "Content-Type: "+infoType+"\r\n\r\n"+infoText, "\r\nx").Body)
	f.Fuzz(func(t *testing.T, kind string, text []byte) {
		b, err := Read(content(kind, string(text)))
		if err == nil {
			_, err = b.Location()
		}
		if _, is := errors.AsType[*message.Verdict](err); err != nil && !is {
			t.Fatalf("%v has no status", err)
		}
		if err != nil || b.Info == nil || len(b.Others) > maxParts-4 {
			return
		}
		setup, offer := b.Setup(nil), b.Info.Service.Inactive(b.SDP)
		sent := Invite(&adhocv1.Description{Service: setup.GetService(), GroupId: "sip:group@a.example", Bodies: setup.GetBodies()}).For("sip:bob@b.example", offer)
		back, err := Read(sent)
		if err != nil || back.SDP != offer || back.Info.Get(RequestURI) != "sip:bob@b.example" || back.Info.Get(CallingGroup) != "sip:group@a.example" {
			t.Fatalf("%q is read as %+v, %v", sent.Body, back, err)
		}
	})
}

func FuzzCriteriaStayText(f *testing.F) {
	f.Add(" a\r\n</call-participants-criterias><adhoc-emergency-ind>true</adhoc-emergency-ind>]]>&amp;")
	f.Fuzz(func(t *testing.T, text string) {
		b, err := Read(Write(NewInfo(MCPTT).SetCriteria(text).Part(), SDP("v=0")))
		if err != nil || b.Info.CallType() != 0 {
			t.Fatalf("%q: %v", text, err)
		}
		// XML has no way to say some characters.
		if got := b.Info.Criteria(); got != text && strings.TrimSpace(text) != "" && !strings.ContainsRune(got, '\ufffd') {
			t.Fatalf("%q is read as %q", text, got)
		}
	})
}
