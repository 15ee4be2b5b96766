// Package layout holds the rules on which source may name a channel and what each program may link.
// `make lint` runs them.
package layout
