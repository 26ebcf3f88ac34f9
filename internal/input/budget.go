package input

import (
	"math"
	"net/http"
)

// The budget of an input is budgetFactor times the body limit, and at least minBudget.
const (
	budgetFactor = 16
	minBudget    = 64 << 20
)

// A budget is the memory that decoding one input may take. The body limit alone does
// not bound it, as the three bytes "{}," make a struct of any size.
//
// Whatever makes values in proportion to what the client sent calls spend first, with
// the help of block and mapCost.
type budget struct{ total, spent int64 }

func newBudget(bodyLimit int64) budget {
	return budget{total: max(min(bodyLimit, math.MaxInt64/(4*budgetFactor))*budgetFactor, minBudget)}
}

func (b *budget) left() int64 { return b.total - b.spent }

// spend takes n bytes for a value from the source in, or returns the 413.
func (b *budget) spend(in string, n int64) error {
	if n > b.left() {
		return unreadable(http.StatusRequestEntityTooLarge, in,
			"the %s would take more than %d MiB of memory once decoded; send fewer items at a time", in, b.total>>20)
	}
	b.spent += n
	return nil
}

// block returns about what one allocation of n bytes takes. The runtime rounds a small
// one up by as much as an eighth, and a large one to whole pages.
func block(n int64) int64 {
	switch {
	case n <= 128:
		return (n + 7) &^ 7
	case n <= 64<<10:
		return n + n/8
	}
	return n + 8<<10
}

// mapCost returns about what a map of n entries takes. It has eight slots or more, which
// may be less than half full, and it keeps a large value outside its slot.
func mapCost(n, keySize, valueSize int64) int64 {
	const header, maxInline = 48, 128
	slot, outside := keySize+valueSize+1, int64(0)
	if valueSize > maxInline {
		slot, outside = keySize+8+1, block(valueSize)
	}
	switch {
	case n == 0:
		return header
	case n <= 8:
		return header + block(8*slot) + n*outside
	}
	return 2*header + n*(slot*5/2+outside)
}
