package importer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// storedJob is what OpenClaw's jobs have beyond [cron.Job], or spell otherwise.
type storedJob struct {
	ID    string `json:"id"`
	JobID string `json:"jobId"`
	Name  string `json:"name"`
	// Declaration is set on a job that OpenClaw or a plugin made for itself.
	Declaration string `json:"declarationKey"`
	Payload     struct {
		ToolsAllow []string `json:"toolsAllow"`
	} `json:"payload"`
}

func (im *importer) jobs(ctx context.Context, db *database) {
	var file struct {
		Jobs []json.RawMessage `json:"jobs"`
	}
	if path := filepath.Join(im.From, "cron", "jobs.json"); db.has("cron_jobs") {
		im.superseded(path)
	} else {
		readJSON(im, path, &file)
	}
	for _, row := range im.rows(ctx, db, "job_json", "cron_jobs", "ORDER BY job_id") {
		file.Jobs = append(file.Jobs, json.RawMessage(row[0]))
	}
	for i, data := range file.Jobs {
		stored, job := storedJob{}, cron.Job{Enabled: true}
		if json.Unmarshal(data, &stored) != nil || json.Unmarshal(data, &job) != nil {
			im.leave(fmt.Sprintf("cron job %d %s", i+1, stored.Name), "it is malformed; add it with `spiny cron add`")
			continue
		}
		job.ID = cron.ID(strings.ToLower(cmp.Or(stored.ID, stored.JobID)))
		what := "cron job " + string(job.ID)
		im.once(ctx, &im.report.Jobs, what, func() error {
			err := im.addJob(ctx, what, stored, job)
			if errors.Is(err, cron.ErrInvalid) {
				return refusal(err.Error())
			}
			return err
		})
	}
}

func (im *importer) addJob(ctx context.Context, what string, stored storedJob, source cron.Job) error {
	if stored.Declaration != "" {
		return refusal(fmt.Sprintf("%q is part of OpenClaw itself", stored.Name))
	}
	store := cron.NewStore(im.Platform, im.Now)
	if _, err := store.Get(ctx, source.ID); err == nil {
		return errPresent
	} else if !errors.Is(err, platform.ErrNotFound) {
		return err
	}
	// Without the source's state and times, the first occurrence is the next one from now.
	job := cron.Job{
		ID: source.ID, Name: source.Name, Description: source.Description, Enabled: source.Enabled,
		Agent:          ids.ParseAgent(string(cmp.Or(source.Agent, im.Config.DefaultAgent().ID))),
		DeleteAfterRun: source.DeleteAfterRun, Schedule: source.Schedule, WakeMode: source.WakeMode,
		SessionTarget: source.SessionTarget, SessionKey: source.SessionKey, Payload: source.Payload, Delivery: source.Delivery,
	}
	agent, known := im.Config.Agent(job.Agent)
	if !known {
		return refusal(fmt.Sprintf("the config has no agent %s; add it and import again", job.Agent))
	}
	if s := &job.Schedule; s.Kind == cron.Every {
		s.AnchorMs = cmp.Or(s.AnchorMs, source.CreatedAtMs)
	} else if s.Kind == cron.Cron && s.TZ == "" {
		if s.TZ = agent.TimeZone.String(); s.TZ == "Local" {
			s.TZ = "UTC"
		}
		im.leave(what, "it names no time zone, and now runs in "+s.TZ)
	}
	if next, err := job.Schedule.Next(im.Now()); err == nil && next.IsZero() {
		return refusal("its time has passed")
	}
	if words := job.Payload.Words(); im.redactor.Redact(words) != words {
		job.Payload.Text, job.Payload.Message = im.redactor.Redact(job.Payload.Text), im.redactor.Redact(job.Payload.Message)
		im.leave(what, "a key in its text is masked")
	}
	im.disarmUnsafe(what, stored, &job)
	if _, err := job.Normalized(); err != nil || im.DryRun {
		return err
	}
	_, err := store.Add(ctx, job)
	return err
}

// disarmUnsafe disables a job that would otherwise run with more tools, or to no audience.
func (im *importer) disarmUnsafe(what string, stored storedJob, job *cron.Job) {
	if tools := stored.Payload.ToolsAllow; tools != nil && !slices.Contains(tools, "*") {
		job.Enabled = false
		im.leave(what, "its own list of tools is left out, so it arrives disabled")
	}
	d := &job.Delivery
	d.To = strings.TrimPrefix(d.To, string(d.Channel)+":")
	if d.Mode == cron.Announce && (d.To == "" || d.Channel == "" || d.Channel == "last") {
		job.Enabled, job.Delivery = false, cron.Delivery{Mode: cron.None}
		im.leave(what, "it names no chat to report to, so it arrives disabled; add it again with one")
	}
}
