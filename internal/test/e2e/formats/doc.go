// Package formats writes the fixture of the current format through real use, opens the fixtures of
// all formats with today's code, and checks that the state of a later one is left alone.
package formats
