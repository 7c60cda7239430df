package criteria

import (
	"errors"
	"fmt"
	"strings"

	"mcgw.example/mcgw/api/mcid"
)

// pattern is an alias in which * stands for any run of characters.
type pattern string

func (p pattern) fits(s string) bool {
	part, rest, wild := strings.Cut(string(p), "*")
	if !wild {
		return s == part
	}
	s, ok := strings.CutPrefix(s, part)
	for ok {
		if part, rest, wild = strings.Cut(rest, "*"); !wild {
			return strings.HasSuffix(s, part)
		}
		_, s, ok = strings.Cut(s, part)
	}
	return false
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
		if p := pattern(normal); !p.fits("sip:") && !p.fits("sips:") {
			return "", errors.New("its scheme is not sip or sips")
		}
	} else if start, _, wild := strings.Cut(user, "*"); !wild || !pattern(start+"*").fits("sips") {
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
