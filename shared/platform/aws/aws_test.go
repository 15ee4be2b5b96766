package aws

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

var key = platform.Key{Partition: "p", Sort: "s"}

func cancelled(reasons ...string) step {
	return step{"TransactWriteItems", http.StatusBadRequest,
		`{"__type":"TransactionCanceledException","CancellationReasons":[{"Code":"` + strings.Join(reasons, `"},{"Code":"`) + `"}]}`}
}

func wantOutcome(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) || errors.Is(got, platform.ErrConflict) != errors.Is(want, platform.ErrConflict) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func TestALoneWriteIsAConflictOnlyIfItCannotHaveLanded(t *testing.T) {
	put := platform.Put(key, []byte("v")).IfAbsent()
	failed := refuse("PutItem", "ConditionalCheckFailedException")
	stored := func(r platform.Revision) step { return ok("GetItem", `{"Item":{"rev":{"S":"`+string(r)+`"}}}`) }
	for name, c := range map[string]struct {
		write platform.Write
		steps []step
		want  error
	}{
		"refused":              {put, []step{failed}, platform.ErrConflict},
		"throttled, refused":   {put, []step{refuse("PutItem", "ThrottlingException"), failed}, platform.ErrConflict},
		"behind a transaction": {put, []step{refuse("PutItem", "TransactionConflictException"), ok("PutItem", "{}")}, nil},
		"landed, cut off":      {put, []step{lost("PutItem"), failed, stored(put.Revision)}, nil},
		"landed, server error": {put, []step{{"PutItem", 500, "{}"}, failed, stored(put.Revision)}, nil},
		"landed, silence":      {put, []step{{"PutItem", silent, ""}, failed, stored(put.Revision)}, nil},
		"cut off, replaced":    {put, []step{lost("PutItem"), failed, stored("other")}, errUnknownOutcome},
		"delete cut off": {
			platform.Delete(key).If("r"), []step{lost("DeleteItem"), refuse("DeleteItem", "ConditionalCheckFailedException")}, errUnknownOutcome,
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, _ := script(t, c.steps...)
			wantOutcome(t, p.Table.Write(t.Context(), c.write), c.want)
		})
	}
}

func TestATransactionIsRepeatedUnchangedUntilItsFirstFailureIsKnown(t *testing.T) {
	p, sent := script(t, lost("TransactWriteItems"), refuse("TransactWriteItems", "TransactionInProgressException"),
		cancelled("TransactionConflict", "ConditionalCheckFailed"), cancelled("None", "ThrottlingError"),
		cancelled("ConditionalCheckFailed", "ConditionalCheckFailed"))
	err := p.Table.Write(t.Context(), platform.Put(key, nil).IfAbsent(), platform.Check(platform.Key{Partition: "p", Sort: "t"}, "r"))
	conflict, _ := errors.AsType[*platform.ConflictError](err)
	wantEqual(t, "conflict", conflict, &platform.ConflictError{Key: key})
	wantEqual(t, "has a token", sent(0).field("ClientRequestToken") != "", true)
	var first, last any
	testkit.Must(t, errors.Join(json.Unmarshal(sent(0).body, &first), json.Unmarshal(sent(4).body, &last)))
	wantEqual(t, "the last request", last, first)
}

func TestReadsAreConsistentPagedAndAttributed(t *testing.T) {
	p, sent := script(t, ok("GetItem", "{}"),
		ok("Query", `{"Items":[{"sk":{"S":"a"},"expires":{"N":"1"}}],"LastEvaluatedKey":{"sk":{"S":"a"}}}`),
		ok("Query", `{"Items":[{"sk":{"S":"b"}},{"sk":{"S":"c"}}],"LastEvaluatedKey":{"sk":{"S":"c"}}}`))
	_, err := p.Table.Get(t.Context(), key)
	wantOutcome(t, err, platform.ErrNotFound)
	items, err := p.Table.Query(t.Context(), platform.Range{Partition: "p", Limit: 1})
	testkit.Must(t, err)
	wantEqual(t, "items", items, []platform.Item{{Key: platform.Key{Sort: "b"}}})
	wantEqual(t, "start", sent(2).field("ExclusiveStartKey"), `{"sk":{"S":"a"}}`)
	for n := range 3 {
		wantEqual(t, "consistent", sent(n).field("ConsistentRead"), "true")
		wantEqual(t, "attributed", strings.Contains(sent(n).UserAgent(), "app/spiny-runner"), true)
	}
}

func TestAConditionalPutIsAConflictOnlyIfItCannotHaveLanded(t *testing.T) {
	failed := refuseS3("PUT", 412, "PreconditionFailed")
	for name, c := range map[string]struct {
		steps []step
		want  error
	}{
		"changed":           {[]step{failed}, platform.ErrConflict},
		"removed":           {[]step{refuseS3("PUT", 404, "NoSuchKey")}, platform.ErrConflict},
		"raced and lost":    {[]step{refuseS3("PUT", 409, "ConditionalRequestConflict"), failed}, platform.ErrConflict},
		"raced and won":     {[]step{refuseS3("PUT", 409, "ConditionalRequestConflict"), ok("PUT", "")}, nil},
		"landed, cut off":   {[]step{lost("PUT"), failed, ok("GET", "mine")}, nil},
		"cut off, replaced": {[]step{lost("PUT"), failed, ok("GET", "theirs")}, errUnknownOutcome},
	} {
		t.Run(name, func(t *testing.T) {
			p, sent := script(t, c.steps...)
			tag, err := p.Workspace("main", "").Put(t.Context(), "a", []byte("mine"), platform.IfMatch(`"old"`))
			wantOutcome(t, err, c.want)
			wantEqual(t, "has the stored tag", tag == `"stored"`, c.want == nil)
			wantEqual(t, "request", sent(0).URL.Path+" "+sent(0).Header.Get("If-Match"), `/bucket/workspaces/main/a "old"`)
		})
	}
}

func TestAMissingBucketIsNotAMissingBlob(t *testing.T) {
	p, _ := script(t, refuseS3("GET", 404, "NoSuchBucket"))
	_, err := p.Blobs.Get(t.Context(), "a")
	wantEqual(t, "error", errorCode(err), "NoSuchBucket")
}

func TestABlobOverTheLimitIsRefused(t *testing.T) {
	p, _ := script(t, ok("GET", strings.Repeat("x", platform.MaxBlobBytes+1)))
	_, err := p.Blobs.Get(t.Context(), "a")
	wantOutcome(t, err, platform.ErrInvalid)
}

func TestListDecodesKeysAndSkipsFolders(t *testing.T) {
	p, _ := script(t, ok("GET", "<ListBucketResult><Contents><Key>dir/</Key></Contents><Contents><Key>dir/a+b%2Bc</Key></Contents></ListBucketResult>"))
	found, err := p.Blobs.List(t.Context(), "")
	testkit.Must(t, err)
	wantEqual(t, "blobs", found, []platform.BlobInfo{{Key: "dir/a b+c"}})
}

func TestARetryKeepsItsDeduplicationIDAndANewSendDoesNot(t *testing.T) {
	p, sent := script(t, lost("SendMessage"), ok("SendMessage", "{}"), ok("SendMessage", "{}"))
	for range 2 {
		testkit.Must(t, p.Turns.Send(t.Context(), "g", []byte("same")))
	}
	id := func(n int) string { return sent(n).field("MessageDeduplicationId") }
	wantEqual(t, "the retry's id", id(1), id(0))
	wantEqual(t, "the next send has the same id", id(2) == id(0), false)
}

func TestHideStaysWithinTheBoundsOfSQS(t *testing.T) {
	for d, want := range map[time.Duration]string{-time.Second: "0", 0: "0", time.Millisecond: "1", time.Minute: "60", 99 * time.Hour: "39600"} {
		p, sent := script(t, ok("ChangeMessageVisibility", "{}"))
		testkit.Must(t, p.Turns.Hide(t.Context(), "receipt", d))
		wantEqual(t, d.String(), sent(0).field("VisibilityTimeout"), want)
	}
}

func TestASecretIsEncryptedAndEncodedAndWaitsForItsTurn(t *testing.T) {
	p, sent := script(t, refuse("PutParameter", "ThrottlingException"), refuse("PutParameter", "TooManyUpdates"), ok("PutParameter", "{}"))
	testkit.Must(t, p.Secrets.Put(t.Context(), "a/b", secret.New("{{x}}")))
	wantEqual(t, "parameter", []string{sent(2).field("Name"), sent(2).field("Type"), sent(2).field("Value")},
		[]string{"/spiny/Test/secrets/a/b", "SecureString", "spiny:base64:e3t4fX0="})
}

func TestARefusedSecretIsNotQuoted(t *testing.T) {
	p, _ := script(t, step{"PutParameter", 400, `{"__type":"ValidationException","message":"Value 'swordfish' failed"}`})
	err := p.Secrets.Put(t.Context(), "a", secret.New("swordfish"))
	wantOutcome(t, err, platform.ErrInvalid)
	wantEqual(t, "quoted", strings.Contains(err.Error(), "swordfish"), false)
}

func TestDiscover(t *testing.T) {
	described, err := json.Marshal(resources)
	testkit.Must(t, err)
	p := fmt.Sprintf(`{"Parameter":{"Value":%q}}`, described)
	_, sent := script(t, ok("GetParameter", p))
	got, err := Discover(t.Context(), "Test")
	testkit.Must(t, err)
	wantEqual(t, "resources", got, resources)
	wantEqual(t, "parameter", sent(0).field("Name"), "/spiny/Test/resources")
}

func TestDiscoverSaysWhatIsMissing(t *testing.T) {
	for want, c := range map[string]struct {
		unset string
		steps []step
	}{
		"set AWS_REGION":                    {unset: "AWS_REGION"},
		"no AWS credentials":                {unset: "AWS_ACCESS_KEY_ID"},
		`"Test" was not found in eu-west-1`: {steps: []step{refuse("GetParameter", "ParameterNotFound")}},
		"sign in again":                     {steps: []step{refuse("GetParameter", "ExpiredTokenException")}},
		"need ssm:GetParameter":             {steps: []step{refuse("GetParameter", "AccessDeniedException")}},
		"does not describe a stack":         {steps: []step{ok("GetParameter", `{"Parameter":{"Value":"{}"}}`)}},
	} {
		t.Run(want, func(t *testing.T) {
			script(t, c.steps...)
			if c.unset != "" {
				t.Setenv(c.unset, "")
			}
			if _, err := Discover(t.Context(), "Test"); err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got error %v", err)
			}
		})
	}
}

func TestADeletionsMarkerIsNoConflict(t *testing.T) {
	failed := refuseS3(http.MethodDelete, http.StatusPreconditionFailed, "PreconditionFailed")
	p, _ := script(t, lost(http.MethodDelete), failed, step{http.MethodHead, http.StatusNotFound, ""}, failed, ok(http.MethodHead, ""))
	testkit.Must(t, p.Blobs.DeleteIf(t.Context(), "deleted", `"tag"`))
	wantEqual(t, "a changed blob conflicts", errors.Is(p.Blobs.DeleteIf(t.Context(), "changed", `"tag"`), platform.ErrConflict), true)
}
