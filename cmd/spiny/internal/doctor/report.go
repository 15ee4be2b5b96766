package doctor

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// fixes serve the loader's findings that bring none of their own.
var fixes = map[config.Kind]string{
	config.KindSecurity:    "Change the setting, unless you mean it.",
	config.KindDisabled:    "Correct the setting, or remove it if it is not needed.",
	config.KindBudget:      "Correct the cap, or give the model a price.",
	config.KindInvalid:     "Correct the value at that line, or remove it.",
	config.KindUnset:       "Set the variables in the environment or in .env. `spiny config validate` names each.",
	config.KindUnknown:     "Correct or remove them. `spiny config validate` gives each line.",
	config.KindUnsupported: "Nothing, unless you rely on one. `spiny config validate` gives each line.",
}

var grouped = []struct {
	kind     config.Kind
	severity Severity
	title    string
}{
	{config.KindUnset, Warning, "values that need an unset variable"},
	{config.KindUnknown, Warning, "unknown keys"},
	{config.KindUnsupported, Note, "settings that Spiny does not support"},
}

// FromReport restates what loading found. Settings that are merely ignored make one finding for each kind.
func FromReport(report config.Report) (findings []Finding) {
	for _, f := range report.Errors {
		findings = append(findings, restate(Error, f))
	}
	rest := slices.Clone(report.Warnings)
	var groups []Finding
	for _, group := range grouped {
		var paths []string
		rest = slices.DeleteFunc(rest, func(f config.Finding) bool {
			if f.Kind == group.kind {
				paths = append(paths, f.Path)
			}
			return f.Kind == group.kind
		})
		if len(paths) > 0 {
			groups = append(groups, Finding{group.severity, string(group.kind), group.title, "ignored: " + Some(paths), fixes[group.kind]})
		}
	}
	return slices.Concat(findings, restateOnce(rest), groups)
}

// restateOnce makes one finding of the warnings that say the same of several places.
func restateOnce(warnings []config.Finding) (findings []Finding) {
	places := map[Finding][]string{}
	for _, warning := range warnings {
		f := restate(Warning, warning)
		where := f.Where
		if f.Where = ""; places[f] == nil {
			findings = append(findings, f)
		}
		places[f] = append(places[f], where)
	}
	for i, f := range findings {
		findings[i].Where = Some(places[f])
	}
	return findings
}

// instructions are the verbs with which the loader's own advice begins.
var instructions = []string{"set", "add", "use", "move", "mark", "put", "run", "remove", "write", "name"}

func restate(severity Severity, f config.Finding) Finding {
	out := Finding{severity, string(f.Kind), cmp.Or(f.Path, f.File), f.Message, fixes[f.Kind]}
	if f.Line > 0 {
		out.Where += fmt.Sprintf(" (%s:%d)", filepath.Base(f.File), f.Line)
	}
	if strings.HasSuffix(f.Message, "comes first") {
		out.Fix = "Remove one of them, or tell them apart by accountId or peer."
	}
	clauses := strings.Split(f.Message, "; ")
	for i, clause := range clauses {
		if verb, _, _ := strings.Cut(clause, " "); i > 0 && slices.Contains(instructions, verb) {
			out.Fix = strings.ToUpper(clause[:1]) + strings.TrimSuffix(clause[1:], ".") + "."
			out.Problem = strings.Join(slices.Delete(clauses, i, i+1), "; ")
			break
		}
	}
	return out
}

// Models finds the agents that have no model to answer with. It returns the report without the
// warnings that this makes needless: on those agents' models, and on keys that auth profiles supply.
func Models(cfg *config.Config, report config.Report, usable func(ids.Agent, config.Model) bool) ([]Finding, config.Report) {
	var (
		mute    = map[string][]string{}
		models  []config.Model
		settled = map[string]bool{}
		lacking = map[string]bool{}
	)
	for _, agent := range cfg.EveryAgent() {
		answers := false
		for _, m := range agent.Chain() {
			ok := usable(agent.ID, m)
			answers, settled[m.Ref()], lacking[m.Ref()] = answers || ok, true, lacking[m.Ref()] || !ok
		}
		if ref := agent.Model.Ref(); !answers {
			if mute[ref] == nil {
				models = append(models, agent.Model)
			}
			mute[ref] = append(mute[ref], string(agent.ID))
		}
	}
	report.Warnings = slices.DeleteFunc(slices.Clone(report.Warnings), func(f config.Finding) bool {
		for ref := range settled {
			if (mute[ref] != nil || !lacking[ref]) && strings.Contains(f.Message, "model "+ref+" cannot be used") {
				return true
			}
		}
		return false
	})
	var findings []Finding
	for _, m := range models {
		fix := "Mend the setting that is named, or choose another model. `spiny models status` confirms it."
		if m.LacksOnlyKey {
			fix = fmt.Sprintf("Set the key in the environment or in .env, or run `spiny auth set %s`.", m.Provider)
		}
		findings = append(findings, Finding{Error, "model", agentsNamed(mute[m.Ref()]), "cannot answer. " + m.Unusable, fix})
	}
	return findings, report
}

func agentsNamed(names []string) string {
	if len(names) == 1 {
		return "agent " + names[0]
	}
	return "agents " + Some(names)
}
