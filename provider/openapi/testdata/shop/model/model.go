// Package model has the name of another package, and so has its type.
package model

// Item is the shop's.
type Item struct{ InShop bool }
