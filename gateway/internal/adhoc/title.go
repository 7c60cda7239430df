package adhoc

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxTitle = 100

// SetTitle names a live session for this system's operators, in either role.
func (t Tx) SetTitle(id, title string) error {
	s, err := t.findLive(id)
	if err != nil {
		return err
	}
	if s.edit().Title, err = cleanTitle(title); err != nil {
		return err
	}
	s.finish()
	return nil
}

func cleanTitle(title string) (string, error) {
	title = strings.TrimSpace(title)
	if strings.ContainsFunc(title, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) }) {
		return "", invalid("title has a line break or a control character; it must be one line of text")
	}
	return title, checkSize("title", utf8.RuneCountInString(title), maxTitle, "characters")
}
