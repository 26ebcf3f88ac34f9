// Bench measures Flint beside its peers, and prints the tables of docs/performance.md.
//
//	cd test && go run ./bench
//
// Each measurement runs in a process of its own, so that no peer inherits another's
// heap. The peers take turns within each round, and the tables show medians.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"
)

// A peer is measured in a binary that links no other framework: their tables would
// add to its memory, and to the work of each garbage collection.
type peer struct{ name, tags string }

// builders holds the peers that this binary links.
var builders = map[string]func(setup) http.Handler{}

func (p peer) build(s setup) http.Handler { return builders[p.name](s) }

// bareFlint runs on a server without deadlines, to show what those cost.
const bareFlint = "Flint, no deadlines"

func peers() []peer {
	return []peer{
		{"Flint", "flint"}, {"gin", "gin"}, {"echo", "echo"}, {"gin go_json", "gin,go_json"},
		{"chi", "routers"}, {"huma", "huma"}, {"ServeMux", "routers"}, {"floor", "routers"}, {bareFlint, "flint"},
	}
}

var (
	rounds     = flag.Int("rounds", 7, "how often to measure each peer")
	length     = flag.Duration("time", 150*time.Millisecond, "the length of a measurement in process; 0 leaves them out")
	loadLength = flag.Duration("wrk", 2*time.Second, "the length of a run of wrk; 0 leaves them out")
	only       = flag.String("cases", "", "a regexp for the names of the cases")
	few        = flag.Bool("few", false, "measure only Flint, gin and echo")
	onePeer    = flag.String("peer", "", "measure this peer once, on the first case that -cases selects")
	addr       = flag.String("serve", "", "with -peer: serve on this address instead")
	cpuProfile = flag.String("cpuprofile", "", "with -peer: write a CPU profile to this file")
)

func main() {
	flag.Parse()
	filter, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	selected := slices.DeleteFunc(cases(), func(c testCase) bool { return !filter.MatchString(c.name) })
	switch i := slices.IndexFunc(peers(), func(p peer) bool { return p.name == *onePeer }); {
	case len(selected) == 0 || i < 0 && *onePeer != "":
		err = errors.New("no such case or peer")
	case i >= 0:
		err = work(peers()[i], selected[0])
	default:
		err = compare(selected)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func work(p peer, c testCase) error {
	if *cpuProfile != "" {
		f, err := os.Create(*cpuProfile)
		if err == nil {
			err = pprof.StartCPUProfile(f)
		}
		if err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	if *addr != "" {
		return serve(p, *addr)
	}
	s, err := measure(p, c, *length)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(s)
}

func compare(selected []testCase) error {
	dir, err := os.MkdirTemp("", "flint-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	list := peers()
	if *few {
		list = list[:3]
	}
	binaries := map[string]string{}
	for _, p := range list {
		if binaries[p.tags] == "" {
			binaries[p.tags] = filepath.Join(dir, "bench"+p.tags)
			build := exec.Command("go", "build", "-tags", "alone,"+p.tags, "-o", binaries[p.tags], "github.com/flint/flint/test/bench")
			if out, err := build.CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, out)
			}
		}
	}
	fmt.Printf("%s %s/%s, %d cores, medians of %d rounds\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), *rounds)
	if *length > 0 {
		if err := inProcess(list, selected, binaries); err != nil {
			return err
		}
	}
	if *loadLength > 0 {
		return overLoopback(list, selected, binaries)
	}
	return nil
}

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

func heading(title string, list []peer) {
	fmt.Printf("\n| %s | Ratio |", title)
	for _, p := range list {
		fmt.Printf(" %s |", p.name)
	}
	fmt.Println("\n|---|" + strings.Repeat("--:|", len(list)+1))
}

func inProcess(list []peer, selected []testCase, binaries map[string]string) error {
	list = slices.DeleteFunc(slices.Clone(list), func(p peer) bool { return p.name == bareFlint })
	heading("ns (allocations)", list)
	var boots []string
	for _, c := range selected {
		results, err := interleave(list, func(p peer) (s sample, err error) {
			worker := exec.Command(binaries[p.tags], "-peer", p.name, "-cases", "^"+c.name+"$", "-time", length.String())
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
		fmt.Printf("| %s | **%.2f** |", c.title, ns(0)/min(ns(1), ns(2)))
		for i := range list {
			fmt.Printf(" %.0f (%.0f) |", ns(i), median(results[i], func(s sample) float64 { return s.Allocations }))
		}
		if fmt.Println(); c.setup.routes > 0 && c.status == http.StatusOK {
			boots = append(boots, fmt.Sprintf("%.1f ms with %s", median(results[0], func(s sample) float64 { return s.Boot.Seconds() * 1000 }), c.title))
		}
	}
	if boots != nil {
		fmt.Printf("\nFlint is set up and booted in %s.\n", strings.Join(boots, ", and "))
	}
	return nil
}

func overLoopback(list []peer, selected []testCase, binaries map[string]string) error {
	heading("requests/s; p99 ms; peak MiB", list)
	for _, c := range selected {
		if c.name != "text" && c.name != "list" {
			continue
		}
		results, err := interleave(list, func(p peer) (load, error) { return runLoad(binaries[p.tags], p, c, *loadLength) })
		if err != nil {
			return err
		}
		rate := func(i int) float64 { return median(results[i], func(l load) float64 { return l.perSecond }) }
		fmt.Printf("| %s | **%.2f** |", c.title, rate(0)/max(rate(1), rate(2)))
		for i := range list {
			fmt.Printf(" %.0f; %.1f; %.0f |", rate(i), median(results[i], func(l load) float64 { return l.p99 }), median(results[i], func(l load) float64 { return l.peakMiB }))
		}
		fmt.Println()
	}
	return nil
}
