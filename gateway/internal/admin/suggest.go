package admin

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// suggestions is how many are given.
const suggestions = 10

// Suggest implements AdminService.
func (s *Service) Suggest(_ context.Context, req *adminv1.SuggestRequest) (*adminv1.SuggestResponse, error) {
	r, text := s.engine.Read(), strings.TrimSpace(req.GetText())
	var words []string
	switch req.GetKind() {
	case adminv1.SuggestionKind_SUGGESTION_KIND_KEY:
		words = fitting(s.engine.Directory.Keys().Listed, text)
	case adminv1.SuggestionKind_SUGGESTION_KIND_VALUE:
		for _, key := range s.engine.Directory.Keys().Listed {
			if r.Case().Form(key) == r.Case().Form(req.GetKey()) {
				words = append(words, s.engine.Directory.Values(key).Listed...)
			}
		}
		words = fitting(words, text)
	case adminv1.SuggestionKind_SUGGESTION_KIND_LABEL:
		for _, label := range r.Config().Labels {
			words = append(words, label.Name)
		}
		words = fitting(words, text)
	case adminv1.SuggestionKind_SUGGESTION_KIND_USER:
		text = strings.TrimPrefix(strings.TrimPrefix(text, "sips:"), "sip:")
		for _, users := range []roll{participantsOf(r, mcid.Session(req.GetSessionId())), s.ownUsers} {
			for _, spelling := range spellings(text) {
				words = append(words, adhoc.Texts(users.beginning(spelling, suggestions))...)
			}
		}
		// Those that are spelled as typed come first, lest others crowd them out.
		respelled := func(user string) int {
			if _, name, _ := strings.Cut(user, ":"); strings.HasPrefix(name, text) {
				return 0
			}
			return 1
		}
		slices.SortFunc(words, func(a, b string) int { return cmp.Or(respelled(a)-respelled(b), cmp.Compare(a, b)) })
	default:
		return nil, refusal.New(refusal.Invalid, "kind must be SUGGESTION_KIND_KEY, _VALUE, _LABEL or _USER")
	}
	words = slices.Compact(words)
	return &adminv1.SuggestResponse{Suggestions: words[:min(len(words), suggestions)]}, nil
}

// spellings returns a text as typed, and in the cases in which IDs are usually written.
// Case matters in an ID, and a roll can be searched only by an exact beginning.
func spellings(text string) []string {
	lower := strings.ToLower(text)
	_, first := utf8.DecodeRuneInString(lower)
	all := []string{text, lower, strings.ToUpper(text), strings.ToUpper(lower[:first]) + lower[first:]}
	slices.Sort(all)
	return slices.Compact(all)
}

// fitting returns the words that contain a text. The earlier in a word that comes, the better the word fits.
func fitting(words []string, text string) []string {
	text = criteria.AnyCase.Form(text)
	place := make(map[string]int, len(words))
	for _, word := range words {
		place[word] = strings.Index(criteria.AnyCase.Form(word), text)
	}
	words = slices.DeleteFunc(words, func(word string) bool { return place[word] < 0 })
	slices.SortFunc(words, func(a, b string) int { return cmp.Or(cmp.Compare(place[a], place[b]), cmp.Compare(a, b)) })
	return words
}
