//go:build emulator

package localstack

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/service/lambda"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/trace"
)

var (
	gardener = declare(agent{id: "gardener", files: map[string]string{"SOUL.md": "You tend the garden."}})
	clerk    = declare(agent{id: "clerk", files: map[string]string{"SOUL.md": "You keep the books."}})
)

func TestTwoAgentsAnswerInOrderAndKeepTheirSessions(t *testing.T) {
	t.Parallel()
	garden, office := use(t, gardener), use(t, clerk)
	for _, n := range []string{"1", "2"} {
		garden.Bot.Say(owner, "roses "+n)
		office.Bot.Say(owner, "invoices "+n)
	}
	garden.Bot.Ask(owner, "roses 3")
	office.Bot.Ask(owner, "invoices 3")

	harness.Are(t, "gardener's replies", garden.Bot.Texts(owner), "re: roses 1", "re: roses 2", "re: roses 3")
	harness.Are(t, "clerk's replies", office.Bot.Texts(owner), "re: invoices 1", "re: invoices 2", "re: invoices 3")
	harness.Contains(t, "gardener's prompt", garden.requestFor("roses 3").System, "tend the garden")
	harness.Contains(t, "clerk's prompt", office.requestFor("invoices 3").System, "keep the books")
	harness.Lacks(t, "clerk's request", string(office.requestFor("invoices 3").Body), "tend the garden", "roses")

	for id, topic := range map[ids.Agent]string{gardener.id: "roses", clerk.id: "invoices"} {
		key := agent{id: id}.dm(owner)
		harness.Are(t, "transcript", garden.Dialogue(key), topic+" 1", "re: "+topic+" 1", topic+" 2", "re: "+topic+" 2", topic+" 3", "re: "+topic+" 3")
		object := fmt.Sprintf("agents/%s/sessions/%s", id, garden.Session(key).Transcript.ID)
		harness.Contains(t, "the bucket", fmt.Sprint(shared.objects(t, object)), ".jsonl:"+`{"type":"session"`, `"content":"re: `+topic+` 3"`)
		if !slices.ContainsFunc(shared.items(t), func(item map[string]string) bool {
			return item[stack.AttrPartition] == "sessions/"+string(id) && item[stack.AttrSort] == string(key)
		}) {
			t.Errorf("the table does not list %s", key)
		}
	}
}

var doorman = declare(agent{id: "doorman"})

func TestWebhookTakesOnlyItsOwnSecretAndEachUpdateOnce(t *testing.T) {
	t.Parallel()
	s := use(t, doorman)
	harness.Equal(t, "registered URL", s.Bot.Webhook().URL, strings.TrimSuffix(shared.URL, "/")+s.Bot.Path())
	for _, secret := range []string{"", "wrong", use(t, clerk).Bot.Secret} {
		status, err := s.Bot.Post(s.URL+s.Bot.Path(), secret, s.Bot.DM(owner, "unsigned"))
		testkit.Must(t, err)
		harness.Equal(t, "status", status, http.StatusUnauthorized)
	}

	update := s.Bot.DM(owner, "knock")
	s.Bot.Send(update)
	s.Bot.Exchange(update)
	s.Bot.Send(update)
	s.Bot.Ask(owner, "done")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: knock", "re: done")
}

var reader = declare(agent{id: "reader"})

func TestLargeMessagePassesThroughTheBucket(t *testing.T) {
	t.Parallel()
	s := use(t, reader)
	text := strings.Repeat("chapter ", 6000) + "end"
	s.Answer(text, modelmock.Text("read it"))
	harness.Equal(t, "reply", s.Bot.Ask(owner, text), "read it")
	harness.Are(t, "transcript", s.Dialogue(reader.dm(owner)), text, "read it")
	harness.Contains(t, "spills", fmt.Sprint(shared.objects(t, codec.SpillPrefix)), text)
}

var courier = declare(agent{id: "courier"})

func TestThrottledReplyFreesTheRunnerAndKeepsItsPlace(t *testing.T) {
	t.Parallel()
	s := use(t, courier)
	s.Bot.Script("sendMessage", telegrammock.Throttle(5))
	s.Bot.Say(owner, "first parcel")
	s.Bot.Ask(owner, "second parcel")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: first parcel", "re: second parcel")
}

var waiter = declare(agent{id: "waiter"})

// Ten real receipts would take minutes, so the test hands the runner the tenth as Lambda would.
func TestRunnerRingsAnewBeforeALongWaitBecomesADeadLetter(t *testing.T) {
	t.Parallel()
	s := use(t, waiter)
	s.Bot.Script("sendMessage", telegrammock.Throttle(5))
	event, err := json.Marshal(events.SQSEvent{Records: []events.SQSMessage{{
		MessageId: "worn", ReceiptHandle: "worn", Body: string(s.leave("patience").Body),
		Attributes: map[string]string{"ApproximateReceiveCount": strconv.Itoa(platform.MaxReceives / 2)},
	}}})
	testkit.Must(t, err)
	// Spiny's own client gives up on an answer sooner than a function may take.
	client := lambda.NewFromConfig(shared.sdk, func(o *lambda.Options) { o.HTTPClient = http.DefaultClient })
	out, err := client.Invoke(t.Context(), &lambda.InvokeInput{FunctionName: new(stackName + "-runner"), Payload: event})
	testkit.Must(t, err)
	harness.Lacks(t, "the batch's failures", string(out.Payload), "worn")
	s.Wait("the reply", func() bool { return slices.Contains(s.Bot.Texts(owner), "re: patience") })
}

var gossip = declare(agent{id: "gossip"})

// The audit then looks for the same secrets in the stores and the logs.
func TestSecretsInMessagesAndErrorsAreMasked(t *testing.T) {
	t.Parallel()
	s := use(t, gossip)
	secrets := []string{modelmock.Key, s.Bot.Token, s.Bot.Secret}
	all := strings.Join(secrets, " ")
	s.Answer("blurt", modelmock.Text("they are ", all))
	s.Answer("fail", modelmock.Response{Status: http.StatusUnauthorized, Message: "bad key among " + all})
	for _, text := range []string{"blurt", "fail", "keep " + all} {
		harness.Lacks(t, "reply", s.Bot.Ask(owner, text), secrets...)
	}
	s.Bot.Script("sendMessage", telegrammock.Refuse(http.StatusBadRequest, "no /bot"+s.Bot.Token+"/sendMessage"))
	s.Await(s.Bot.Say(owner, "undeliverable"), trace.Rejected)
	s.Wait("the log to show the refusal", func() bool { return strings.Contains(shared.logs(t, shared.started), "no /bot") })
}
