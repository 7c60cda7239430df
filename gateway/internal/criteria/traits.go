package criteria

import (
	"hash/maphash"
	"iter"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Traits is a user's attributes and active aliases, packed into one string so
// that a million users cost the garbage collector little. Each trait is a key,
// keyEnd, a value and traitEnd. An alias has an empty key.
type Traits string

// Neither of these passes CheckText or mcid.Parse.
const (
	keyEnd   = "\x1f"
	traitEnd = "\x1e"
)

// TraitsOf packs the traits of a checked profile, in the form in which they are compared.
func TraitsOf(p *adhocv1.Profile) Traits {
	packed := make([]byte, 0, 256)
	add := func(key, value string) {
		packed = append(append(append(append(packed, key...), keyEnd...), value...), traitEnd...)
	}
	for _, alias := range p.GetFunctionalAliases() {
		add("", CleanAlias(alias))
	}
	for _, a := range p.GetAttributes() {
		key := Clean(a.GetKey())
		for _, value := range a.GetValues() {
			add(key, Clean(value))
		}
	}
	return Traits(packed)
}

// all yields each trait, without its traitEnd.
func (t Traits) all() iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := string(t); rest != ""; {
			var trait string
			if trait, rest, _ = strings.Cut(rest, traitEnd); !yield(trait) {
				return
			}
		}
	}
}

// Attributes yields each value with its key.
func (t Traits) Attributes() iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		for trait := range t.all() {
			if key, value, _ := strings.Cut(trait, keyEnd); key != "" && !yield(key, value) {
				return
			}
		}
	}
}

// Unpack returns the aliases and attributes as the profile had them.
func (t Traits) Unpack() (aliases []string, attributes []*adhocv1.Attribute) {
	for trait := range t.all() {
		key, value, _ := strings.Cut(trait, keyEnd)
		switch last := len(attributes) - 1; {
		case key == "":
			aliases = append(aliases, value)
		case last >= 0 && attributes[last].GetKey() == key:
			attributes[last].Values = append(attributes[last].Values, value)
		default:
			attributes = append(attributes, &adhocv1.Attribute{Key: key, Values: []string{value}})
		}
	}
	return aliases, attributes
}

// HasAlias reports whether the alias is active.
func (t Traits) HasAlias(alias mcid.ID) bool {
	wanted := CleanAlias(string(alias))
	for trait := range t.all() {
		if active, isAlias := strings.CutPrefix(trait, keyEnd); isAlias && active == wanted {
			return true
		}
	}
	return false
}

// Tag is a hash of a trait, under which indexes file users and criteria. It
// holds for the life of the process, and is the same in any letter case, so that
// no index depends on policy.
type Tag uint64

var (
	tagSeed = maphash.MakeSeed()
	// anyAlias is a tag of every user who has an alias.
	anyAlias = tagOf(keyEnd)
)

func tagOf(trait string) Tag {
	return Tag(maphash.Bytes(tagSeed, appendFolded(make([]byte, 0, 128), trait)))
}

// AppendTags appends the user's tags.
func (t Traits) AppendTags(tags []Tag) []Tag {
	if strings.HasPrefix(string(t), keyEnd) { // Aliases come first.
		tags = append(tags, anyAlias)
	}
	for trait := range t.all() {
		tags = append(tags, tagOf(trait))
	}
	return tags
}
