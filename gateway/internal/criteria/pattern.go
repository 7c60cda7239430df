package criteria

import (
	"errors"
	"fmt"
	"strings"

	"mcgw.example/mcgw/api/mcid"
)

// pattern is the literal parts of an alias pattern, between which anything may stand.
type pattern []string

func newPattern(s string) pattern { return strings.Split(s, "*") }

func (p pattern) fits(s string) bool {
	if len(p) == 1 {
		return s == p[0]
	}
	s, ok := strings.CutPrefix(s, p[0])
	for i := 1; ok && i < len(p)-1; i++ {
		_, s, ok = strings.Cut(s, p[i])
	}
	return ok && strings.HasSuffix(s, p[len(p)-1])
}

// normalPattern spells the literal parts of a pattern as a canonical ID does.
func normalPattern(s string) (string, error) {
	if !strings.Contains(s, "*") {
		id, err := mcid.Parse(s)
		return string(id), err
	}
	normal, err := normalWildcard(s)
	if err != nil {
		return "", fmt.Errorf("%.80q is not a pattern such as sip:medic-*@a.example: %w", s, err)
	}
	return normal, nil
}

func normalWildcard(s string) (string, error) {
	s = strings.TrimSpace(s)
	if strings.HasPrefix(s, "<") && strings.HasSuffix(s, ">") {
		s = strings.TrimSpace(s[1 : len(s)-1])
	}
	user, host, hasHost := strings.Cut(s, "@")
	normal := ""
	if scheme, rest, found := strings.Cut(user, ":"); found {
		normal, user = strings.ToLower(scheme)+":", rest
		if p := newPattern(normal); !p.fits("sip:") && !p.fits("sips:") {
			return "", errors.New("its scheme is not sip or sips")
		}
	} else if start, _, wild := strings.Cut(user, "*"); !wild || !newPattern(start+"*").fits("sips") {
		return "", errors.New("it starts with neither a scheme nor *")
	}
	if user != "" || hasHost {
		id, err := mcid.Parse("sip:" + user + "@h") // A * is an ordinary character in a user part.
		if err != nil {
			return "", errors.Unwrap(err)
		}
		normal += strings.TrimSuffix(strings.TrimPrefix(string(id), "sip:"), "@h")
	}
	if hasHost {
		host, err := normalHost(host)
		if err != nil {
			return "", err
		}
		normal += "@" + host
	}
	if len(normal) > maxText {
		return "", fmt.Errorf("it is longer than %d bytes", maxText)
	}
	return normal, nil
}

func normalHost(host string) (string, error) {
	if !strings.Contains(host, "*") {
		id, err := mcid.Parse("sip:u@" + host)
		return strings.TrimPrefix(string(id), "sip:u@"), errors.Unwrap(err)
	}
	host = strings.TrimRight(strings.ToLower(host), ".")
	if strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789-.:[]*") != "" {
		return "", errors.New("its host has a character that no host has")
	}
	return host, nil
}
