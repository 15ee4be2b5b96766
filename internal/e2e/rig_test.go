//go:build outside

package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/spiny-gateway/spiny/internal/e2e/harness"
)

// rigReport is the part of the rig's output that says whether the gateway did right.
type rigReport struct {
	Tally struct {
		Acked, Replies, Lost, Duplicated int
		Notices                          int `json:"other_messages"`
		OutOfOrder                       int `json:"out_of_order"`
		WrongChat                        int `json:"wrong_chat"`
	}
	Model struct {
		Requests       int
		HistoryMissing int `json:"history_missing"`
		Leaks          int `json:"cross_chat_leaks"`
	}
	Kills []struct {
		MidFlight bool `json:"mid_flight"`
	}
	Answers map[string]int
}

func TestOutsideRig(t *testing.T) {
	rig := buildRig(t)
	t.Run("crash", func(t *testing.T) {
		t.Parallel()
		const rounds = 10
		// A kill between a send and its record may repeat a reply, so doubles are not counted.
		report := runRig(t, rig, "crash", "-rounds", strconv.Itoa(rounds))
		harness.Equal(t, "kills", len(report.Kills), rounds)
		for _, kill := range report.Kills {
			harness.Equal(t, "killed in mid-turn", kill.MidFlight, true)
		}
	})
	t.Run("load", func(t *testing.T) {
		t.Parallel()
		harness.Equal(t, "duplicated", runRig(t, rig, "load").Tally.Duplicated, 0)
	})
	t.Run("redeliver", func(t *testing.T) {
		t.Parallel()
		harness.Equal(t, "answers", runRig(t, rig, "redeliver", "-idle", "3s").Answers,
			map[string]int{"concurrent": 1, "after_answer": 1, "after_clean_restart": 1, "after_kill": 1})
	})
}

func buildRig(t *testing.T) string {
	t.Helper()
	outside := os.Getenv("SPINY_OUTSIDE")
	if outside == "" {
		t.Fatal("set SPINY_OUTSIDE to the folder that holds rig/")
	}
	rig := filepath.Join(t.TempDir(), "rig")
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", rig, ".")
	build.Dir = filepath.Join(outside, "rig")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build the rig: %v\n%s", err, output)
	}
	return rig
}

// runRig runs a scenario and checks what must hold in all of them.
func runRig(t *testing.T, rig, scenario string, flags ...string) rigReport {
	t.Helper()
	run := exec.CommandContext(t.Context(), rig, append([]string{
		scenario, "-cmd", harness.Binary(t) + " gateway", "-dir", t.TempDir(),
		"-port", strconv.Itoa(harness.FreePort(t)),
		"-webhook-url", fmt.Sprintf("http://127.0.0.1:%d/telegram-webhook", harness.FreePort(t)),
		"-idle", "1s", "-quiet", "30s", "-timeout", "4m",
	}, flags...)...)
	run.Stderr = t.Output()
	output, err := run.Output()
	t.Logf("%s", output)
	var report rigReport
	if err := errors.Join(err, json.Unmarshal(output, &report)); err != nil {
		t.Fatal(err)
	}
	if report.Tally.Acked == 0 || report.Tally.Replies == 0 || report.Model.Requests == 0 {
		t.Error("the rig saw no traffic")
	}
	harness.Equal(t, "lost", report.Tally.Lost, 0)
	harness.Equal(t, "out of order", report.Tally.OutOfOrder, 0)
	harness.Equal(t, "in the wrong chat", report.Tally.WrongChat, 0)
	harness.Equal(t, "failure notices", report.Tally.Notices, 0)
	harness.Equal(t, "prompts with another chat's words", report.Model.Leaks, 0)
	harness.Equal(t, "prompts without their history", report.Model.HistoryMissing, 0)
	return report
}
