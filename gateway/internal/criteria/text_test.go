package criteria

import (
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

func TestKeysValuesAndLabelsAreComparedAsPeopleReadThem(t *testing.T) {
	for _, c := range []struct {
		a, b           string
		exact, anyCase bool
	}{
		{"Sanita\u0308ter", "Sanit\u00e4ter", true, true},
		{"\u1112\u1161\u11ab", "\ud55c", true, true},
		{"\u202amedic\u202c", "\ufeffmedic\u200b", true, true},
		{"Medic", "MEDIC", false, true},
		{"SANITA\u0308TER", "sanit\u00e4ter", false, true},
		{"Straße", "STRASSE", false, true},
		{"ΠΥΡΟΣ", "πυρος", false, true},
		{"İTFAİYE", "itfaiye", false, true},
		{"medic", "médic", false, false},
		{"medic", " medic", false, false},
		{"a\u200cb", "ab", false, false},
		{"\u200b", "\u200e", false, false},
	} {
		for letters, want := range map[Case]bool{ExactCase: c.exact, AnyCase: c.anyCase} {
			one := func(key, value string) []*adhocv1.Attribute {
				return []*adhocv1.Attribute{{Key: key, Values: []string{value}}}
			}
			user := &Subject{Traits: TraitsOf(&adhocv1.Profile{Attributes: one(c.a, c.b)})}
			own := []config.Attribute{{Key: c.b, Values: []string{c.a}}}
			labels, err := LoadLabels([]config.Label{{Name: c.a, Attributes: own}})
			if err != nil {
				t.Fatal(err)
			}
			for _, given := range []*adhocv1.Criteria{{Attributes: one(c.b, c.a)}, {Labels: []string{c.b}}} {
				if m, err := Compile(given, labels, letters); err != nil || matches(m, user) != want {
					t.Errorf("%+q and %+q, any case %v: %v does not give %v; %v", c.a, c.b, letters, given, want, err)
				}
			}
			policy := config.Policy{RequireAttributes: own, IgnoreCase: bool(letters)}
			if _, changed, err := Narrow(&adhocv1.Criteria{Attributes: one(c.a, c.b)}, policy); changed == want || err != nil {
				t.Errorf("%+q and %+q, any case %v: narrowed %v, %v", c.a, c.b, letters, changed, err)
			}
		}
	}
}

func TestAliasesAreComparedInNFCAndInTheirOwnCase(t *testing.T) {
	const composed, decomposed = "sip:s%C3%A4%2F1@a.example", "sip:%E2%80%AAsa%CC%88%2F1@a.example"
	for _, alias := range []string{composed, decomposed} {
		user := &Subject{Traits: TraitsOf(&adhocv1.Profile{FunctionalAliases: []string{alias}})}
		for pattern, want := range map[string]bool{
			composed: true, decomposed: true, "sip:sa%CC%88*": true, "*%C3%A4%2F*@a.example": true, "sip:S%C3%A4*": false, "sip:sa*": false,
		} {
			m, err := Compile(&adhocv1.Criteria{FunctionalAliases: []string{pattern}}, Labels{}, AnyCase)
			if err != nil || matches(m, user) != want {
				t.Errorf("%s against %s is not %v; %v", alias, pattern, want, err)
			}
		}
		if !user.Traits.HasAlias(composed) || !user.Traits.HasAlias(decomposed) {
			t.Errorf("%s is not active in both forms", alias)
		}
	}
}

func FuzzCleaningTextTwiceChangesNothing(f *testing.F) {
	f.Add("\u202aa\u0308%ff%E2%80%8B")
	f.Fuzz(func(t *testing.T, s string) {
		if once := Clean(s); CheckText(s) == nil && (Clean(once) != once || once == "") {
			t.Errorf("%+q became %+q, and that %+q", s, once, Clean(once))
		}
		if id, err := mcid.Parse("sip:" + s + "@a.example"); err == nil {
			once := VisibleID(string(id))
			if again, err := mcid.Parse(once); err != nil || string(again) != once || VisibleID(once) != once {
				t.Errorf("%s became %s, and that %s; %v", id, once, again, err)
			}
		}
	})
}
