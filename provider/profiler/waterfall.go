package profiler

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/flint/flint/event"
)

// A waterfall is a timeline with its sub-requests' steps, in percent of its length.
type waterfall struct {
	Bars   []bar
	Ticks  []tick
	Shares []share // of the time, by kind
}

type bar struct {
	Step
	Indent   []struct{}
	X, Width string
	Minor    bool // too short to matter
	self     time.Duration
}

type tick struct{ X, Label string }

type share struct {
	Kind, Label, X, Width string
	Time                  time.Duration
}

func waterfallOf(p *Profile) waterfall {
	w := waterfall{Bars: barsOf(nil, p, 0, 0, map[string]bool{})}
	total := max(p.Duration, 1)
	for _, b := range w.Bars {
		total = max(total, b.Start+b.Duration)
	}
	percent := func(d, of time.Duration) float64 { return min(max(100*float64(d)/float64(of), 0), 100) }
	format := func(f float64) string { return fmt.Sprintf("%.2f%%", f) }

	var parents []int
	for i := range w.Bars {
		b := &w.Bars[i]
		width := max(percent(b.Duration, total), 0.35)
		b.X, b.Width = format(min(percent(b.Start, total), 100-width)), format(width)
		b.Minor = isRoutine(b.Step) && b.Error == "" && b.Duration < total/100
		for len(parents) > 0 && w.Bars[parents[len(parents)-1]].Depth >= b.Depth {
			parents = parents[:len(parents)-1]
		}
		for _, parent := range parents {
			w.Bars[parent].Minor = w.Bars[parent].Minor && b.Minor
		}
		if len(parents) > 0 {
			w.Bars[parents[len(parents)-1]].self -= b.Duration
		}
		parents = append(parents, i)
	}

	w.Shares = []share{
		{Kind: "controller", Label: "Controllers"}, {Kind: "template", Label: "Templates"}, {Kind: stepSpan, Label: "Spans"},
		{Kind: stepCall, Label: "HTTP calls"}, {Kind: event.StepListener, Label: "Listeners"},
		{Kind: stepSQL, Label: "SQL"}, {Kind: stepConverter, Label: "Converters"}, {Kind: stepService, Label: "Services"},
		{Kind: stepMiddleware, Label: "Middleware"}, {Kind: stepCleanup, Label: "Clean-ups"},
		{Kind: event.StepEvent, Label: "Other"},
	}
	var sum, before time.Duration
	for _, b := range w.Bars {
		i := slices.IndexFunc(w.Shares, func(s share) bool { return s.Kind == b.Kind })
		if i < 0 {
			i = len(w.Shares) - 1
		}
		w.Shares[i].Time += max(b.self, 0)
		sum += max(b.self, 0)
	}
	w.Shares[len(w.Shares)-1].Time += max(total-sum, 0)
	w.Shares = slices.DeleteFunc(w.Shares, func(s share) bool { return s.Time <= 0 })
	slices.SortStableFunc(w.Shares, func(a, b share) int { return cmp.Compare(b.Time, a.Time) })
	for i := range w.Shares {
		s := &w.Shares[i]
		s.X, s.Width = format(percent(before, max(sum, total))), format(percent(s.Time, max(sum, total)))
		before += s.Time
	}

	// Ticks fall on 1, 2 or 5 times a power of ten.
	unit := time.Duration(1)
	for i := 0; total/unit > 6; i++ {
		unit = unit / [...]time.Duration{1, 2, 1}[i%3] * [...]time.Duration{2, 5, 2}[i%3]
	}
	for i := range total/unit + 1 {
		if x := percent(i*unit, total); x < 92 {
			w.Ticks = append(w.Ticks, tick{format(x), formatDuration(i * unit)})
		}
	}
	return w
}

// isRoutine reports whether a step is of interest only if it is slow or fails.
func isRoutine(s Step) bool {
	switch s.Kind {
	case event.StepEvent, event.StepListener:
		return s.Depth > 0
	case stepService, stepCleanup:
		return strings.HasPrefix(s.Name, "*session.") || strings.HasPrefix(s.Name, "*security.")
	}
	return false
}

// barsOf flattens p's timeline. Each child is drawn once, whatever an import claims.
func barsOf(bars []bar, p *Profile, offset time.Duration, depth int, drawn map[string]bool) []bar {
	for _, s := range p.Timeline {
		s.Start, s.Depth = s.Start+offset, min(max(s.Depth, 0), maxNesting)+depth
		bars = append(bars, bar{Step: s, Indent: make([]struct{}, min(s.Depth, 12)), self: s.Duration})
		if s.Child == "" || drawn[s.Child] {
			continue
		}
		if i := slices.IndexFunc(p.Children, func(c *Profile) bool { return c.Token == s.Child }); i >= 0 {
			drawn[s.Child] = true
			bars = barsOf(bars, p.Children[i], s.Start, s.Depth+1, drawn)
		}
	}
	return bars
}
