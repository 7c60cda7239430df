// Package mcid holds the names that MC systems exchange: the IDs of users,
// groups and functional aliases, of systems, and of sessions.
package mcid

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxLength = 255

// phone marks a user part as a telephone number. An ID with it differs from one without.
const phone = ";user=phone"

// ID is an MC service ID in canonical form: a sip: or sips: URI that names a
// user, a group or a functional alias. Two IDs name the same thing exactly
// when they are equal.
type ID string

// System is the short name of an MC system, such as "rhine-rescue".
type System string

// Session names one session or alert. Unlike a group ID it is never reused.
type Session string

// Parse returns the canonical form of s, after RFC 3261 19.1.4: scheme and
// host in lower case, the user part as written, and escapes normalised.
// Surrounding spaces and angle brackets are dropped, and so are the invisible
// format characters that pasting leaves around an ID or its parts. Headers,
// passwords, control characters and any parameter but user=phone are refused.
//
// Parse does not allocate when s is canonical already.
func Parse(s string) (ID, error) {
	id, err := parse(s)
	if err != nil {
		return "", fmt.Errorf("%.80q is not an MC service ID such as sip:ann@a.example: %w", s, err)
	}
	if len(id) < len(s) {
		id = ID(strings.Clone(string(id))) // Or it would keep megabytes of padding alive.
	}
	return id, nil
}

func parse(s string) (ID, error) {
	s = trimBlank(s)
	if len(s) >= 2 && s[0] == '<' && s[len(s)-1] == '>' {
		s = trimBlank(s[1 : len(s)-1])
	}
	if len(s) > maxLength {
		return "", errTooLong
	}
	scheme, rest, _ := strings.Cut(s, ":")
	lowerScheme := strings.ToLower(scheme)
	if lowerScheme != "sip" && lowerScheme != "sips" {
		return "", errors.New("it does not start with sip: or sips: as a SIP URI does")
	}
	user, host, found := strings.Cut(rest, "@")
	visibleUser := trimInvisible(user)
	if !found || visibleUser == "" {
		return "", errors.New("it has no user part before an @")
	}
	canonicalUser, err := parseUser(visibleUser)
	if err != nil {
		return "", err
	}
	canonicalHost, err := parseHostPort(trimInvisible(host))
	if err != nil {
		return "", err
	}
	if lowerScheme != scheme || canonicalUser != user || canonicalHost != host {
		s = lowerScheme + ":" + canonicalUser + "@" + canonicalHost
	}
	if len(s) > maxLength {
		return "", errTooLong
	}
	return ID(s), nil
}

func invisible(r rune) bool { return r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r) }

func trimInvisible(s string) string { return strings.TrimFunc(s, invisible) }

func trimBlank(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || invisible(r) })
}

var errTooLong = fmt.Errorf("it is longer than %d bytes", maxLength)

// parseUser unescapes what needs no escape, and escapes what does.
func parseUser(user string) (string, error) {
	plain := 0
	for plain < len(user) && (unreserved(user[plain]) || userReserved(user[plain])) {
		plain++
	}
	if plain == len(user) {
		return user, nil
	}
	out := []byte(user[:plain])
	for i := plain; i < len(user); i++ {
		c, escaped := user[i], false
		if c == '%' {
			n, err := strconv.ParseUint(user[i+1:min(i+3, len(user))], 16, 8)
			if err != nil || i+3 > len(user) {
				return "", errors.New("a % is not followed by two hex digits")
			}
			c, escaped, i = byte(n), true, i+2
		}
		switch {
		case c < ' ' || c == 0x7f:
			return "", errors.New("it contains a control character")
		case unreserved(c), !escaped && userReserved(c):
			out = append(out, c)
		case escaped, c >= 0x80:
			out = fmt.Appendf(out, "%%%02X", c)
		case c == ':':
			return "", errors.New("it contains a password")
		default:
			return "", fmt.Errorf("%q must be written as %%%02X", c, c)
		}
	}
	return string(out), nil
}

func alphanumeric(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}

func unreserved(c byte) bool { return alphanumeric(c) || strings.IndexByte("-_.!~*'()", c) >= 0 }

// userReserved reports the characters that a user part may hold as they are,
// but that differ from their escaped form.
func userReserved(c byte) bool { return strings.IndexByte("&=+$,;?/", c) >= 0 }

func parseHostPort(s string) (string, error) {
	if n := len(s) - len(phone); n > 0 && strings.EqualFold(s[n:], phone) && !strings.Contains(s[:n], ";") {
		hostPort, err := parseHostPort(s[:n])
		if hostPort == s[:n] && s[n:] == phone {
			return s, err
		}
		return hostPort + phone, err
	}
	host, port := splitPort(s)
	canonical, err := ParseDomain(host)
	switch {
	case strings.ContainsAny(s, ";?"):
		return "", errors.New("it has parameters or headers, and only user=phone is allowed")
	case err != nil:
		return "", err
	case len(host) == len(s):
		return canonical, nil
	}
	n, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return "", fmt.Errorf("%q is not a port", port)
	}
	return canonical + ":" + strconv.FormatUint(n, 10), nil
}

func splitPort(s string) (host, port string) {
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		return s[:i], s[i+1:]
	}
	return s, ""
}

// ParseDomain returns the canonical form of the host part of an ID.
func ParseDomain(host string) (string, error) {
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		if ip, err := netip.ParseAddr(host[1 : len(host)-1]); err == nil && ip.Is6() && ip.Zone() == "" {
			return "[" + ip.String() + "]", nil
		}
	}
	name := strings.TrimSuffix(host, ".")
	for label := range strings.SplitSeq(name, ".") {
		if !isName(label, 63, "-") {
			return "", fmt.Errorf("%.80q is not a host name", host)
		}
	}
	return strings.ToLower(name), nil
}

// Domain returns the host, which says what system the ID belongs to.
func (id ID) Domain() string {
	host, _ := splitPort(strings.TrimSuffix(string(id[strings.LastIndexByte(string(id), '@')+1:]), phone))
	return host
}

// ParseSystem checks that s is 1 to 63 letters, digits, dots, hyphens or
// underscores, and returns it in lower case.
func ParseSystem(s string) (System, error) {
	if !isName(s, 63, "-_.") {
		return "", fmt.Errorf("%.80q is not a system ID: use up to 63 letters, digits, dots, hyphens or underscores", s)
	}
	return System(strings.ToLower(s)), nil
}

// ParseSession checks that s is 1 to 40 letters, digits or hyphens.
func ParseSession(s string) (Session, error) {
	if !isName(s, 40, "-") {
		return "", fmt.Errorf("%.80q is not a session ID: use up to 40 letters, digits or hyphens", s)
	}
	return Session(s), nil
}

// isName reports whether s starts with a letter or digit and goes on with
// those or with punctuation.
func isName(s string, longest int, punctuation string) bool {
	if s == "" || len(s) > longest || !alphanumeric(s[0]) {
		return false
	}
	for i := 1; i < len(s); i++ {
		if !alphanumeric(s[i]) && strings.IndexByte(punctuation, s[i]) < 0 {
			return false
		}
	}
	return true
}
