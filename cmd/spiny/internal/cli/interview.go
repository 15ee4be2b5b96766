package cli

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/spiny-gateway/spiny/internal/textfile"
)

// interview asks questions on standard error and reads a line for each. After the end of the input
// every answer is empty.
type interview struct {
	*app
	done  <-chan struct{}
	lines *bufio.Scanner
}

func (a *app) interview(ctx context.Context) interview {
	return interview{a, ctx.Done(), bufio.NewScanner(a.stdin)}
}

func (i interview) ask(question string) (string, error) {
	return i.await(question, func() ([]byte, error) {
		if !i.lines.Scan() {
			return nil, i.lines.Err()
		}
		return i.lines.Bytes(), nil
	})
}

// askSecret keeps the answer off a terminal's screen.
func (i interview) askSecret(question string) (string, error) {
	if file, ok := i.stdin.(*os.File); ok {
		if state, err := term.GetState(int(file.Fd())); err == nil {
			defer func() { _ = term.Restore(int(file.Fd()), state) }()
			return i.await(question+" It is not shown.", func() ([]byte, error) { return term.ReadPassword(int(file.Fd())) })
		}
	}
	return i.ask(question)
}

// choose takes an empty answer for the first choice. It never repeats a wrong one, which may be a key.
func (i interview) choose(what string, choices ...string) (string, error) {
	answer, err := i.ask(fmt.Sprintf("Which %s? %s [%s]", what, strings.Join(choices, ", "), choices[0]))
	switch answer = strings.ToLower(answer); {
	case answer == "":
		return choices[0], err
	case slices.Contains(choices, answer):
		return answer, err
	default:
		return "", fmt.Errorf("the %s must be one of %s", what, strings.Join(choices, ", "))
	}
}

func (i interview) await(question string, read func() ([]byte, error)) (string, error) {
	i.warnf("%s", question)
	var answer []byte
	failed := make(chan error, 1)
	go func() {
		var err error
		answer, err = read()
		failed <- err
	}()
	select {
	case err := <-failed:
		return textfile.Trim(string(answer)), err
	case <-i.done:
		return "", context.Canceled
	}
}
