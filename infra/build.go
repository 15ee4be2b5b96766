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
var stages = []string{"ingress", "router", "runner"}

// buildFunctions compiles each stage to <stage>/bootstrap in the directory that it returns. The
// same source gives the same bytes, so a function that has not changed is not deployed again.
func buildFunctions(ctx context.Context, arch architecture) (string, error) {
	// The directory outlives the run because Go does not relink a binary that is up to date.
	dir := filepath.Join("bin", "lambda", string(arch))
	flags := []string{"build", "-tags=lambda.norpc", "-buildvcs=false", "-ldflags=-s -w"}
	if runtime.GOOS != "linux" || runtime.GOARCH != string(arch) {
		// In a native build this would forfeit the packages already compiled for bin/spiny.
		flags = append(flags, "-trimpath")
	}
	for _, stage := range stages {
		fmt.Fprintf(os.Stderr, "Building %s for linux/%s\n", stage, arch)
		build := exec.CommandContext(ctx, "go", flags...)
		build.Args = append(build.Args, "-o", filepath.Join(dir, stage, "bootstrap"), "./functions/"+stage+"/lambda")
		build.Env = append(os.Environ(), "GOOS=linux", "GOARCH="+string(arch), "CGO_ENABLED=0")
		build.Stderr = os.Stderr
		if err := build.Run(); err != nil {
			return "", fmt.Errorf("build the %s function: %w", stage, err)
		}
	}
	return dir, nil
}
