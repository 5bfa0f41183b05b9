//go:build linux

package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
)

// report collects the rows of the Markdown tables.
type report struct{ rates, layers, memory, copies []string }

func (r report) String() string {
	var text strings.Builder
	if len(r.rates) > 0 {
		text.WriteString("\n| Work | Stowhub | p99 | Compared with | Its rate | p99 | Ratio | Target | Generator cores |\n")
		text.WriteString("| --- | --: | --: | --- | --: | --: | --: | --: | --: |\n" + strings.Join(r.rates, ""))
	}
	if len(r.layers) > 0 {
		text.WriteString("\n| Server | Reads a second | Allocations | Calls | µs | Writes a second | Allocations | Calls | µs |\n")
		text.WriteString("| --- | --: | --: | --: | --: | --: | --: | --: | --: |\n" + strings.Join(r.layers, ""))
	}
	if len(r.memory) > 0 {
		text.WriteString("\n| Load | Peak memory | Target |\n| --- | --: | --: |\n" + strings.Join(r.memory, ""))
	}
	if len(r.copies) > 0 {
		text.WriteString("\n| Work | Result | Target |\n| --- | --- | --- |\n" + strings.Join(r.copies, ""))
	}
	return text.String()
}

// side is one of the two things that a row compares. It is told the number of the round.
type side func(round int) (sample, error)

// row names a comparison. A target of 0 marks one that is only for information.
type row struct {
	work, baseline string
	target         float64
}

// compare runs the sides in turn, and reports the median run of each.
func (t *trial) compare(r row, ours, theirs side) error {
	var runs [2][]sample
	for round := range t.rounds {
		for i, run := range []side{ours, theirs} {
			// Neither side may pay for flushing what the other left unsynced.
			syscall.Sync()
			s, err := run(round)
			if err != nil {
				return err
			}
			runs[i] = append(runs[i], s)
		}
		fmt.Fprintf(os.Stderr, "  %s: %.0f/s, %s: %.0f/s\n", r.work, runs[0][round].perSecond, r.baseline, runs[1][round].perSecond)
	}
	t.noteRates(r, median(runs[0]), median(runs[1]))
	return nil
}

func (t *trial) noteRates(r row, a, b sample) {
	ratio, verdict := a.perSecond/b.perSecond, ""
	if r.target > 0 {
		verdict = fmt.Sprint(r.target) + missed(ratio < r.target)
	}
	t.report.rates = append(t.report.rates, fmt.Sprintf("| %s | %s | %s | %s | %.2f | %s | %.2f, %.2f |\n",
		r.work, a, r.baseline, b, ratio, verdict, a.generatorCores, b.generatorCores))
}

func (s sample) String() string {
	return fmt.Sprintf("%.0f/s | %.1f ms", s.perSecond, s.p99.Seconds()*1000)
}

func median(runs []sample) sample {
	slices.SortFunc(runs, func(a, b sample) int { return cmp.Compare(a.perSecond, b.perSecond) })
	return runs[len(runs)/2]
}

func (t *trial) noteMemory(load string, h *hub, target float64) error {
	peak, err := peakMegabytes(h.cmd)
	if err == nil {
		t.report.memory = append(t.report.memory, fmt.Sprintf("| %s | %.0f MB | %.0f MB%s |\n", load, peak, target, missed(peak > target)))
	}
	return err
}

func missed(yes bool) string {
	if yes {
		return ", **missed**"
	}
	return ""
}
