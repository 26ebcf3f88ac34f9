// Package model has the name of another package, and so has its type.
package model

// Item is the stock's.
type Item struct{ InStock bool }
