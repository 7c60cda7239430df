package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"
)

// Result is one figure and its baseline, in the same unit.
type Result struct {
	Name     string  `json:"name"`
	Value    float64 `json:"value"`
	Unit     unit    `json:"unit"`
	Baseline float64 `json:"baseline"`
	// Ratio is Value over Baseline.
	Ratio float64 `json:"ratio"`

	target target
}

type unit string

const (
	positionsPerSecond unit = "positions/s"
	milliseconds       unit = "ms"
	heapBytes          unit = "bytes"
)

func compare(value, baseline float64, unit unit) Result {
	return Result{Value: value, Unit: unit, Baseline: baseline, Ratio: value / baseline}
}

// target is one bound on a result, or none.
type target struct{ leastRatio, mostRatio, mostValue float64 }

// judge returns the target in words, and whether the result meets it.
func (r Result) judge() (target, verdict string) {
	var met bool
	switch t := r.target; {
	case t.leastRatio > 0:
		target, met = fmt.Sprintf("ratio >= %g", t.leastRatio), r.Ratio >= t.leastRatio
	case t.mostRatio > 0:
		target, met = fmt.Sprintf("ratio <= %g", t.mostRatio), r.Ratio <= t.mostRatio
	case t.mostValue > 0:
		target, met = fmt.Sprintf("value <= %g", t.mostValue), r.Value <= t.mostValue
	default:
		return "-", "-"
	}
	if met {
		return target, "met"
	}
	return target, "missed"
}

// WriteTable prints results beside their targets.
func WriteTable(w io.Writer, results []Result) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tVALUE\tBASELINE\tUNIT\tRATIO\tTARGET\tVERDICT")
	for _, r := range results {
		target, verdict := r.judge()
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n",
			r.Name, figure(r.Value), figure(r.Baseline), r.Unit, figure(r.Ratio), target, verdict)
	}
	return table.Flush()
}

// figure writes at least three significant digits, and no exponent.
func figure(x float64) string {
	decimals := 0
	for size := math.Abs(x); size > 0 && size < 100; size *= 10 {
		decimals++
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// percentile returns the smallest sample that p percent of them do not exceed.
func percentile(samples []float64, p int) float64 {
	return slices.Sorted(slices.Values(samples))[(len(samples)*p+99)/100-1]
}

func median(samples []float64) float64 { return percentile(samples, 50) }

// spread describes times in milliseconds, for the progress lines.
func spread(samples []float64) string {
	return fmt.Sprintf("median %s ms, p99 %s, from %s to %s over %d", figure(median(samples)),
		figure(percentile(samples, 99)), figure(slices.Min(samples)), figure(slices.Max(samples)), len(samples))
}
