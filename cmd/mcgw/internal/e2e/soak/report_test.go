//go:build linux

package soak

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

// measure names a time that is reported and never asserted.
type measure string

const (
	withoutFault    measure = "the same changes without a fault"
	afterCrash      measure = "service back after a leader's crash"
	afterStop       measure = "service back after a planned stop"
	afterFreeze     measure = "service back after a leader froze"
	afterMemberLoss measure = "service back after an etcd member died"
	afterRestart    measure = "service back after a restart"
	afterHeal       measure = "convergence after a healed link"
)

type times map[measure][]time.Duration

func (t times) add(m measure, d time.Duration) { t[m] = append(t[m], d.Round(time.Millisecond)) }

func (s *soak) report() string {
	targets := map[measure]time.Duration{
		afterCrash: time.Second, afterFreeze: 1500 * time.Millisecond, afterStop: 150 * time.Millisecond, afterHeal: 2 * time.Second,
	}
	var text strings.Builder
	fmt.Fprintf(&text, "seed %d, heartbeat %v", *seed, s.heartbeat)
	if s.etcd != nil {
		fmt.Fprintf(&text, ", etcd lease %v", s.lease)
	}
	fmt.Fprintf(&text, ": %d changes acknowledged, %d violations\n", s.history.changes, s.violations)
	for _, name := range slices.Sorted(maps.Keys(s.survived)) {
		fmt.Fprintf(&text, "%4d x %s\n", s.survived[name], name)
	}
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\tmedian\tworst\ttarget\twithin it")
	for _, m := range slices.Sorted(maps.Keys(s.times)) {
		sorted := slices.Sorted(slices.Values(s.times[m]))
		fmt.Fprintf(table, "%s\t%v\t%v\t", m, sorted[len(sorted)/2], last(sorted))
		if target, set := targets[m]; set {
			met, _ := slices.BinarySearch(sorted, target+1)
			fmt.Fprintf(table, "%v\t%d of %d\n", target, met, len(sorted))
		} else {
			fmt.Fprintln(table, "none\t")
		}
	}
	table.Flush()
	return text.String()
}
