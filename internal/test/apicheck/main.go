// Command apicheck fails if the exported Go API of a module breaks a program written against its baseline.
//
// The rules are those of [apidiff]. That compares one package at a time and knows the types of other
// packages only by name, so it takes a type that has moved and left an alias for a break, and overlooks
// a change to an internal type that the API exposes. This command therefore gives it the whole
// module as one package.
package main

import (
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

// permitted begins the one change that is no break: the storage format's number is meant to rise.
const permitted = "shared/codec.Version: value changed from "

func main() {
	write := flag.Bool("write", false, "write the baseline, instead of comparing with it")
	flag.Parse()
	if flag.NArg() != 2 {
		fmt.Fprintln(os.Stderr, "usage: apicheck [-write] MODULE-DIRECTORY BASELINE")
		os.Exit(2)
	}
	run := check
	if *write {
		run = writeBaseline
	}
	if err := run(flag.Arg(0), flag.Arg(1)); err != nil {
		fmt.Fprintln(os.Stderr, "apicheck:", err)
		os.Exit(1)
	}
}

func check(dir, baseline string) error {
	released, err := readBaseline(baseline)
	if err != nil {
		return fmt.Errorf("read the baseline: %w", err)
	}
	current, err := load(dir)
	if err != nil {
		return err
	}
	var breaks []string
	for _, change := range apidiff.Changes(released, current).Changes {
		if message := unmark.Replace(change.Message); !change.Compatible && !strings.HasPrefix(message, permitted) {
			breaks = append(breaks, message)
		}
	}
	if len(breaks) > 0 {
		return fmt.Errorf("these changes break programs written against the last release; see docs/go-api.md\n  %s", strings.Join(breaks, "\n  "))
	}
	return nil
}

// load returns the API of the module in dir, as one package.
func load(dir string) (*types.Package, error) {
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule}, "./...")
	if err != nil {
		return nil, fmt.Errorf("load %s: %w", dir, err)
	}
	var all []*types.Package
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			return nil, fmt.Errorf("load %s: %w", p.PkgPath, p.Errors[0])
		}
		all = append(all, p.Types)
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%s has no Go packages", dir)
	}
	return merge(loaded[0].Module.Path, all), nil
}

func readBaseline(name string) (*types.Package, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := gzip.NewReader(file)
	if err != nil {
		return nil, err
	}
	return gcexportdata.Read(data, token.NewFileSet(), map[string]*types.Package{}, mergedPath)
}

func writeBaseline(dir, name string) error {
	api, err := load(dir)
	if err != nil {
		return err
	}
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	data := gzip.NewWriter(file)
	// Without a file set no position is written, and so no path of the machine.
	return errors.Join(gcexportdata.Write(data, nil, api), data.Close(), file.Close())
}
