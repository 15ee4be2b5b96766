// Package e2e tests the spiny binary from outside, against a mock Telegram and a mock model.
// Faults that need a fake clock or a failing store are in the package stages below it.
package e2e
