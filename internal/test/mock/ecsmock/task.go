package ecsmock

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

// awsScript is `aws s3 cp [option] SOURCE TARGET`, over the objects below /s3.
const awsScript = `#!/bin/sh
test "$1 $2" = "s3 cp" || exit 252
shift $(($# - 2))
exec cp "/s3/${1#s3://}" "$2"
`

type task struct {
	TaskARN       string `json:"taskArn"`
	Group         string `json:"group"`
	StartedBy     string `json:"startedBy"`
	DesiredStatus string `json:"desiredStatus"`
	LastStatus    string `json:"lastStatus"`
	StoppedReason string `json:"stoppedReason,omitempty"`

	clientToken, request string
	overrides            []container
	known                bool
	kill                 context.CancelFunc
}

func (t *task) stop(reason string) {
	if t.DesiredStatus != stopped {
		t.DesiredStatus, t.StoppedReason = stopped, reason
		t.kill()
	}
}

// execute runs the containers one after another, and returns why the task stopped.
func (s *Server) execute(ctx context.Context, t *task, d definition, dir string) string {
	for _, v := range d.Volumes {
		if err := os.Mkdir(filepath.Join(dir, v.Name), 0o700); err != nil {
			return "ResourceInitializationError: " + err.Error()
		}
	}
	for _, c := range d.ContainerDefinitions {
		if !slices.Contains(s.options.Images, c.Image) {
			return fmt.Sprintf("CannotPullContainerError: %s: not found", c.Image)
		}
		args := s.confinement(c, dir)
		if !c.Essential {
			cli, err := s.commandLine(dir)
			if err != nil {
				return "ResourceInitializationError: " + err.Error()
			}
			args = append(args, cli...)
		}
		cmd := exec.CommandContext(ctx, "bwrap", slices.Concat(args, []string{"--"}, c.EntryPoint, c.Command)...)
		cmd.Env, cmd.WaitDelay = t.environment(c), 5*time.Second
		output, err := cmd.CombinedOutput()
		if len(output) > 0 {
			s.t.Logf("container %s: %s", c.Name, output)
		}
		if c.Essential {
			break
		}
		if err != nil {
			return "Task failed to start"
		}
	}
	return "Essential container in task exited"
}

// confinement shares the network, in which the broker listens on loopback.
func (s *Server) confinement(c container, dir string) []string {
	args := []string{
		"--unshare-user", "--unshare-pid", "--unshare-ipc", "--die-with-parent", "--new-session", "--uid", "0", "--gid", "0",
		"--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp", "--dir", "/root", "--chdir", "/",
	}
	for _, path := range []string{"/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc/alternatives"} {
		args = append(args, "--ro-bind-try", path, path)
	}
	for _, m := range c.MountPoints {
		bind := "--bind"
		if m.ReadOnly {
			bind = "--ro-bind"
		}
		args = append(args, bind, filepath.Join(dir, m.SourceVolume), m.ContainerPath)
	}
	return args
}

// commandLine adds what the image of the AWS command line has.
func (s *Server) commandLine(dir string) ([]string, error) {
	script := filepath.Join(dir, "aws.sh")
	args := []string{"--ro-bind", script, "/cli/aws"}
	for _, address := range slices.Sorted(maps.Keys(s.options.Objects)) {
		args = append(args, "--ro-bind", s.options.Objects[address], "/s3/"+address[len("s3://"):])
	}
	return args, os.WriteFile(script, []byte(awsScript), 0o700) //nolint:gosec // it is a program
}

func (t *task) environment(c container) []string {
	env := []string{"PATH=/cli:/usr/bin:/bin", "HOME=/root"}
	for _, source := range append([]container{c}, t.overrides...) {
		for _, v := range source.Environment {
			if source.Name == c.Name {
				env = append(env, v.Name+"="+v.Value)
			}
		}
	}
	return env
}
