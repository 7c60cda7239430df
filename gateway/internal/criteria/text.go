package criteria

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Clean returns a key, a value or a label's name as it is compared: in NFC, and
// without invisible format characters around it.
func Clean(s string) string {
	if ascii(s) {
		return s
	}
	return norm.NFC.String(trimInvisible(s))
}

func ascii(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// trimInvisible drops what pasting leaves around a text, such as direction
// marks and zero-width spaces. A text that has nothing else stays as it is.
func trimInvisible(s string) string {
	if rest := strings.TrimFunc(s, func(r rune) bool { return unicode.Is(unicode.Cf, r) }); strings.TrimSpace(rest) != "" {
		return rest
	}
	return s
}

// CleanAlias is Clean for the user part of a canonical alias or pattern.
func CleanAlias(s string) string { return editUserPart(s, Clean) }

// VisibleID drops escaped format characters from around the user part of a
// canonical ID. Journals and exports of the first release may hold such IDs.
func VisibleID(s string) string { return editUserPart(s, trimInvisible) }

// editUserPart lets edit see the characters beyond ASCII, which a canonical ID escapes.
func editUserPart(id string, edit func(string) string) string {
	if !strings.Contains(id, "%") {
		return id
	}
	start, end := strings.IndexByte(id, ':')+1, strings.IndexByte(id, '@')
	if end < 0 {
		end = len(id)
	}
	if start > end { // The colon is a port's.
		start = 0
	}
	var user []byte
	for i := start; i < end; i++ {
		c := id[i]
		if c == '%' && i+3 <= end {
			if n, err := strconv.ParseUint(id[i+1:i+3], 16, 8); err == nil && n >= utf8.RuneSelf {
				c, i = byte(n), i+2
			}
		}
		user = append(user, c)
	}
	edited := []byte(id[:start])
	for _, c := range []byte(edit(string(user))) {
		if c < utf8.RuneSelf {
			edited = append(edited, c)
		} else {
			edited = fmt.Appendf(edited, "%%%02X", c)
		}
	}
	return string(edited) + id[end:]
}

// Case says whether letter case matters in keys, values and labels.
type Case bool

// The two values of policy.ignore_case.
const (
	ExactCase Case = false
	AnyCase   Case = true
)

// Form returns a text that is equal for two keys, values or labels just if they are the same.
func (c Case) Form(s string) string {
	if c == ExactCase {
		return Clean(s)
	}
	return string(appendFolded(make([]byte, 0, 64), Clean(s)))
}

// Among reports whether a key, a value or a label is in a list.
func (c Case) Among(list []string, s string) bool {
	s = c.Form(s)
	for _, item := range list {
		if c.Form(item) == s {
			return true
		}
	}
	return false
}

// appendFolded appends s in one letter case. Unlike Unicode's own folding it
// takes the dotted and the dotless i of Turkish for one letter, as a dispatcher
// without those keys would, and it does not allocate.
func appendFolded(folded []byte, s string) []byte {
	for _, r := range s {
		switch {
		case 'A' <= r && r <= 'Z':
			folded = append(folded, byte(r)+'a'-'A')
		case r < utf8.RuneSelf:
			folded = append(folded, byte(r))
		case r == 'ß' || r == 'ẞ':
			folded = append(folded, "ss"...)
		default:
			folded = utf8.AppendRune(folded, unicode.ToLower(unicode.ToUpper(r)))
		}
	}
	return folded
}
