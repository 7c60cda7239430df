// Package moment reads a time as people write it, and finds it in a session.
package moment

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var errForm = errors.New(`write a time such as 14:32, 14:32:05, "2026-12-20 14:32", 2026-12-20T14:32:05Z or "10m ago"; ` +
	`it is in UTC unless a zone follows, such as +01:00 or Europe/Berlin`)

// Moment is a time that may still lack its date, or the present from which it counts back.
type Moment struct {
	text string
	// ago is how far back it is, if it has no clock.
	ago time.Duration
	// clock has the year 0 if no date was given. Its zone is not yet applied.
	clock time.Time
	zone  *time.Location
	// span is how long the words stay true: 14:32 lasts a minute.
	span time.Duration
}

var (
	relative = regexp.MustCompile(`^(?:- ?(.+)|(.+?) ?ago)$`)
	amount   = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([a-z]+) ?`)
	absolute = regexp.MustCompile(`^(?:(\d{4}-\d\d-\d\d)[Tt ])?(\d\d?:\d\d)(:\d\d([.,]\d+)?)? ?(\S*)$`)
	offset   = regexp.MustCompile(`^(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?$`)
)

// Parse reads RFC 3339, a date and a time of day, a time of day alone, or how long ago.
func Parse(text string) (m Moment, err error) {
	m.text = strings.Join(strings.Fields(text), " ")
	if strings.EqualFold(m.text, "now") {
		return m, nil
	}
	if parts := relative.FindStringSubmatch(strings.ToLower(m.text)); parts != nil {
		m.ago, err = parseLength(parts[1] + parts[2])
		return m, err
	}
	parts := absolute.FindStringSubmatch(m.text)
	if parts == nil {
		return m, errForm
	}
	date, minute, second, fraction := cmp.Or(parts[1], "0000-01-01"), parts[2], parts[3], parts[4]
	if m.clock, err = time.Parse(time.DateTime, date+" "+minute+cmp.Or(second, ":00")); err != nil || parts[1] != "" && m.clock.Year() < 1970 {
		return m, errors.New("there is no such date or time of day")
	}
	if m.span = time.Minute; second != "" {
		m.span = time.Duration(float64(time.Second) / math.Pow10(max(0, len(fraction)-1)))
	}
	m.zone, err = parseZone(parts[5])
	return m, err
}

var units = map[string]time.Duration{
	"ms": time.Millisecond, "s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute, "h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day,
}

// parseLength reads such as "1h30m" and "2 days".
func parseLength(text string) (time.Duration, error) {
	var total float64
	for text != "" {
		parts := amount.FindStringSubmatch(text)
		if parts == nil {
			return 0, errForm
		}
		n, err := strconv.ParseFloat(parts[1], 64)
		unit := cmp.Or(units[parts[2]], units[strings.TrimSuffix(parts[2], "s")])
		if err != nil || unit == 0 {
			return 0, errForm
		}
		total, text = total+n*float64(unit), text[len(parts[0]):]
	}
	if total >= math.MaxInt64 {
		return 0, errors.New("that is too long ago")
	}
	return time.Duration(total), nil
}

// parseZone takes no abbreviation but UTC's, since IST or CST could be any of several.
func parseZone(text string) (*time.Location, error) {
	upper := strings.ToUpper(text)
	if upper == "" || upper == "Z" || upper == "UTC" || upper == "GMT" {
		return time.UTC, nil
	}
	if parts := offset.FindStringSubmatch(upper); parts != nil {
		east, err := time.ParseDuration(parts[1] + parts[2] + "h" + cmp.Or(parts[3], "0") + "m")
		return time.FixedZone(text, int(east.Seconds())), err
	}
	if zone, err := time.LoadLocation(text); err == nil && strings.Contains(text, "/") {
		return zone, nil
	}
	return nil, fmt.Errorf("%q is not a zone that is known here; use the 24-hour clock, and a zone such as Z, +01:00 or Europe/Berlin", text)
}

// String returns the moment as it was written.
func (m Moment) String() string { return m.text }

// Session is when a session ran, by its gateway's clock.
type Session struct {
	// End is Now for one that goes on.
	Start, End, Now time.Time
}

// In returns the time that is meant. A time of day must come once during the
// session. A minute or a second in which the session started means its start.
func (m Moment) In(s Session) (time.Time, error) {
	at := s.Now.Add(-m.ago)
	if m.zone != nil {
		readings := m.readings(s)
		switch {
		case len(readings) > 1:
			return at, fmt.Errorf("%s came more than once, as at %s and at %s; give one of those, or another with its date",
				m, Format(readings[0]), Format(readings[1]))
		case len(readings) == 0 && m.clock.Year() == 0:
			return at, fmt.Errorf("it was never %s during the session, which ran from %s to %s%s",
				m, Format(s.Start), Format(s.End), m.zoneHint())
		case len(readings) == 0:
			return at, fmt.Errorf("there was no %s, since the clocks went forward", m)
		}
		at = readings[0]
	}
	switch {
	case at.After(s.Now):
		return at, fmt.Errorf("%s is still to come: the gateway's clock says %s%s", Format(at), Format(s.Now), m.zoneHint())
	case !at.Before(s.Start):
		return at, nil
	case at.Add(m.span).After(s.Start):
		return s.Start, nil
	}
	return at, fmt.Errorf("%s is before the session started, at %s%s", Format(at), Format(s.Start), m.zoneHint())
}

func (m Moment) zoneHint() string {
	if m.zone != time.UTC {
		return ""
	}
	return "; for local time, add a zone such as +01:00"
}

// readings returns the times at which a clock in the zone showed the moment.
func (m Moment) readings(s Session) (all []time.Time) {
	if m.clock.Year() != 0 {
		return instants(m.clock, m.zone)
	}
	sinceMidnight := m.clock.Sub(m.clock.Truncate(day))
	for date := s.Start.Truncate(day).Add(-day); date.Before(s.End.Add(day)); date = date.Add(day) {
		for _, at := range instants(date.Add(sinceMidnight), m.zone) {
			if at.Add(m.span).After(s.Start) && !at.After(s.End) {
				all = append(all, at)
			}
		}
	}
	return all
}

// instants returns when a zone's clocks showed what those of UTC show at the
// time given. That is twice, or never, in the hour in which the clocks change.
func instants(shown time.Time, zone *time.Location) (all []time.Time) {
	east := func(t time.Time) time.Duration {
		_, seconds := t.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	for _, near := range []time.Time{shown.Add(-day), shown.Add(day)} {
		if at := shown.Add(-east(near)); east(at) == east(near) && (len(all) == 0 || !at.Equal(all[0])) {
			all = append(all, at)
		}
	}
	return all
}

// Format writes a time in UTC so that [Parse] reads it back, to the millisecond.
func Format(t time.Time) string { return t.UTC().Format(time.DateTime + ".999Z") }
