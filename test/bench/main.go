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
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"
)

// A peer is measured in a binary that links no other framework: their tables would
// add to its memory, and to the work of each garbage collection.
type peer struct{ name, tags string }

// builders holds the peers that this binary links.
var builders = map[string]func(setup) http.Handler{}

func (p peer) build(s setup) http.Handler { return builders[p.name](s) }

const (
	// bareFlint runs on a server without deadlines, to show what those cost.
	bareFlint = "Flint, no deadlines"
	// secondForm is the deployed service with WithRequestLog and Use in place of hooks.
	secondForm = "Flint with Use"
)

// Each list begins with Flint, gin and echo, from which the ratios are made.
var (
	servicePeers = []peer{{"Flint", "flint"}, {"gin", "gin"}, {"echo", "echo"}, {secondForm, "flint"}, {"huma", "huma"}}
	barePeers    = []peer{
		{"Flint", "flint"}, {"gin", "gin"}, {"echo", "echo"}, {"gin go_json", "gin,go_json"},
		{"chi", "routers"}, {"huma", "huma"}, {"ServeMux", "routers"}, {"floor", "routers"}, {bareFlint, "flint"},
	}
)

func (c testCase) peers() []peer {
	if c.setup.service {
		return servicePeers
	}
	return barePeers
}

var (
	rounds     = flag.Int("rounds", 7, "how often to measure each peer")
	length     = flag.Duration("time", 150*time.Millisecond, "the length of a measurement in process; 0 leaves them out")
	loadLength = flag.Duration("wrk", 2*time.Second, "the length of a run of wrk; 0 leaves them out")
	only       = flag.String("cases", "", "a regexp for the names of the cases")
	few        = flag.Bool("few", false, "leave out the peers other than gin and echo")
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
	switch {
	case len(selected) == 0:
		err = errors.New("no such case")
	case *onePeer == "":
		err = compare(selected)
	case builders[*onePeer] == nil:
		err = errors.New("no such peer in this binary")
	default:
		err = work(peer{name: *onePeer}, selected[0])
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
		return serve(p, c.setup, *addr)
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
	fmt.Printf("%s %s/%s, %d cores, medians of %d rounds\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), *rounds)
	for _, service := range []bool{true, false} {
		part := slices.DeleteFunc(slices.Clone(selected), func(c testCase) bool { return c.setup.service != service })
		if len(part) == 0 {
			continue
		}
		t, err := newReport(dir, part)
		if err == nil && *loadLength > 0 {
			err = t.overLoopback()
		}
		if err == nil && *length > 0 {
			err = t.inProcess()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
