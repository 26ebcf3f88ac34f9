package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// serve runs a peer as its documentation does: Flint with Run and echo with Start,
// which both set deadlines, and the others on an http.Server without any.
func serve(p peer, addr string) error {
	switch h := p.build(setup{}).(type) {
	case interface{ Run(addr string) error }:
		return h.Run(addr)
	case interface{ Start(addr string) error }:
		return h.Start(addr)
	default:
		return http.ListenAndServe(addr, h)
	}
}

// A load is what wrk found.
type load struct{ perSecond, p99, peakMiB float64 }

// runLoad starts the peer's server on loopback, and lets wrk at it.
func runLoad(binary string, p peer, c testCase, length time.Duration) (load, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return load{}, err
	}
	addr := l.Addr().String()
	l.Close()
	server := exec.Command(binary, "-peer", p.name, "-serve", addr)
	if err := server.Start(); err != nil {
		return load{}, err
	}
	defer func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	}()
	if err := c.check(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { relay(w, "http://"+addr+c.path) })); err != nil {
		return load{}, err
	}

	out, err := exec.Command("wrk", "-t1", "-c32", "--latency", fmt.Sprintf("-d%.0fs", length.Seconds()), "http://"+addr+c.path).CombinedOutput()
	if err != nil || strings.Contains(string(out), "Non-2xx") || strings.Contains(string(out), "Socket errors") {
		return load{}, errors.Join(err, fmt.Errorf("wrk on %s: %s", p.name, out))
	}
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.Process.Pid)) // Linux only
	rate, _ := strconv.ParseFloat(find(`Requests/sec:\s+(\S+)`, out), 64)
	peak, _ := strconv.ParseFloat(find(`VmHWM:\s+(\d+)`, status), 64)
	p99, err := time.ParseDuration(find(`(?m)^\s+99%\s+(\S+)`, out))
	return load{rate, p99.Seconds() * 1000, peak / 1024}, err
}

// relay copies the answer at url to w, once the server is up.
func relay(w http.ResponseWriter, url string) {
	for range 200 {
		if res, err := http.Get(url); err == nil {
			defer res.Body.Close()
			w.WriteHeader(res.StatusCode)
			_, _ = io.Copy(w, res.Body)
			return
		}
		time.Sleep(25 * time.Millisecond)
	}
}

func find(pattern string, text []byte) string {
	if m := regexp.MustCompile(pattern).FindSubmatch(text); m != nil {
		return string(m[1])
	}
	return ""
}
