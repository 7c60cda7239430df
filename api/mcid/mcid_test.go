package mcid

import (
	"strings"
	"testing"
)

func TestParseGivesOneFormToIDsThatAreEqual(t *testing.T) {
	for text, want := range map[string]ID{
		"sip:ann@a.example":                 "sip:ann@a.example",
		"<  SIP:Ann@A.Example.>\t":          "sip:Ann@a.example",
		"SIPS:ann@a.example:05061":          "sips:ann@a.example:5061",
		"sip:%61nn@a.example":               "sip:ann@a.example",
		"sip:a%2fb%3b%40@a.example":         "sip:a%2Fb%3B%40@a.example",
		"sip:+49@A.example:5060;User=Phone": "sip:+49@a.example:5060;user=phone",
		"sip:+49@a.example;user=phone":      "sip:+49@a.example;user=phone",
		"sip:+49;ext=1/2@a.example":         "sip:+49;ext=1/2@a.example",
		"sip:jürgen@a.example":              "sip:j%C3%BCrgen@a.example",
		"sip:ann@[2001:DB8:0::1]:5060":      "sip:ann@[2001:db8::1]:5060",
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestParseDropsInvisibleMarksAroundAnIDAndItsParts(t *testing.T) {
	for text, want := range map[string]ID{
		"sip:\u202a+15550100\u202c@a.example":                 "sip:+15550100@a.example",
		"\ufeff <\u200esip:ann@\u200ba.example\u200b> \u200e": "sip:ann@a.example",
		"sip:a\u200cb@a.example":                              "sip:a%E2%80%8Cb@a.example",  // Persian spells with this one.
		"sip:%E2%80%AAann@a.example":                          "sip:%E2%80%AAann@a.example", // What was canonical stays so.
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestParseSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "does not start with sip:",
		"ann@a.example":                         "does not start with sip:",
		"tel:+49123":                            "does not start with sip:",
		"sip:a.example":                         "no user part",
		"sip:@a.example":                        "no user part",
		"sip:ann:secret@a.example":              "password",
		"sip:1@a.example;user=phone;user=phone": "parameters or headers",
		"sip:1@a.example;user=ip":               "parameters or headers",
		"sip:ann@a.example;lr":                  "parameters or headers",
		"sip:ann@a.example?subject=x":           "parameters or headers",
		"sip:a\r\nn@a.example":                  "control character",
		"sip:a%00n@a.example":                   "control character",
		"sip:an%4@a.example":                    "two hex digits",
		"sip:a n@a.example":                     "%20",
		"sip:<b>@a.example":                     "%3C",
		"sip:ann@":                              "host name",
		"sip:ann@b.example@a.example":           "host name",
		"sip:ann@a..example":                    "host name",
		"sip:ann@a.example:":                    "port",
		"sip:ann@a.example:70000":               "port",
		"sip:" + strings.Repeat("ü", 60):        "no user part",
		"sip:" + strings.Repeat("ü", 60) + "@a.example": "longer than 255",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) = %v; want an error about %q", text, err, want)
		}
	}
}

func TestTheDomainIsTheHostWithoutItsPort(t *testing.T) {
	for id, want := range map[ID]string{
		"sip:ann@a.example": "a.example", "sip:ann@a.example:5060": "a.example", "sip:ann@[::1]": "[::1]", "sip:ann@[::1]:1": "[::1]",
	} {
		if got := id.Domain(); got != want {
			t.Errorf("%s has the domain %q, want %q", id, got, want)
		}
	}
}

func TestSystemsAndSessionsArePlainNames(t *testing.T) {
	if got, err := ParseSystem("Rhine_Rescue.1"); got != "rhine_rescue.1" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	for _, text := range []string{"", "-a", "a b", "a/b", "a\x00", strings.Repeat("a", 64)} {
		_, systemErr := ParseSystem(text)
		if _, sessionErr := ParseSession(text); systemErr == nil || sessionErr == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("<SIP:%61n%2fü@A.example.:050>")
	f.Add("sips:a@[::ffff:1.2.3.4]")
	f.Fuzz(func(t *testing.T, text string) {
		id, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(string(id)); again != id || err != nil {
			t.Errorf("%q became %q, and that %q, %v", text, id, again, err)
		}
		if strings.ContainsFunc(string(id), func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Errorf("%q is not printable ASCII", id)
		}
	})
}
