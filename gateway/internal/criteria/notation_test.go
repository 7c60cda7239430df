package criteria

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
)

func TestTextIsReadAsTermsAndKeptAsItWasWritten(t *testing.T) {
	const text = " role = medic,,CIRCLE=-33.5  -0.1 3e3, rescue ,role=doctor,unit=a=b"
	want := parse(t, `{"attributes":[{"key":"role","values":["medic","doctor"]},{"key":"unit","values":["a=b"]}],
		"areas":[{"circle":{"latitude":-33.5,"longitude":-0.1,"radius_meters":3000}}],"labels":["rescue"]}`)
	want.Text = text
	got, _, err := Normalize(&adhocv1.Criteria{Text: text})
	if err != nil || !proto.Equal(got, want) {
		t.Fatalf("got %v, %v; want %v", got, err, want)
	}
	if written, err := Write(got); written != text || err != nil || CheckReadable(got) != nil {
		t.Errorf("it is written as %q, %v, and checked as %v", written, err, CheckReadable(got))
	}
}

func TestTextThatAGatewayCannotReadStillReachesAServer(t *testing.T) {
	for text, cause := range map[string]string{
		"circle=47,6 7,6 3000": "three numbers", "circle=91 0 10": "latitude", "circle=1 2 NaN": "radius", " , ": "no items", "role=": "values",
	} {
		c, _, err := Normalize(&adhocv1.Criteria{Text: text})
		if written, _ := Write(c); err != nil || written != text {
			t.Errorf("%q is passed on as %q, %v", text, written, err)
		}
		if err := CheckReadable(c); !refusal.Is(err, refusal.CannotDetermineParticipants) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want a refusal with %q", text, err, cause)
		}
	}
}

func TestTextCannotContradictTheTermsBesideIt(t *testing.T) {
	if _, _, err := Normalize(parse(t, `{"text":"role=medic","labels":["rescue"]}`)); err == nil || !strings.Contains(err.Error(), "one or the other") {
		t.Errorf("got %v", err)
	}
}

func TestWhatTextCannotSayIsRefusedByName(t *testing.T) {
	for given, cause := range map[string]string{
		`{"functional_aliases":["sip:boat.*@b.example"]}`:     "functional aliases",
		`{"areas":[` + normalSquare + `]}`:                    "a polygon",
		`{"attributes":[{"key":"unit","values":["a, b"]}]}`:   `the value "a, b"`,
		`{"attributes":[{"key":"unit","values":["north "]}]}`: `the value "north "`,
		`{"attributes":[{"key":"Circle","values":["1"]}]}`:    `the attribute "Circle"`,
		`{"labels":["role=medic"]}`:                           `the label "role=medic"`,
	} {
		if text, err := Write(parse(t, given)); !refusal.Is(err, refusal.CannotDetermineParticipants) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %q, %v; want a refusal with %s", given, text, err, cause)
		}
	}
}

func FuzzTermsThatAreWrittenAsTextAreReadBackTheSame(f *testing.F) {
	f.Add("role=medic,circle=47.59 7.59 3000,rescue")
	f.Add("a=b=c, \u200b x,circle=-0 0x1p4 1e2,a=d")
	f.Fuzz(func(t *testing.T, text string) {
		c, _, err := Normalize(&adhocv1.Criteria{Text: text})
		if err != nil {
			return
		}
		if again, _, err := Normalize(c); err != nil || !proto.Equal(again, c) {
			t.Fatalf("%v is normalised again as %v, %v", c, again, err)
		}
		c.Text = ""
		written, err := Write(c)
		if err != nil {
			return
		}
		if back, err := read(written); err != nil || !proto.Equal(back, c) {
			t.Fatalf("%v is written as %q, and read as %v, %v", c, written, back, err)
		}
	})
}
