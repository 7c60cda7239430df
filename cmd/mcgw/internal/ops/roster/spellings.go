package roster

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// name is a text of a profile, and what it is a name for.
type name struct {
	kind string
	text string
	key  string // Of a value.
}

const (
	kindUsers   = "users"
	kindAliases = "aliases"
	kindKeys    = "keys"
	kindValues  = "values"
)

func names(profile *adhocv1.Profile) []name {
	all := []name{{kind: kindUsers, text: profile.GetUser()}}
	for _, alias := range profile.GetFunctionalAliases() {
		all = append(all, name{kind: kindAliases, text: alias})
	}
	for _, a := range profile.GetAttributes() {
		all = append(all, name{kind: kindKeys, text: a.GetKey()})
		for _, value := range a.GetValues() {
			all = append(all, name{kindValues, value, a.GetKey()})
		}
	}
	return all
}

// folded returns what a name has in common with itself in any other case.
func (n name) folded(fold cases.Caser) name {
	n.text = fold.String(norm.NFC.String(n.text))
	return n
}

func (n name) kinds() string {
	if n.kind == kindValues {
		return fmt.Sprintf("values of %.40q", n.key)
	}
	return n.kind
}

func (n name) effect() string {
	if n.kind == kindUsers || n.kind == kindAliases {
		return "IDs that differ in case are different IDs"
	}
	return "criteria tell them apart unless policy.ignore_case is on"
}

// spelling is one way in which a name is written, and where that first is.
type spelling struct {
	text string
	at   fmt.Stringer
}

// holder is the stored user who has a spelling.
type holder string

func (h holder) String() string { return "stored for " + printable(string(h)) }

// spellings finds names that a reader takes for the same and criteria may not,
// so that a call for one would miss the users who have the other.
type spellings struct {
	fold     cases.Caser
	ways     map[name][]spelling // By the folded name.
	doubtful []name
}

func (r *Roster) spellings() *spellings {
	s := &spellings{fold: cases.Fold(), ways: map[name][]spelling{}}
	for i, user := range r.Users {
		for _, n := range names(user.GetProfile()) {
			s.note(n.folded(s.fold), spelling{n.text, &r.places[i]})
		}
	}
	return s
}

func (s *spellings) note(folded name, way spelling) {
	const mostWays = 5
	known := s.ways[folded]
	same := func(other spelling) bool { return norm.NFC.String(other.text) == norm.NFC.String(way.text) }
	if len(known) >= mostWays || slices.ContainsFunc(known, same) {
		return
	}
	if s.ways[folded] = append(known, way); len(known) == 1 {
		s.doubtful = append(s.doubtful, folded)
	}
}

func (s *spellings) warnings() (warnings []string) {
	for _, n := range s.doubtful[:min(len(s.doubtful), mostListed)] {
		var list []string
		for _, way := range s.ways[n] {
			list = append(list, fmt.Sprintf("%.80q (%s)", way.text, way.at))
		}
		warnings = append(warnings, fmt.Sprintf("%s differ only in case: %s; %s", n.kinds(), strings.Join(list, ", "), n.effect()))
	}
	if more := len(s.doubtful) - mostListed; more > 0 {
		warnings = append(warnings, fmt.Sprintf("%d more names are written in several cases", more))
	}
	return warnings
}

// wholeWithPoint is how pandas writes the whole numbers of a column that has a gap.
var wholeWithPoint = regexp.MustCompile(`^\d+\.0$`)

func (r *reader) warnOfSpellings() {
	for i, user := range r.roster.Users {
		for _, n := range names(user.GetProfile()) {
			if inner := tidy(n.text); n.kind == kindValues && withoutInvisible(inner) != inner {
				r.warnOnce("invisible "+n.kinds(), "%s: %s such as %.40q have an invisible character inside, which criteria must have too",
					r.roster.places[i], n.kinds(), n.text)
			}
			if n.kind == kindValues && wholeWithPoint.MatchString(n.text) {
				r.warnOnce("point "+n.kinds(), "%s: %s such as %.40q are text, which criteria for %.40q do not match",
					r.roster.places[i], n.kinds(), n.text, strings.TrimSuffix(n.text, ".0"))
			}
		}
	}
	r.roster.Warnings = append(r.roster.Warnings, r.roster.spellings().warnings()...)
}

// CompareSpellings warns of the roster's names that differ only in case from
// those of stored users whom it does not replace. A name that the roster itself
// writes in several ways has its warning already.
func (r *Roster) CompareSpellings(stored iter.Seq2[*adminv1.User, error]) ([]string, error) {
	s := r.spellings()
	s.doubtful = nil
	replaced := make(map[string]bool, len(r.Users))
	for _, user := range r.Users {
		replaced[user.GetProfile().GetUser()] = true
	}
	for user, err := range stored {
		if err != nil {
			return nil, err
		}
		id := user.GetProfile().GetUser()
		if replaced[id] {
			continue
		}
		for _, n := range names(user.GetProfile()) {
			if folded := n.folded(s.fold); s.ways[folded] != nil {
				s.note(folded, spelling{n.text, holder(id)})
			}
		}
	}
	return s.warnings(), nil
}
