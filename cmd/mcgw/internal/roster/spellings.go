package roster

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/cases"
)

// word is a name in a roster, with its case folded, and what it is a name for.
type word struct{ kind, folded string }

// spelling is one way in which a word is written, and where that first is.
type spelling struct {
	text string
	at   place
}

// warnOfSpellings finds names that a reader takes for the same and criteria may
// not, so that a call for one would miss the users who have the other.
func (r *reader) warnOfSpellings() {
	const (
		exactIDs  = "IDs that differ in case are different IDs"
		exactText = "criteria tell them apart unless policy.ignore_case is on"
	)
	fold := cases.Fold()
	spellings := map[word][]spelling{}
	var doubtful []word
	effects := map[word]string{}
	note := func(kind, text string, at place, effect string) {
		w := word{kind, fold.String(text)}
		if known := spellings[w]; len(known) < 5 && !slices.ContainsFunc(known, func(s spelling) bool { return s.text == text }) {
			if spellings[w] = append(known, spelling{text, at}); len(known) == 1 {
				doubtful, effects[w] = append(doubtful, w), effect
			}
		}
	}
	for i, user := range r.roster.Users {
		at, profile := r.roster.places[i], user.GetProfile()
		note("users", profile.GetUser(), at, exactIDs)
		for _, alias := range profile.GetFunctionalAliases() {
			note("aliases", alias, at, exactIDs)
		}
		for _, a := range profile.GetAttributes() {
			note("keys", a.GetKey(), at, exactText)
			kind := fmt.Sprintf("values of %.40q", a.GetKey())
			for _, value := range a.GetValues() {
				note(kind, value, at, exactText)
				if inner := tidy(value); withoutInvisible(inner) != inner {
					r.warnOnce("invisible "+kind, "%s: %s such as %.40q have an invisible character inside, which criteria must have too",
						at, kind, value)
				}
			}
		}
	}
	for _, w := range doubtful[:min(len(doubtful), mostListed)] {
		var list []string
		for _, s := range spellings[w] {
			list = append(list, fmt.Sprintf("%.80q (%s)", s.text, s.at))
		}
		r.warnOnce(w.kind+w.folded, "%s differ only in case: %s; %s", w.kind, strings.Join(list, ", "), effects[w])
	}
	if more := len(doubtful) - mostListed; more > 0 {
		r.warnOnce("more spellings", "%d more names are written in several cases", more)
	}
}
