package schedule

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spiny-gateway/spiny/shared/cron"
)

// schema is written by hand, because the tool takes more than it advertises.
var schema = json.RawMessage(`{"type":"object","required":["action"],"properties":{` +
	`"action":{"type":"string","enum":["status","list","add","update","remove","run","runs"]},` +
	`"jobId":{"type":"string"},` +
	`"job":{"type":"object","properties":{"name":{"type":"string"},"enabled":{"type":"boolean"},` +
	`"schedule":{"type":"object","description":"One of at, everyMs, expr","properties":{` +
	`"at":{"type":"string","description":"ISO time with offset, or a delay like 20m"},` +
	`"everyMs":{"type":"integer"},"expr":{"type":"string","description":"Cron"},"tz":{"type":"string"}}},` +
	`"payload":{"type":"object","properties":{"message":{"type":"string"},"model":{"type":"string"}}},` +
	`"sessionTarget":{"type":"string","description":"isolated (default), current or main"},` +
	`"delivery":{"type":"object","description":"Omit for this chat","properties":{` +
	`"mode":{"type":"string","enum":["announce","webhook","none"]},"channel":{"type":"string"},"to":{"type":"string"}}}}},` +
	`"patch":{"type":"object","description":"For update: fields of job","properties":{"enabled":{"type":"boolean"}},"additionalProperties":true}}}`)

// request is a call with its job or patch laid over it, as models also put those fields at the top.
type request struct {
	Action string `json:"action"`
	JobID  string `json:"jobId"`
	ID     string `json:"id"`
	change
}

// change is what a call says about a job. What is empty stays as it is.
type change struct {
	Name           string      `json:"name"`
	Description    string      `json:"description"`
	Enabled        *bool       `json:"enabled"`
	DeleteAfterRun *bool       `json:"deleteAfterRun"`
	Agent          string      `json:"agentId"`
	SessionTarget  cron.Target `json:"sessionTarget"`
	SessionKey     string      `json:"sessionKey"`
	Schedule       timing      `json:"schedule"`
	Payload        task        `json:"payload"`
	Delivery       delivery    `json:"delivery"`
}

// timing and task have no kind, as the fields that are set show it.
type timing struct {
	At       string      `json:"at"`
	AtMs     cron.Millis `json:"atMs"`
	EveryMs  int64       `json:"everyMs"`
	AnchorMs cron.Millis `json:"anchorMs"`
	Expr     string      `json:"expr"`
	Cron     string      `json:"cron"`
	TZ       string      `json:"tz"`
}

type task struct {
	Message        string `json:"message"`
	Text           string `json:"text"`
	Model          string `json:"model"`
	Thinking       string `json:"thinking"`
	TimeoutSeconds int    `json:"timeoutSeconds"`
}

type delivery struct {
	Mode    cron.Mode `json:"mode"`
	Channel string    `json:"channel"`
	To      word      `json:"to"`
	Account string    `json:"accountId"`
	Thread  word      `json:"threadId"`
}

// word is an id, which models write as a string or as a number.
type word string

// UnmarshalJSON keeps a number digit for digit.
func (w *word) UnmarshalJSON(data []byte) error {
	var number json.Number
	if json.Unmarshal(data, &number) == nil {
		*w = word(number)
		return nil
	}
	return json.Unmarshal(data, (*string)(w))
}

func parse(text string) (r request, err error) {
	var nested struct{ Job, Patch json.RawMessage }
	if err := json.Unmarshal([]byte(cmp.Or(strings.TrimSpace(text), "{}")), &nested); err != nil {
		return r, fmt.Errorf("the arguments are not one JSON object (%w)", err)
	}
	for _, layer := range []json.RawMessage{json.RawMessage(strings.TrimSpace(text)), nested.Job, nested.Patch} {
		var quoted string
		if json.Unmarshal(layer, &quoted) == nil {
			layer = json.RawMessage(quoted)
		}
		if len(layer) == 0 {
			continue
		}
		if err := cmp.Or(json.Unmarshal(layer, &r.Schedule), json.Unmarshal(layer, &r.Payload),
			json.Unmarshal(layer, &r.Delivery), json.Unmarshal(layer, &r)); err != nil {
			if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
				err = fmt.Errorf("%s cannot be a JSON %s", cmp.Or(strings.TrimPrefix(wrong.Field, "change."), "job or patch"), wrong.Value)
			}
			return r, fmt.Errorf("bad arguments: %w. cron takes %s", err, schema)
		}
	}
	return r, nil
}
