package wiring

import "strings"

// OneSlip reports whether typed is meant with one mistake: a letter more, less or wrong, two
// neighbours swapped, or capitals.
func OneSlip(typed, meant string) bool {
	if typed == meant {
		return false
	}
	a, b := strings.ToLower(typed), strings.ToLower(meant)
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
