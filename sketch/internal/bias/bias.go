// Package bias measures and corrects the bias of HyperLogLog's raw estimate, as
// in Heule, Nunkesser and Hall, "HyperLogLog in Practice" (2013). It has no state,
// so any number of goroutines may use it at once.
//
// The table has a row for each precision. Entry i is the mean raw estimate of i
// steps of distinct elements, in 8,192ths of the number of registers.
package bias

import "sort"

//go:generate go run ./generate table.go

// The precisions that the table covers.
const (
	MinPrecision = 4
	MaxPrecision = 18
)

const (
	unitsPerRegister = 8192
	neighbours       = 6
)

// step is the number of elements between the entries of a row.
func step(precision int) int { return max(1, 1<<precision/32) }

// Raw is the estimate of Flajolet, Fusy, Gandouet and Meunier (2007), from the
// sum of 2^-rank over the registers.
func Raw(precision int, sum float64) float64 {
	m := float64(int(1) << precision)
	alpha := 0.7213 / (1 + 1.079/m)
	if precision <= 6 {
		alpha = [...]float64{4: 0.673, 5: 0.697, 6: 0.709}[precision]
	}
	return alpha * m * m / sum
}

// Correct subtracts the bias from a raw estimate of up to five times the number
// of registers, and returns a higher one as it is.
//
// The bias is read off the least-squares line through the six nearest entries.
// Their plain mean would move in steps wider than a large sketch's error.
func Correct(precision int, raw float64) float64 {
	m := float64(int(1) << precision)
	if raw > 5*m {
		return raw
	}
	row := table[precision-MinPrecision]
	entry := func(i int) float64 { return float64(row[i]) * m / unitsPerRegister }
	first := sort.Search(len(row)-neighbours, func(i int) bool { return raw-entry(i) <= entry(i+neighbours)-raw })

	var sumX, sumY, sumXX, sumXY float64
	for i := first; i < first+neighbours; i++ {
		x, y := entry(i)-raw, entry(i)-float64(i*step(precision))
		sumX, sumY, sumXX, sumXY = sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
	}
	return raw - (sumY*sumXX-sumX*sumXY)/(neighbours*sumXX-sumX*sumX)
}
