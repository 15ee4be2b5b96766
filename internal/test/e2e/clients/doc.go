// Package clients tests the gateway with the official clients of the protocols that it speaks.
// The tests carry the build tag clients; `make test-clients` installs the clients and runs them.
package clients
