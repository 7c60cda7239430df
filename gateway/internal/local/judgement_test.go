package local

import (
	"strings"
	"testing"
	"time"
)

func TestRivalsAreToldFromAServerThatMoves(t *testing.T) {
	for name, test := range map[string]struct {
		attachments string
		every       time.Duration
		rivals      string
	}{
		"two connections":               {"a:1 a:2 a:1 a:2", time.Second, "a:1 a:2"},
		"two hosts that connect anew":   {"a:1 b:1 a:2 b:2", time.Minute, "a:2 b:2"},
		"three hosts":                   {"a:1 b:1 c:1 a:2 b:2", time.Second, "a:2 b:2"},
		"two behind one address":        {"a:1 a:2 a:3 a:4 a:5 a:6 a:7", 5 * time.Second, "a:6 a:7"},
		"one connection":                {"a:1 a:1 a:1 a:1 a:1 a:1 a:1 a:1", time.Second, ""},
		"a failover and back":           {"a:1 b:1 a:2", time.Second, ""},
		"a failover every hour":         {"a:1 b:1 a:2 b:2 a:3 b:3 a:4 b:4", time.Hour, ""},
		"a few connections that broke":  {"a:1 a:2 a:3 a:4 a:5", 3 * time.Second, ""},
		"a connection that NAT forgets": {"a:1 a:2 a:3 a:4 a:5 a:6 a:7 a:8", 5 * time.Minute, ""},
	} {
		var r rivalry
		var rivals []string
		addresses, now := strings.Fields(test.attachments), time.Now()
		for i, winner := range addresses[1:] {
			now = now.Add(test.every)
			rivals = r.add(eviction{origin{address: addresses[i]}, origin{address: winner}}, now)
		}
		if got := strings.Join(rivals, " "); got != test.rivals {
			t.Errorf("%s: the rivals are %q, want %q", name, got, test.rivals)
		}
	}
}

func TestSilenceCountsOnlyWhenACallIsDue(t *testing.T) {
	// Each letter is a second: positions, another call, a request that needs a call, or nothing.
	quiet := strings.Repeat(".", 20)
	for name, test := range map[string]struct {
		seconds string
		overdue bool
	}{
		"idle":                           {"c" + quiet + quiet, false},
		"steady positions stop":          {"p...p...p...p" + quiet, true},
		"steady positions pause":         {"p...p...p...p" + quiet[2:], false},
		"a burst of positions":           {"pppp" + quiet, false},
		"positions now and then":         {"p.......p.......p.......p" + quiet, false},
		"media ends":                     {"c..c..c..c..c..c" + quiet, false},
		"it called after its feed ended": {"p...p...p...p" + quiet + "c" + quiet, false},
		"a request is unanswered":        {"cr.........r........." + ".", true},
		"a request comes after a pause":  {"c" + quiet + "r..", false},
		"a request is answered":          {"rc" + quiet, false},
	} {
		var p pulse
		now := time.Now()
		for _, second := range test.seconds {
			switch now = now.Add(time.Second); second {
			case 'p':
				p.call(now)
				p.feed(now)
			case 'c':
				p.call(now)
			case 'r':
				p.ask(now)
			}
		}
		if cause := p.overdue(now); (cause != "") != test.overdue {
			t.Errorf("%s: the cause is %q", name, cause)
		}
	}
}
