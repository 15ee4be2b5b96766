// Package manual has no code. Its tests check that the project's Markdown pages hold together.
package manual
