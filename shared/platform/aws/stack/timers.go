package stack

// Timers is what a schedule of EventBridge Scheduler is made with.
type Timers struct {
	// Group is the name of the schedule group, and Role the ARN of the role that sends.
	Group string `json:"group"`
	Role  string `json:"role"`
	// Chats and Background are the ARNs of the lanes' queues.
	Chats      string `json:"chats"`
	Background string `json:"background"`
}

// BackgroundSuffix ends the name of the background lane's queue, and that of no other.
const BackgroundSuffix = "-background.fifo"
