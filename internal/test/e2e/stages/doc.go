// Package stages tests ingress, router and runner together in one process, on the real local
// store. The tests take each message off its queue by hand, move the clock, and make chosen calls fail.
package stages
