package report

import (
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

const hostile = "é\x1b[2J\u009b\u202e\U000e0001\t\r\nforged; %%{x}%% <b>#1 $$`"

// filled returns a message with the hostile text in every string, however deep,
// and with every other field set to something that no gateway need have meant.
func filled[M proto.Message](message M) M {
	m := message.ProtoReflect()
	for i := range m.Descriptor().Fields().Len() {
		field := m.Descriptor().Fields().Get(i)
		switch kind := field.Kind(); {
		case field.IsMap(): // All of ours are from strings to strings.
			m.Mutable(field).Map().Set(protoreflect.ValueOfString(hostile).MapKey(), protoreflect.ValueOfString(hostile))
		case kind == protoreflect.StringKind && field.IsList():
			m.Mutable(field).List().Append(protoreflect.ValueOfString(hostile))
		case kind == protoreflect.StringKind:
			m.Set(field, protoreflect.ValueOfString(hostile))
		case kind == protoreflect.MessageKind && field.IsList():
			filled(m.Mutable(field).List().AppendMutable().Message().Interface())
		case kind == protoreflect.MessageKind && field.Name() != "geojson":
			filled(m.Mutable(field).Message().Interface())
		case kind == protoreflect.EnumKind && !field.IsList():
			m.Set(field, protoreflect.ValueOfEnum(99))
		case kind == protoreflect.Int32Kind:
			m.Set(field, protoreflect.ValueOfInt32(1))
		case kind == protoreflect.BoolKind:
			m.Set(field, protoreflect.ValueOfBool(true))
		}
	}
	return message
}

func TestNoFieldOfAnyAnswerCanSteerATerminalOrForgeALine(t *testing.T) {
	session, status := filled(&adminv1.Session{}), filled(&adminv1.Status{})
	status.ReloadError = "" // It is our own, and has a line for each problem.
	asJSON, err := JSON(session)
	if err != nil {
		t.Fatal(err)
	}
	asLine, err := JSONLine(session)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"Sessions":    Sessions([]*adminv1.Session{session}),
		"Session":     Session(session, []*adminv1.Participant{filled(&adminv1.Participant{})}),
		"Started":     Started(filled(&adminv1.StartSessionResponse{})),
		"Changed":     Changed("Added", 3, filled(&adminv1.ModifyParticipantsResponse{})),
		"Modified":    Modified(filled(&adminv1.ModifyCriteriaResponse{})),
		"Preview":     Preview(filled(&adminv1.PreviewCriteriaResponse{})),
		"Explanation": Explanation(filled(&adminv1.Explanation{})),
		"Events":      (&EventTable{Session: session}).Page(filled(&adminv1.ListEventsResponse{})),
		"Event":       Event(filled(&adminv1.Event{})),
		"Mermaid":     Mermaid(session, filled(&adminv1.ListEventsResponse{})),
		"Status":      Status(status),
		"Partners":    Partners(status.GetPartners()),
		"JSON":        asJSON,
		"JSONLine":    asLine,
	} {
		steers := strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) })
		if steers || strings.Contains(text, "\nforged") || !strings.Contains(text, "forged") || !strings.Contains(text, "é") {
			t.Errorf("%s: %q", name, text)
		}
	}
	for _, text := range []string{asJSON, asLine} {
		if back := new(adminv1.Session); protojson.Unmarshal([]byte(text), back) != nil || !proto.Equal(back, session) {
			t.Errorf("this does not read back as it was: %s", text)
		}
	}
}

func TestUsersTextIsNeverMermaidSyntax(t *testing.T) {
	const text = `([\pL\d .,@()_-]|#\d+;)+`
	statement := regexp.MustCompile(`^    (participant p\d as ` + text + `|Note over p\d: ` + text + `(<br/>` + text + `){2})$`)
	lines := strings.Split(strings.TrimSpace(Mermaid(&adminv1.Session{Primary: "a"}, filled(&adminv1.ListEventsResponse{}))), "\n")
	if len(lines) != 3 || !statement.MatchString(lines[1]) || !statement.MatchString(lines[2]) {
		t.Errorf("got %q", lines)
	}
}

func TestADiagramHasThePrimaryOnTheLeftAndTheServersOutside(t *testing.T) {
	const gateway, server = adminv1.PartyKind_PARTY_KIND_GATEWAY, adminv1.PartyKind_PARTY_KIND_SERVER
	ours, primary := &adminv1.Party{System: "end", Kind: gateway}, &adminv1.Party{System: "west", Kind: gateway}
	got := Mermaid(&adminv1.Session{Primary: "west"}, &adminv1.ListEventsResponse{DroppedCount: 2, Events: []*adminv1.Event{
		{Type: "join_response", From: &adminv1.Party{System: "end", Kind: server}, To: ours, Detail: "accepted"},
		{
			Type: "join_request", From: primary, To: ours, Clause: "TS 23.282 7.17.3.2.4",
			Users: []string{"sip:1@e", "sips:2@e", "sip:3@e", "sip:4@e"}, UserCount: 30,
		},
		{Type: "released", From: ours, To: ours},
	}})
	want := `sequenceDiagram
    participant p1 as west gateway
    participant p2 as end gateway
    participant p3 as end server
    Note over p1: No longer kept#58; 2 earlier messages
    p3-->>p2: join response (accepted)
    p1->>p2: join request<br/>1@e, sips#58;2@e, 3@e and 27 more<br/>TS 23.282 7.17.3.2.4
    Note over p2: released
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
