package moment

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func ran(start, end, now string) Session {
	at := func(text string) time.Time {
		t, err := time.Parse(time.DateTime, text)
		if err != nil {
			panic(err)
		}
		return t
	}
	return Session{at(start), at(end), at(now)}
}

var (
	afternoon = ran("2026-12-20 14:10:20.5", "2026-12-20 15:00:00", "2026-12-22 09:00:00")
	live      = ran("2026-12-20 09:00:00", "2026-12-20 15:00:00", "2026-12-20 15:00:00")
	overnight = ran("2026-12-20 23:00:00", "2026-12-21 01:00:00", "2026-12-22 09:00:00")
	twoDays   = ran("2026-12-20 12:00:00", "2026-12-21 18:00:00", "2026-12-22 09:00:00")
	// In these nights Berlin's clocks go back from 03:00 to 02:00, and forward from 02:00 to 03:00.
	autumn = ran("2026-10-24 22:00:00", "2026-10-25 05:00:00", "2026-12-22 09:00:00")
	spring = ran("2026-03-28 22:00:00", "2026-03-29 05:00:00", "2026-12-22 09:00:00")
)

func resolve(text string, s Session) (time.Time, error) {
	m, err := Parse(text)
	if err != nil {
		return time.Time{}, err
	}
	return m.In(s)
}

func TestATimeIsReadAsPeopleWriteIt(t *testing.T) {
	for _, test := range []struct {
		in    Session
		want  string
		texts []string
	}{
		{afternoon, "2026-12-20T14:32:00Z", []string{
			"14:32", " 14:32\u00a0", "14:32Z", "14:32 utc", "14:32:00", "2026-12-20 14:32", "2026-12-20t14:32z", "2026-12-20  14:32:00Z",
			"15:32+01:00", "15:32 +0100", "15:32 UTC+1", "9:32-05", "20:02 +05:30", "15:32 Europe/Berlin",
			"03:32 +13:00", "2026-12-21T03:32:00+13:00", "2026-12-20 09:32 America/New_York",
		}},
		{afternoon, "2026-12-20T14:32:05.12Z", []string{"14:32:05.120Z", "14:32:05,12", "2026-12-20T14:32:05.120000000Z"}},
		{afternoon, "2026-12-20T14:10:20.5Z", []string{"14:10", "14:10:20", "2026-12-20 14:10:20Z", "14:10:20.5"}},
		{afternoon, "2026-12-20T15:00:00Z", []string{"15:00", "42h ago", "1 day 18 hours ago"}},
		{afternoon, "2026-12-21T09:00:00Z", []string{"2026-12-21 09:00", "1d ago"}},
		{live, "2026-12-20T14:50:00Z", []string{"10m ago", "-10m", "10 minutes ago", "10 Min Ago", "-600s", "600000ms ago"}},
		{live, "2026-12-20T13:30:00Z", []string{"1h30m ago", "-1.5h", "1 hr 30 mins ago"}},
		{live, "2026-12-20T15:00:00Z", []string{"now", "0s ago"}},
		{overnight, "2026-12-20T23:30:00Z", []string{"23:30", "00:30+01:00"}},
		{overnight, "2026-12-21T00:30:00Z", []string{"0:30", "16:30-08:00"}},
		{twoDays, "2026-12-21T08:00:00Z", []string{"08:00"}},
		{autumn, "2026-10-25T02:30:00Z", []string{"03:30 Europe/Berlin"}},
		{spring, "2026-03-29T01:30:00Z", []string{"03:30 Europe/Berlin"}},
	} {
		for _, text := range test.texts {
			if got, err := resolve(text, test.in); err != nil || got.UTC().Format(time.RFC3339Nano) != test.want {
				t.Errorf("%q: got %v, %v; want %s", text, got, err, test.want)
			}
		}
	}
}

func TestATimeThatIsUnclearOrImpossibleIsRefusedWithTheCause(t *testing.T) {
	for _, test := range []struct {
		in    Session
		want  string
		texts []string
	}{
		{afternoon, "write a time such as", []string{
			"", "-", "ago", "1432", "14.32", "2026-12-20", "20/12/2026 14:32", "10m", "10 ago", "2 months ago", "-10m ago", "yesterday",
		}},
		{afternoon, "no such date or time", []string{"24:00", "14:60", "14:32:61", "2026-02-30 14:32", "0000-01-01 14:32"}},
		{afternoon, "is not a zone", []string{"14:32 CET", "2:32 pm", "14:32 +25:00", "14:32 Europe/Atlantis", "14:32 Local"}},
		{afternoon, "too long ago", []string{"999999999d ago"}},
		{afternoon, "which ran from 2026-12-20 14:10:20.5Z to 2026-12-20 15:00:00Z; for local time", []string{"15:32", "14:09", "14:10:19"}},
		{afternoon, "before the session started", []string{"2026-12-20 14:09", "3d ago", "2026-12-20 14:10:20.4"}},
		{live, "still to come", []string{"2026-12-20 15:32"}},
		{twoDays, "at 2026-12-20 14:32:00Z and at 2026-12-21 14:32:00Z", []string{"14:32"}},
		{autumn, "at 2026-10-25 00:30:00Z and at 2026-10-25 01:30:00Z", []string{"02:30 Europe/Berlin", "2026-10-25 02:30 Europe/Berlin"}},
		{spring, "the clocks went forward", []string{"2026-03-29 02:30 Europe/Berlin"}},
	} {
		for _, text := range test.texts {
			if got, err := resolve(text, test.in); err == nil || !strings.Contains(err.Error(), test.want) {
				t.Errorf("%q: got %v, %v; want an error with %q", text, got, err, test.want)
			}
		}
	}
}

func FuzzAMomentIsNeverOutOfRangeAndReadsBackAsPrinted(f *testing.F) {
	for _, text := range []string{"14:32", "2026-12-21T03:32:00.123456+13:00", "-1.5h", "2 days ago"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at, err := resolve(text, afternoon)
		if err != nil {
			return
		}
		back, err := resolve(Format(at), afternoon)
		if at.Before(afternoon.Start) || at.After(afternoon.Now) || err != nil || !back.Equal(at.Truncate(time.Millisecond)) {
			t.Errorf("%q is %v, which reads back as %v, %v", text, at, back, err)
		}
	})
}
