package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"mcgw.example/mcgw/api/mcid"
)

// problems collects everything that is wrong, so that one run shows it all.
type problems struct {
	keys  map[string]bool
	lines []string
}

// add records a problem, unless it follows from one with that key or a section above.
func (p *problems) add(key, format string, args ...any) {
	for end := len(key); end > 0; end = strings.LastIndexAny(key[:end], ".[") {
		if p.keys[key[:end]] {
			return
		}
	}
	if p.keys == nil {
		p.keys = make(map[string]bool)
	}
	p.keys[key] = true
	p.lines = append(p.lines, key+": "+fmt.Sprintf(format, args...))
}

func (p *problems) err() error {
	switch len(p.lines) {
	case 0:
		return nil
	case 1:
		return errors.New(p.lines[0])
	default:
		return fmt.Errorf("%d problems:\n  %s", len(p.lines), strings.Join(p.lines, "\n  "))
	}
}

// under returns the problems of one top-level key.
func (p *problems) under(name string) *problems {
	return &problems{keys: p.keys, lines: slices.DeleteFunc(p.lines, func(line string) bool { return !strings.HasPrefix(line, name) })}
}

func (p *problems) check(key string, err error) {
	if err != nil {
		p.add(key, "%v", err)
	}
}

// require reports whether value is there, and if not says what to give.
func (p *problems) require(key, value, what string) bool {
	if strings.TrimSpace(value) == "" {
		p.add(key, "is missing; give %s", what)
		return false
	}
	return true
}

// unique records that key uses value, which no key in owners may share.
func (p *problems) unique(owners map[string]string, key, value, why string) {
	if first, taken := owners[value]; taken {
		p.add(key, "%.80q is already used by %s; %s", value, first, why)
	} else if value != "" {
		owners[value] = key
	}
}

// address checks host:port. Only a listener may leave out the host or use port 0.
func (p *problems) address(key, address string, listener bool) {
	host, port, err := net.SplitHostPort(address)
	n, portErr := strconv.ParseUint(port, 10, 16)
	ip, ipErr := netip.ParseAddr(host)
	_, nameErr := mcid.ParseDomain(strings.ReplaceAll(host, "_", "-")) // Container names have underscores.
	switch {
	case err != nil || portErr != nil || host != "" && ipErr != nil && nameErr != nil:
		p.add(key, "%.80q is not a host and port, such as 127.0.0.1:7443", address)
	case !listener && (host == "" || ip.IsUnspecified() || n == 0):
		p.add(key, "%.80q cannot be dialled; give the host and port at which the gateway is reached", address)
	}
}

type number interface {
	~int | ~int64 | ~float64
}

func (p *problems) atLeast[T number](key string, value, least T) {
	if n := float64(value); math.IsNaN(n) || math.IsInf(n, 0) || value < least {
		p.add(key, "is %v, but must be at least %v", value, least)
	}
}

func (p *problems) between[T number](key string, value, least, most T) {
	if math.IsNaN(float64(value)) || value < least || value > most {
		p.add(key, "is %v, but must be from %v to %v", value, least, most)
	}
}

func (p *problems) positive(key string, d time.Duration) { p.atLeast(key, d, time.Millisecond) }

func (p *problems) oneOf[T ~string](key string, value T, choices ...T) {
	if slices.Contains(choices, value) {
		return
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	hint := ""
	if likely := closest(string(value), names); likely != "" {
		hint = "; did you mean " + likely + "?"
	}
	p.add(key, "%.80q is not one of %s%s", value, strings.Join(names, ", "), hint)
}

func (p *problems) eachOneOf[T ~string](key string, values []T, choices ...T) {
	for i, value := range values {
		p.oneOf(index(key, i), value, choices...)
	}
}
