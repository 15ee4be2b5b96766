package shell

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox"
)

// maxShown is the most bytes of output in one result.
const maxShown = 24_000

var terminalCodes = regexp.MustCompile(`\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\a\x1b\n]*(?:\a|\x1b\\))`)

// report gives the output that the model has not had and the job's state, and moves r.Read on.
func (s shell) report(r *sandbox.Record, job platform.Job) string {
	from := min(max(r.Read-job.Skipped, 0), int64(len(job.Output)))
	missed := max(job.Skipped-r.Read, 0)
	fresh := job.Output[from:s.settled(job, int(from))]
	r.Read, r.Ended = job.Skipped+from+int64(len(fresh)), job.State.Ended()

	text := s.readable(fresh)
	if over := len(text) - maxShown; over > 0 {
		text, missed = strings.ToValidUTF8(text[over:], ""), missed+int64(over)
	}
	if missed > 0 {
		text = fmt.Sprintf("[%d earlier bytes left out]\n%s", missed, text)
	}
	return withStatus(text, r.ID, job)
}

func withStatus(text string, id platform.JobID, job platform.Job) string {
	return strings.TrimLeft(strings.TrimRight(text, "\n")+"\n\n", "\n") + status(id, job)
}

// settled returns how much of a job's output can be shown. The end of a running job's is held back
// if it may be part of a character or of a credential, which would not be masked in two halves.
func (s shell) settled(job platform.Job, from int) int {
	end := len(job.Output)
	if job.State.Ended() {
		return end
	}
	for i := end - 1; i >= max(from, end-utf8.UTFMax); i-- {
		if utf8.RuneStart(job.Output[i]) {
			if !utf8.FullRune(job.Output[i:]) {
				end = i
			}
			break
		}
	}
	return from + s.Config.Redactor.Settled(string(job.Output[from:end]))
}

// readable makes output plain, valid text. It masks before anything is cut, which could halve a credential.
func (s shell) readable(output []byte) string {
	text := terminalCodes.ReplaceAllString(strings.ToValidUTF8(string(output), "\uFFFD"), "")
	return s.Config.Redactor.Redact(strings.Map(func(r rune) rune {
		switch {
		case r == '\r':
			return '\n'
		case unicode.IsControl(r) && r != '\n' && r != '\t':
			return -1
		}
		return r
	}, strings.ReplaceAll(text, "\r\n", "\n")))
}

func status(id platform.JobID, job platform.Job) string {
	var state string
	switch job.State {
	case platform.JobStarting, platform.JobRunning:
		state = fmt.Sprintf("still %s; follow it with process, sessionId %s", job.State, id)
	case platform.JobExited:
		state = fmt.Sprintf("exit code %d", job.ExitCode)
	case platform.JobTimedOut:
		state = "timed out, and was killed"
	case platform.JobKilled:
		state = "killed"
	case platform.JobLost:
		state = "lost, so the command may or may not have run"
	}
	if job.Problem != "" {
		state += ": " + job.Problem
	}
	return "(" + state + ")"
}
