package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A report is some cases with the peers that have them.
type report struct {
	cases []testCase
	peers []peer
	dir   string // has the peers' binaries
}

func newReport(dir string, cases []testCase) (report, error) {
	t := report{cases, slices.Clone(cases[0].peers()), dir}
	if *few {
		t.peers = slices.DeleteFunc(t.peers, func(p peer) bool { return p.tags != "flint" && p.tags != "gin" && p.tags != "echo" })
	}
	for _, p := range t.peers {
		build := exec.Command("go", "build", "-tags", "alone,"+p.tags, "-o", t.binary(p), "github.com/flint/flint/test/bench")
		if out, err := build.CombinedOutput(); err != nil {
			return t, fmt.Errorf("%w: %s", err, out)
		}
	}
	return t, nil
}

func (t report) binary(p peer) string { return filepath.Join(t.dir, "bench"+p.tags) }

// interleave returns the results of all rounds, by peer. Each round begins with another.
func interleave[T any](list []peer, run func(peer) (T, error)) ([][]T, error) {
	results := make([][]T, len(list))
	for round := range *rounds {
		for turn := range list {
			i := (round + turn) % len(list)
			result, err := run(list[i])
			if err != nil {
				return nil, fmt.Errorf("%s: %w", list[i].name, err)
			}
			results[i] = append(results[i], result)
		}
	}
	return results, nil
}

func median[T any](results []T, value func(T) float64) float64 {
	values := make([]float64, len(results))
	for i, r := range results {
		values[i] = value(r)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func (t report) heading(title string) {
	fmt.Printf("\n| %s | Ratio |", title)
	for _, p := range t.peers {
		fmt.Printf(" %s |", p.name)
	}
	fmt.Println("\n|---|" + strings.Repeat("--:|", len(t.peers)+1))
}

// row begins the line of a case with Flint's ratio to the peers' best, and that of the second form.
func (t report) row(c testCase, value func(peer int) float64, best float64) {
	fmt.Printf("| %s | **%.2f**", c.title, value(0)/best)
	if i := slices.IndexFunc(t.peers, func(p peer) bool { return p.name == secondForm }); i >= 0 {
		fmt.Printf(" (%.2f)", value(i)/best)
	}
	fmt.Print(" |")
}

func (t report) inProcess() error {
	t.peers = slices.DeleteFunc(slices.Clone(t.peers), func(p peer) bool { return p.name == bareFlint })
	t.heading("ns; allocations; bytes")
	var boots []string
	for _, c := range t.cases {
		results, err := interleave(t.peers, func(p peer) (s sample, err error) {
			worker := exec.Command(t.binary(p), "-peer", p.name, "-cases", "^"+c.name+"$", "-time", length.String())
			worker.Stderr = os.Stderr
			out, err := worker.Output()
			if err == nil {
				err = json.Unmarshal(out, &s)
			}
			return s, err
		})
		if err != nil {
			return err
		}
		ns := func(i int) float64 { return median(results[i], func(s sample) float64 { return s.Nanoseconds }) }
		t.row(c, ns, min(ns(1), ns(2)))
		for i, samples := range results {
			fmt.Printf(" %.0f; %.0f; %.0f |", ns(i),
				median(samples, func(s sample) float64 { return s.Allocations }), median(samples, func(s sample) float64 { return s.Bytes }))
		}
		fmt.Println()
		if c.setup.routes > 0 && c.status == http.StatusOK {
			ms := median(results[0], func(s sample) float64 { return s.Boot.Seconds() * 1000 })
			boots = append(boots, fmt.Sprintf("%.1f ms with %s", ms, c.title))
		}
	}
	if boots != nil {
		fmt.Printf("\nFlint is set up and booted in %s.\n", strings.Join(boots, ", and "))
	}
	return nil
}

func (t report) overLoopback() error {
	t.heading("requests/s; CPU µs; p99 ms; peak MiB")
	for _, c := range t.cases {
		if !c.setup.service && c.name != "text" && c.name != "list" {
			continue
		}
		results, err := interleave(t.peers, func(p peer) (load, error) { return runLoad(t.binary(p), p, c, *loadLength) })
		if err != nil {
			return err
		}
		rate := func(i int) float64 { return median(results[i], func(l load) float64 { return l.perSecond }) }
		t.row(c, rate, max(rate(1), rate(2)))
		for i, loads := range results {
			fmt.Printf(" %.0f; %.1f; %.1f; %.0f |", rate(i), median(loads, func(l load) float64 { return l.cpuMicroseconds }),
				median(loads, func(l load) float64 { return l.p99 }), median(loads, func(l load) float64 { return l.peakMiB }))
		}
		fmt.Println()
	}
	return nil
}
