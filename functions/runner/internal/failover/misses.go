package failover

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
)

// miss is a model that gave no answer, and the key that it was asked with.
type miss struct {
	err    *model.Error
	source string
}

type misses []miss

// note is for the trace.
func (all misses) note() string {
	var note strings.Builder
	for _, x := range all {
		fmt.Fprintf(&note, "; tried %s: %s", x.err.Model, x.err.Kind)
		if x.source != "" {
			fmt.Fprintf(&note, " (%s)", x.source)
		}
	}
	return note.String()
}

// chainError is a chain that gave no answer. It stands for the failure that ended it early, and
// otherwise for that of the first model.
type chainError struct {
	cause  *model.Error
	misses misses
}

func (e *chainError) Unwrap() error { return e.cause }

// Error has the provider's words last, since the trace shortens a long reason.
func (e *chainError) Error() string {
	return strings.TrimPrefix(e.misses.note(), "; ") + "; " + e.cause.Error()
}

// AlsoFailed ends the line for the chat with the other models that gave no answer.
func AlsoFailed(err error) string {
	chain, ok := errors.AsType[*chainError](err)
	if !ok {
		return ""
	}
	var others []string
	for _, x := range chain.misses {
		if x.err.Model != chain.cause.Model {
			others = append(others, fmt.Sprintf("%s (%s)", x.err.Model, x.err.Kind))
		}
	}
	if len(others) == 0 {
		return ""
	}
	return " Also failed: " + strings.Join(slices.Compact(others), ", ") + "."
}

// missesBefore says, in the chain's order, what became of each model up to the one that answered,
// or of all if answered is empty.
func (f *failover) missesBefore(answered string) (all misses) {
	for _, m := range f.chain() {
		tried := slices.DeleteFunc(slices.Clone(f.misses), func(x miss) bool { return x.err.Model != m.Ref() })
		all = append(all, tried...)
		if m.Ref() == answered {
			break
		}
		switch keys := f.Keys.Keys(f.Config, f.agent.ID, m); {
		case len(tried) > 0:
		case len(keys) == 0:
			all = append(all, miss{err: model.Unusable(m)})
		default:
			all = append(all, miss{&model.Error{Kind: model.Kind(keys[0].Cooldown.Reason), Model: m.Ref()}, "cooling down"})
		}
	}
	return all
}

func (f *failover) exhausted() error {
	all := f.missesBefore("")
	return &chainError{cause: all[0].err, misses: all}
}
