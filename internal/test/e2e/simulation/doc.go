// Package simulation runs the stages on the local platform, on a simulated clock, with every call
// to the platform and the network let through one at a time in an order that a seed decides. It
// injects faults at those calls, and checks Spiny's six promises after each run.
//
// As on AWS, each delivery is handled by an invocation that can die or freeze by itself, and no
// other can tell that it has.
//
// A failure prints the flags that replay it, call by call.
package simulation
