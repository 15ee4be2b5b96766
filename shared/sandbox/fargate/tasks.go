// Package fargate runs each sandbox as a task whose worker polls a broker. All that is known of
// sandboxes and jobs is in the table, so any runner or broker can carry on from any other.
package fargate

import "context"

// Home is a directory that each task must have, for what commands keep outside their files.
const Home = "/home/sandbox"

type (
	// TaskID is the ARN of a task.
	TaskID string
	// Life tells one start of a sandbox from every other. It is no secret.
	Life string
)

// Tasks is what the driver needs of ECS.
type Tasks interface {
	// Run starts at most one task for a life. A refusal wraps [platform.ErrUnavailable].
	Run(ctx context.Context, l Launch) (TaskID, error)
	// Describe returns [platform.ErrNotFound] for a task that is very new or long gone.
	Describe(ctx context.Context, id TaskID) (Task, error)
	// Stop ends a task, if there is one.
	Stop(ctx context.Context, id TaskID, reason string) error
	// List returns the tasks of sandboxes that have not been told to stop.
	List(ctx context.Context) ([]Task, error)
}

// Launch asks for a task. An empty Image means the default.
type Launch struct {
	Life  Life
	Image string
	Token string
}

// Task is the state of a task.
type Task struct {
	ID      TaskID
	Life    Life
	Stopped bool
	// Reason is why it stopped, in the words of ECS.
	Reason string
}
