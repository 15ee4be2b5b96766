// Package openclaw tests the gateway with OpenClaw's own command line. Run it with `make test-openclaw`.
package openclaw
