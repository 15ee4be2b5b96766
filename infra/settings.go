package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/mail"
	"regexp"
	"slices"
	"strconv"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// architecture is a value of GOARCH that Lambda can run.
type architecture string

const (
	arm64 architecture = "arm64"
	amd64 architecture = "amd64"
)

// settings are the deployer's choices, made through the CDK's context.
type settings struct {
	name                  string
	arch                  architecture
	runnerConcurrency     int
	backgroundConcurrency int
	runnerSeconds         int
	runnerMegabytes       int
	alarmEmail            string
	dashboard             bool
	connector             bool
	// connectorPorts are all that the connector may call. They are empty if there is none.
	connectorPorts []int
}

// maxConnectorPorts stays within the 60 rules of a security group.
const maxConnectorPorts = 50

// The length leaves room for what is appended in the names of queues and functions.
var stackName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]{0,39}$`)

// readSettings reports every bad value at once. lookup returns nil for a key that is not set.
func readSettings(lookup func(key string) any) (settings, error) {
	r := contextReader{lookup: lookup}
	s := settings{
		name: cmp.Or(r.text("stack"), stack.DefaultName),
		arch: choose(&r, "arch", "arm64 or x86_64",
			map[string]architecture{"": arm64, "arm64": arm64, "x86_64": amd64, "amd64": amd64}),
		// A new account runs 10 functions at once. With the router's 2, these leave ingress 3.
		runnerConcurrency:     r.number("runnerConcurrency", 3, 2, 1000),
		backgroundConcurrency: r.number("backgroundConcurrency", 2, 2, 1000),
		runnerSeconds:         r.number("runnerTimeout", 900, 10, 1800),
		// A runner mostly waits for the model, and is billed for its memory meanwhile.
		runnerMegabytes: r.number("runnerMemory", 256, 128, 10240),
		alarmEmail:      r.text("alarmEmail"),
		dashboard:       choose(&r, "dashboard", "true or false", map[string]bool{"": true, "true": true, "false": false}),
		connector:       choose(&r, "connector", "true or false", map[string]bool{"": false, "true": true, "false": false}),
	}
	ports, err := link.ParsePorts(r.text("connectorPorts"))
	switch {
	case err != nil || len(ports) > maxConnectorPorts:
		r.refuse("connectorPorts", fmt.Sprintf("up to %d numbers from 1 to 65535 with commas between them, such as 6697,7000", maxConnectorPorts))
	case s.connector:
		s.connectorPorts = append([]int{httpsPort}, slices.DeleteFunc(ports, func(port int) bool { return port == httpsPort })...)
	case len(ports) > 0:
		r.refuse("connectorPorts", "it only with connector set to true")
	}
	if !stackName.MatchString(s.name) {
		r.refuse("stack", "up to 40 letters, digits and hyphens, starting with a letter")
	}
	if parsed, err := mail.ParseAddress(s.alarmEmail); s.alarmEmail != "" && (err != nil || parsed.Address != s.alarmEmail) {
		r.refuse("alarmEmail", "one plain address, such as owner@example.com")
	}
	return s, r.err
}

type contextReader struct {
	lookup func(key string) any
	err    error
}

// text hides that a value is a string from `cdk -c` but may be a number or a boolean from a file.
func (r *contextReader) text(key string) string {
	if value := r.lookup(key); value != nil {
		return fmt.Sprint(value)
	}
	return ""
}

func (r *contextReader) number(key string, fallback, least, most int) int {
	n, err := strconv.Atoi(cmp.Or(r.text(key), strconv.Itoa(fallback)))
	if err != nil || n < least || n > most {
		r.refuse(key, fmt.Sprintf("a whole number from %d to %d", least, most))
	}
	return n
}

func choose[T any](r *contextReader, key, want string, choices map[string]T) T {
	choice, ok := choices[r.text(key)]
	if !ok {
		r.refuse(key, want)
	}
	return choice
}

func (r *contextReader) refuse(key, want string) {
	r.err = errors.Join(r.err, fmt.Errorf("the setting %s is %q; use %s", key, r.text(key), want))
}
