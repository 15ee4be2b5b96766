// Infra is the CDK app that puts Spiny on AWS. The CDK runs it from the repository's root.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/jsii-runtime-go"
)

func main() {
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "spiny:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	defer jsii.Close()
	app := awscdk.NewApp(nil)
	s, err := readSettings(func(key string) any { return app.Node().TryGetContext(&key) })
	if err != nil {
		return err
	}
	code, err := buildCode(ctx, s)
	if err != nil {
		return err
	}
	newStack(app, s, code)
	app.Synth(nil)
	return nil
}
