package directory

import (
	"maps"
	"slices"
	"strings"

	"mcgw.example/mcgw/gateway/internal/criteria"
)

// maxWords bounds the keys that are listed, and the values of each. A key with
// more, such as a call sign, would cost memory for every user.
const maxWords = 2048

// vocabulary is the attribute keys and values that users have.
type vocabulary struct {
	keys glossary
}

// glossary counts the uses of words. It may count too few for a word that came
// while it was full, and so lists only words that are in use.
type glossary struct {
	words    map[string]*word
	unlisted int // The uses that no word's count has.
}

type word struct {
	uses   int
	values glossary // Of a key.
}

// add counts a use, and returns the word if it is listed.
func (g *glossary) add(text string) *word {
	w := g.words[text]
	if w == nil && len(g.words) == maxWords {
		g.unlisted++
		return nil
	}
	if w == nil {
		if w = new(word); g.words == nil {
			g.words = map[string]*word{}
		}
		g.words[strings.Clone(text)] = w
	}
	w.uses++
	return w
}

// remove counts a use less, and returns the word if it was listed.
func (g *glossary) remove(text string) *word {
	w := g.words[text]
	if w == nil {
		g.unlisted--
	} else if w.uses--; w.uses == 0 {
		delete(g.words, text)
	}
	return w
}

func (v *vocabulary) add(traits criteria.Traits) {
	for key, value := range traits.Attributes() {
		if k := v.keys.add(key); k != nil {
			k.values.add(value)
		}
	}
}

func (v *vocabulary) remove(traits criteria.Traits) {
	for key, value := range traits.Attributes() {
		if k := v.keys.remove(key); k != nil {
			k.values.remove(value)
		}
	}
}

// Words are attribute keys or values that users have, in no order.
type Words struct {
	Listed []string
	// More says that there may be others.
	More bool
}

// Keys returns the attribute keys that users have.
func (d *Directory) Keys() Words {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return Words{slices.Collect(maps.Keys(d.words.keys.words)), d.words.keys.unlisted > 0}
}

// Values returns the values that users have for a key, as [Directory.Keys] spells it.
func (d *Directory) Values(key string) Words {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	k := d.words.keys.words[key]
	if k == nil {
		return Words{More: d.words.keys.unlisted > 0}
	}
	return Words{slices.Collect(maps.Keys(k.values.words)), k.values.unlisted != 0 || d.words.keys.unlisted > 0}
}

// Has reports whether a user is listed as having just this key and value.
func (d *Directory) Has(key, value string) bool {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	k := d.words.keys.words[key]
	return k != nil && k.values.words[value] != nil
}
