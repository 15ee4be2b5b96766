package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
)

// stages are the folders of functions/ that become a Lambda function each.
var stages = []string{"ingress", "router", "runner", "announce", "sandbox", "api"}

// buildCode compiles what the stack runs into the directory that it returns. The same source
// gives the same bytes, so a function that has not changed is not deployed again.
func buildCode(ctx context.Context, s settings) (string, error) {
	// The directory outlives the run because Go does not relink a binary that is up to date.
	dir := filepath.Join("bin", "lambda", string(s.arch))
	for _, stage := range stages {
		if err := compile(ctx, s.arch, "./functions/"+stage+"/lambda", filepath.Join(dir, stage, "bootstrap")); err != nil {
			return "", err
		}
	}
	if err := compile(ctx, s.arch, "./cmd/spiny-worker", filepath.Join(dir, workerBinary)); err != nil {
		return "", err
	}
	if s.connector {
		return dir, compile(ctx, s.arch, "./cmd/spiny", filepath.Join(dir, connectorBinary))
	}
	return dir, nil
}

func compile(ctx context.Context, arch architecture, pkg, output string) error {
	fmt.Fprintf(os.Stderr, "Building %s for linux/%s\n", pkg, arch)
	build := exec.CommandContext(ctx, "go", "build", "-tags=lambda.norpc", "-buildvcs=false", "-ldflags=-s -w", "-o", output)
	if runtime.GOOS != "linux" || runtime.GOARCH != string(arch) {
		// In a native build this would forfeit the packages already compiled for bin/spiny.
		build.Args = append(build.Args, "-trimpath")
	}
	build.Args = append(build.Args, pkg)
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH="+string(arch), "CGO_ENABLED=0")
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		return fmt.Errorf("build %s: %w", pkg, err)
	}
	return nil
}
